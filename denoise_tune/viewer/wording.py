"""Remedies that name the page's own controls, in place of flags."""

from ..advice import worded

_IN_UNITS = "Type it in the image's units, or clear it to have it estimated."
REMEDIES = {
    "no-noise": "Type a noise level to denoise it anyway.",
    "too-small": "Type the noise level if you know it.",
    "may-be-texture": "If it is texture, measure the noise in a flat area, or move the slider "
    "towards more detail.",
    "not-flat": "If it has more noise than was measured, type the noise level, or measure it in a "
    "flat area.",
    "no-rise": "If bright objects have more noise, start denoise-tune with --gain.",
    "unlike-sigma": _IN_UNITS,
    "looks-clean": _IN_UNITS,
    "not-white": "Clear the noise level to use that model.",
    "events-erased": "Choose Frames ▸ Each by itself if such events matter.",
    "hot-pixels": "If they are no real points, Repair ▸ Hot and dead pixels removes them.",
    "stripes": "Repair ▸ Stripes removes them.",
}


def for_page(warning: str) -> str:
    return worded(warning, REMEDIES)
