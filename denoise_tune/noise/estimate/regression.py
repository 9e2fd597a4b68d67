"""From a plane's statistics to its noise, by a small network.

`benchmarks/fit_regression.py` fits it, to simulated pictures alone.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ...image import Array
from ..spectrum import AREAS, KNOTS
from .statistics import Statistics, inputs

NO_NOISE, INDEPENDENT, OTHER = KINDS = range(3)
QUANTILES = (0.1, 0.5, 0.9)
# Inputs are in standard deviations of those that were fitted to, and no further out than this.
MOST_UNUSUAL = 5
# Even the smoothest picture has this share of its power in the scene.
LEAST_SCENE = 0.05
# Real denoisers lose more than a Wiener filter does from assuming too little. This many standard
# deviations gave the least regret on blurred noise and on widefield microscopes.
LEAN = 0.75
# Small coloured things pass for noise in the one chroma plane that shows them. A camera's noise is
# about alike in both: this is the median ratio of their spreads in real files.
UNLIKE_CHROMA = 1.15
_SCORES, _NINTH_DECILE = np.linspace(-2.5, 2.5, 41), 1.2816  # of a normal distribution


class Forecast(NamedTuple):
    """For one plane."""

    low: Array  # the noise's power in each band, at each of the `QUANTILES`
    likely: Array
    high: Array
    chances: Array  # of each of the `KINDS`
    seen: Array  # the power of scene and noise together, in middling squares

    def best_bet(self) -> Array:
        """The powers to assume, so as to lose the fewest decibels over all that may be true.

        Each is tried in a Wiener filter. In a smooth image it pays to assume much noise, and in a
        fine texture little, where a wrong guess would ruin it.
        """
        ends = np.where(_SCORES[:, None] < 0, self.low, self.high)
        noises = self.likely * (ends / self.likely) ** (np.abs(_SCORES[:, None]) / _NINTH_DECILE)
        total = np.maximum(self.seen, self.likely)
        kept = (1 - noises / total).clip(0)[:, None]  # (assumed, true, band)
        scenes = np.maximum(total - noises, LEAST_SCENE * total)
        errors = ((1 - kept) ** 2 * scenes + kept**2 * np.minimum(noises, total)) @ AREAS
        return np.asarray(noises[np.argmin(np.log(errors) @ np.exp(-((_SCORES - LEAN) ** 2) / 2))])


def forecast(planes: Sequence[Statistics]) -> list[Forecast]:
    outputs = activations(_weights(), inputs(planes))[-1].mean(axis=0)
    found = []
    for plane, output in zip(planes, outputs, strict=True):
        logs = np.sort(output[len(KINDS) :].reshape(len(QUANTILES), len(KNOTS)), axis=0)
        low, likely, high = np.exp(logs + plane.anchors + plane.level)
        odds = np.exp(output[: len(KINDS)] - output[: len(KINDS)].max())
        found.append(
            Forecast(low, likely, high, odds / odds.sum(), np.exp(plane.typical + plane.level))
        )
    if len(found) == 3:
        found[1:] = _at_most_like(found[1], found[2]), _at_most_like(found[2], found[1])
    return found


def _at_most_like(chroma: Forecast, other: Forecast) -> Forecast:
    share = np.minimum(1, UNLIKE_CHROMA**2 * other.likely / chroma.likely)
    return Forecast(share * chroma.low, share * chroma.likely, share * chroma.high, *chroma[3:])


def activations(weights: Mapping[str, Array], rows: Array) -> list[Array]:
    """Of each layer, as (network, row, unit). Several networks run side by side."""
    standard = (rows - weights["centre"]) / weights["spread"]
    layers = [standard.clip(-MOST_UNUSUAL, MOST_UNUSUAL)[None]]
    for number in range(3):
        layer = layers[-1] @ weights[f"matrix{number}"] + weights[f"bias{number}"]
        layers.append(np.maximum(layer, 0) if number < 2 else layer)
    return layers


@cache
def _weights() -> dict[str, Array]:
    with (files(__package__) / "regression.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(float) for name in stored}
