"""What was done to an image, as a paragraph for a paper."""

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
        own = list(stage.methods(fit.treatment, fit.seen))
        sentences += _with_evidence(own, fit) if isinstance(stage, Denoise) else own
    if fit.curves and fit.seen.is_padded:
        sentences.append("Constant padding was left as it was.")
    text = " ".join(sentences)
    cited = [full for short, full in REFERENCES.items() if short in text]
    return f"{text} References: {'. '.join(cited)}." if cited else text


def _with_evidence(denoising: list[str], fit: Fit) -> list[str]:
    if not fit.curves:
        return ["No noise could be measured, so it was not denoised."]
    noise, share = fit.noise, fit.sampled_share
    by = "Stein's unbiased risk estimate (Stein, 1981)"
    if fit.selected_by != "sure":
        by = f"the coupled bootstrap at α = {fit.selected_by[3:]} (Oliveira et al., 2021)"
    on = f", on a sample of {100 * share:.2g}% of the pixels" if share < 1 else ""
    sentences = [
        f"The noise model was {'estimated from the image' if noise.estimated else 'given'}: "
        f"{noise.describe()}, with σ = {noise.sigma:.3g} in the image's units.",
        *denoising,
        f"The {'setting was' if fit.varied else 'weights were'} chosen without a clean reference, "
        f"to minimise the mean squared error as estimated by {by}{on}, with the random seed "
        f"{fit.subject.seed}.",
    ]
    if fit.strength != 1:
        sentences.append(f"The strength stated is {fit.strength:g} times that optimum, by choice.")
    return sentences
