"""Fitting a model that is no case of the general one."""

import numpy as np

from ..model import Noise
from ..table import SPECIAL, special
from ..variance import root_mean_square
from .tiles import Tiles


def fit_special(sample: Tiles, model: str) -> Noise | None:
    """The one that is named or, for "auto", the first that every channel plainly shows."""
    if model not in SPECIAL and (model != "auto" or sample.layout.kind in ("opponent", "mosaic")):
        return None
    for name in [model] if model in SPECIAL else SPECIAL:
        fits = []
        for channel in range(len(sample.tiles[0])):
            planes = [tile[channel] for tile in sample.tiles]
            if not (fit := special(name).fitted(planes, forced=name == model)):
                break
            fits.append(fit)
        else:
            models, sigmas, evidence = zip(*fits, strict=True)
            sigma, layout = root_mean_square(np.array(sigmas)), sample.layout.unmixed
            return Noise(name, sigma, models, estimated=True, evidence=evidence, layout=layout)
    return None
