"""For tests of what lies behind a `Tuning`."""

from denoise_tune.tuning.fit import fit
from denoise_tune.tuning.request import Request


def fitted(image, sigma=None, **options):
    """As `tune`, but in the form that reports are made of."""
    return fit(Request(image, sigma, **options))
