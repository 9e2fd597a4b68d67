"""Fitting a model that is no case of the general one."""

import numpy as np

from ..model import Noise
from ..table import special
from ..variance import root_mean_square
from .tiles import Tiles


def fit_special(sample: Tiles, name: str) -> Noise:
    channels = ([tile[at] for tile in sample.tiles] for at in range(len(sample.tiles[0])))
    models, sigmas, evidence = zip(*map(special(name).fitted, channels), strict=True)
    sigma, layout = root_mean_square(np.array(sigmas)), sample.layout.unmixed
    return Noise(name, sigma, models, estimated=True, evidence=evidence, layout=layout)
