"""What was done to an image, as a paragraph for a paper."""

from ..denoisers.blend import WeightedSum
from ..denoisers.stabilised import Stabilised
from ..denoisers.table import BLEND
from ..image.source import Source
from ..stages.denoise import Denoise
from ..version import VERSION
from .result import Fit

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


def methods_paragraph(fit: Fit) -> str:
    sentences = [f"The image was processed with denoise-tune {VERSION}."]
    for stage in fit.treatment.stages:
        own = list(stage.methods(fit.treatment, fit.scene.source))
        sentences += _with_evidence(own, fit) if isinstance(stage, Denoise) else own
    if fit.curves and fit.scene.source.is_padded:
        sentences.append("Constant padding was left as it was.")
    text = " ".join(sentences)
    cited = [full for short, full in REFERENCES.items() if short in text]
    return f"{text} References: {'. '.join(cited)}." if cited else text


def _with_evidence(denoising: list[str], fit: Fit) -> list[str]:
    if not fit.curves:
        return ["No noise could be measured, so it was not denoised."]
    noise, share = fit.noise, fit.evidence.sampled_share
    by = "Stein's unbiased risk estimate (Stein, 1981)"
    if fit.selected_by == "next-frame":
        by = "the distance from each denoised frame to the next noisy one, the scene being still"
    elif fit.selected_by == "cb-twin":
        by = "the coupled bootstrap at a small α (Oliveira et al., 2021)"
    elif fit.selected_by != "sure":
        by = f"the coupled bootstrap at α = {fit.selected_by[3:]} (Oliveira et al., 2021)"
    on = f", on a sample of {100 * share:.2g}% of the pixels" if share < 1 else ""
    origin = "estimated from the image" if noise.estimated else "given"
    if noise.draws:
        origin = f"fitted to the {'differences' if 'repeats' in fit.params else 'calibration'}"
    sentences = [
        f"The noise model was {origin}: "
        f"{noise.describe()}, with σ = {noise.sigma:.3g} in the image's units.",
        *_each_channel(fit),
        *denoising,
        *_weights(fit),
        f"The {'weights were' if fit.denoiser == BLEND else 'setting was'} chosen without a clean "
        f"reference, to minimise the mean squared error as estimated by {by}{on}, with the random "
        f"seed {fit.scene.seed}.",
    ]
    low, _, high, _ = (each**0.5 for each in fit.errors)
    sentences.append(f"The root mean square error that is left was put at {low:.3g} to {high:.3g}.")
    if (factor := fit.treatment.strength) != 1:
        sentences.append(
            f"{'The strength stated is' if fit.varied else 'Each member then had'} "
            f"{factor:g} times {'that optimum' if fit.varied else 'its strength'}, by choice."
        )
    return sentences


def _each_channel(fit: Fit) -> list[str]:
    noise = fit.noise
    if len(noise.planes) == 1 or not noise.evidence:
        return []
    names = Source(fit.source).names(noise.layout)
    each = []
    for at, (plane, seen) in enumerate(zip(noise.planes, noise.evidence, strict=True)):
        name = names[at] if len(names) == len(noise.planes) else f"channel {at + 1}"
        low, high = (f"{end(seen.fitted) if seen else 0:.3g}" for end in (min, max))
        gain = getattr(plane.variance, "gain", 0)
        sigma = low if low == high else f"{low} to {high} by brightness"
        each.append(f"{name}, σ = {sigma}{f', gain {gain:.3g}' * bool(gain)}")
    return [f"The noise of each channel was: {'; '.join(each)}."]


def _weights(fit: Fit) -> list[str]:
    sentences = []
    for name, step in zip(fit.channels or ("",), fit.treatment.steps, strict=False):
        blend = step.denoiser.inner if isinstance(step.denoiser, Stabilised) else step.denoiser
        if isinstance(blend, WeightedSum):
            flat, busy = blend.flat_and_busy(step.params)
            each = zip(blend.labels, flat, busy or flat, strict=True)
            listed = (
                f"{label} {a:.2f}{f'/{b:.2f}' * bool(busy)}" for label, a, b in each if a or b
            )
            where = ", where the picture is flat/busy," * bool(busy)
            sentences.append(
                f"The weights{name and f' for {name}'}{where} were: {', '.join(listed)}."
            )
    return sentences
