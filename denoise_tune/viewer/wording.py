"""Warnings and refusals in the page's words, which name its own controls in place of flags."""

import re

from ..advice import Advice

_UNLIKE = (
    "The noise level is set to {given}, but it measures about {measured}. Type Noise level in the "
    "image's own units, or clear it to have it measured."
)
_START = "start denoise-tune again"
WARNINGS = {
    "no-noise": "No noise was found, as in a drawing, so the image is unchanged. Type a Noise "
    "level to denoise it anyway.",
    "too-small": "The image is too small to measure its noise well. Type the Noise level if you "
    "know it.",
    "may-be-texture": "The grain could be noise or fine texture, and was taken for noise. Look at "
    "Removed. If that shows texture, use Measure it in a flat area, or slide towards More detail.",
    "not-flat": "Too little of the image is flat to tell noise from texture, so little was "
    "removed. If noise is left, type the Noise level, or use Measure it in a flat area.",
    "no-rise": "The noise does not seem to grow with brightness, so one level is used everywhere. "
    f"If bright objects are noisier, {_START} with the camera's gain.",
    "detail-in-area": "The marked area shows a noise level of {given}, but the whole image "
    "{measured}. If the area holds any detail, mark another, or choose Forget the area.",
    "unlike-model": "The noise that was given at the start comes to a level of {given}, but it "
    "measures about {measured}. Choose Noise ▸ Automatic to have it measured.",
    "unlike-sigma": _UNLIKE,
    "looks-clean": _UNLIKE,
    "not-white": "A typed Noise level stands for fine, even noise, but this is {model}. Clear "
    "Noise level to allow for that.",
    "negative-risk": "The noise level is set too high for this image, so the error that is shown "
    "means nothing. Type a lower Noise level, or clear it.",
    "shared-noise": "The exposures differ by noise of {given}, but their mean shows {measured}. "
    "Noise that they share stays in the result. Check that none is a copy of another.",
    "slight-motion": "The scene moved a little between exposures 1 and {other}, so the result may "
    "be too smooth. Align the exposures first.",
    "events-erased": "Using neighbouring frames dims brief events: a flash of one frame would keep "
    "{kept:.0%} of its height. If such events matter, choose Frames ▸ Each by itself.",
    "hot-pixels": "{count:,} pixel(s){where} look hot or dead, and denoising keeps them. If they "
    "are no real points, choose Repair ▸ Hot and dead pixels.",
    "stripes": "The {ways} seem to have stripes of about {size}, which denoising keeps. Choose "
    "Repair ▸ Stripes to remove them.",
    "no-gain": "This denoiser does not improve the image at any strength that was tried. Choose "
    "another Denoiser.",
    "settings-failed": "The denoiser failed at {count} setting(s), which were left out. The first "
    "failure: {cause}",
    "idle-parameter": "The denoiser's parameter {name} makes no difference to the result.",
    "end-of-grid": "The least error is at the {end} end of the values tried ({name} = {value}), so "
    f"a better one may lie beyond. To try more, {_START} with a wider range.",
}
# Refusals have no codes, so those that the page's controls can cause are known by a pattern.
_REFUSALS = {
    r"Tune this file by itself(.*--sigma)?": "Open it, and save it by itself",
    r"--joint: .* works along a series.*": "This denoiser needs neighbouring frames. Choose "
    "Frames ▸ Use neighbours if that helps.",
    r"--sigma (?=\S+: this file has no full scale)": "Noise level ",
}


def for_page(text: str) -> str:
    if isinstance(text, Advice):
        return WARNINGS[text.code].format(**text.figures)
    for refusal, own in _REFUSALS.items():
        text = re.sub(refusal, own, text)
    return text
