"""What was done to an image, as a paragraph for a paper."""

from collections.abc import Iterator

from ..denoisers.blend import Blend
from ..denoisers.fused_lasso import UNCHANGED
from ..denoisers.protocol import Step
from ..denoisers.stabilised import Stabilised
from ..image.source import Source
from ..noise.model import Noise
from ..repair.kinds import HOT_PIXELS, STRIPES
from ..repair.survey import changes_in
from ..treatment.treatment import Treatment
from ..version import VERSION

# Each is listed if the paragraph names it.
REFERENCES = {
    "Stein, 1981": "Stein C (1981), Estimation of the mean of a multivariate normal distribution, "
    "Annals of Statistics 9, 1135–1151",
    "Tibshirani and Taylor, 2011": "Tibshirani RJ, Taylor J (2011), The solution path of the "
    "generalized lasso, Annals of Statistics 39, 1335–1371",
    "Oliveira et al., 2021": "Oliveira NL, Lei J, Tibshirani RJ (2021), Unbiased risk estimation "
    "in the normal means problem via coupled bootstrap techniques, arXiv:2111.09447",
    "Dabov et al., 2007": "Dabov K, Foi A, Katkovnik V, Egiazarian K (2007), Image denoising by "
    "sparse 3-D transform-domain collaborative filtering, IEEE Transactions on Image Processing "
    "16, 2080–2095",
    "Herbreteau and Kervrann, 2022": "Herbreteau S, Kervrann C (2022), Towards a unified view of "
    "unsupervised non-local methods for image denoising: the NL-Ridge approach, IEEE ICIP",
    "Mäkitalo and Foi, 2011": "Mäkitalo M, Foi A (2011), Optimal inversion of the Anscombe "
    "transformation in low-count Poisson image denoising, IEEE Transactions on Image Processing "
    "20, 99–109",
    "van der Walt et al., 2014": "van der Walt S et al. (2014), scikit-image: image processing in "
    "Python, PeerJ 2, e453",
    "Virtanen et al., 2020": "Virtanen P et al. (2020), SciPy 1.0: fundamental algorithms for "
    "scientific computing in Python, Nature Methods 17, 261–272",
}
DENOISERS = {
    "fused-lasso": "the fused lasso (anisotropic total variation; Tibshirani and Taylor, 2011), "
    "solved exactly",
    "patches": "a non-local patch denoiser (after Dabov et al., 2007, and Herbreteau and "
    "Kervrann, 2022)",
    "tv": "isotropic total variation from scikit-image (van der Walt et al., 2014)",
    "nl-means": "non-local means from scikit-image (van der Walt et al., 2014)",
    "wavelet": "wavelet shrinkage from scikit-image (van der Walt et al., 2014)",
    "gaussian": "Gaussian filtering from SciPy (Virtanen et al., 2020)",
    "median": "median filtering from SciPy (Virtanen et al., 2020)",
}
AXES = {"Z": "depth", "T": "time", "S": "the colours", "C": "the channels"}


def methods_paragraph(
    treatment: Treatment,
    source: Source,
    noise: Noise,
    chooser: str,
    share: float,
    seed: int,
    strength: float,
) -> str:
    sentences = [
        f"The image was processed with denoise-tune {VERSION}.",
        *_repairs(treatment, source),
    ]
    if chooser == "none":
        sentences.append("No noise could be measured, so it was not denoised.")
    else:
        how = "estimated from the image" if noise.estimated else "given"
        sentences.append(
            f"The noise model was {how}: {noise.describe()}, "
            f"with σ = {noise.sigma:.3g} in the image's units."
        )
        sentences += [*_denoising(treatment, source), _choice(treatment, chooser, share, seed)]
        if strength != 1:
            sentences.append(f"The strength stated is {strength:g} times that optimum, by choice.")
        sentences += _afterwards(treatment, source, noise)
    text = " ".join(sentences)
    cited = [full for short, full in REFERENCES.items() if short in text]
    return f"{text} References: {'. '.join(cited)}." if cited else text


def _repairs(treatment: Treatment, source: Source) -> Iterator[str]:
    kinds, changes = treatment.repairs.kinds if treatment.repairs else (), changes_in(source)
    if HOT_PIXELS in kinds:
        yield (
            f"Hot and dead pixels were repaired: {changes['hot_pixels']} samples were replaced by "
            "the median of their neighbours."
        )
    if STRIPES in kinds:
        yield (
            f"Stripes were repaired: an estimated offset was subtracted from {changes['rows']} "
            f"rows and {changes['columns']} columns."
        )


def _denoising(treatment: Treatment, source: Source) -> Iterator[str]:
    steps = [step for step in treatment.steps if step != UNCHANGED]
    leaves = [leaf for step in steps for leaf in _members(step)]
    names = dict.fromkeys(leaf.denoiser.name for leaf in leaves)
    used = "; ".join(DENOISERS.get(name, f"the function {name}") for name in names)
    joined = " and ".join(AXES.get(axis, "its frames") for axis in treatment.axes.joint)
    where = f"jointly across {joined}" if joined else "plane by plane"
    if treatment.mosaic:
        yield "The four sites of the colour mosaic were treated as separate planes."
    if treatment.opponent:
        yield "RGB was turned into one luminance and two chroma planes, and back afterwards."
    if any(isinstance(step.denoiser, Blend) for step in steps):
        yield f"The image was denoised {where} by a weighted sum of the input and of: {used}."
    else:
        labels = source.names(treatment.opponent) or ("",)
        settings = (
            f"{label}{label and ': '}{_setting(step)}"
            for label, step in zip(labels, treatment.steps, strict=False)
        )
        yield f"The image was denoised {where} by {used} ({'; '.join(settings)})."
    if stabilised := [leaf.denoiser for leaf in leaves if isinstance(leaf.denoiser, Stabilised)]:
        scaled = ", and scaled to keep the total intensity" * any(s.boost != 1 for s in stabilised)
        part = "" if len(stabilised) == len(leaves) else " for some of these"
        yield (
            f"Photon noise was stabilised{part} by Anscombe's transform, which was undone by its "
            f"exact unbiased inverse (Mäkitalo and Foi, 2011){scaled}."
        )
    if treatment.map:
        part = "from frame to frame" if treatment.map.frames else "across the frame"
        yield (
            f"Each of {len(treatment.zones)} levels of the noise {part} had its own setting; "
            "the commonest is the one stated."
        )


def _members(step: Step) -> list[Step]:
    if not isinstance(step.denoiser, Blend):
        return [step]
    flat, busy = step.denoiser.flat_and_busy(step.params)
    members = step.denoiser.members.items()
    return [
        each for label, each in members if label != "input" and (flat[label] or busy.get(label))
    ]


def _setting(step: Step) -> str:
    symbols = {"lam": "λ", "lam_depth": "λ between frames"}
    return ", ".join(
        f"{symbols.get(name, name)} = {f'{value:.4g}' if isinstance(value, float) else value}"
        for name, value in step.params.items()
    )


def _choice(treatment: Treatment, chooser: str, share: float, seed: int) -> str:
    by = "Stein's unbiased risk estimate (Stein, 1981)"
    if chooser != "sure":
        by = f"the coupled bootstrap at α = {chooser[3:]} (Oliveira et al., 2021)"
    is_blend = any(isinstance(step.denoiser, Blend) for step in treatment.steps)
    on = f", on a sample of {100 * share:.2g}% of the pixels" if share < 1 else ""
    return (
        f"The {'weights were' if is_blend else 'setting was'} chosen without a clean reference, to "
        f"minimise the mean squared error as estimated by {by}{on}, with the random seed {seed}."
    )


def _afterwards(treatment: Treatment, source: Source, noise: Noise) -> Iterator[str]:
    if treatment.flux:
        yield (
            "To keep the summed intensity of small objects, the removed signal was smoothed and "
            f"added back near whatever stood {treatment.flux.threshold:.2g} standard errors out of "
            f"its background{', in its frame or in the whole film' * bool(treatment.flux.still)}."
        )
    if any(treatment.unclip):
        cause = "Rician noise" if noise.kind == "rician" else "clipping"
        yield f"The bias that {cause} gives the mean was then removed."
    if source.is_padded:
        yield "Constant padding was left as it was."
