"""The next frame of a still film: a second look at the scene, whose noise is independent.

The distance from g(one frame) to the next is then an unbiased measure of the error, under any
noise. Whatever changes between frames would count as noise, so the film must show that nothing
does.
"""

from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from ...image import Array
from ...image.region import Region, spread_over
from ...image.source import Source
from ...noise.model import Noise
from ...noise.motion import shifted_share
from ...noise.pilot import local_mean
from .sample import Sample

# The share of a difference between frames that may be a change of the scene, beside chance.
MOST_CHANGE, MOST_SHIFTED = 0.03, 0.25
CHANCE = 3  # in standard errors
BEYOND_NOISE = 3  # pixels down and across, at which no instrument's noise is still correlated
COMPARED = 2**19  # pixels


@dataclass(frozen=True)
class SecondLook:
    axis: int  # of the image, along which its scene is still

    @classmethod
    def of(cls, source: Source, sample: Sample, noise: Noise) -> Self | None:
        """`noise` is what single frames show. `sample` is of planes."""
        planes = source.by_plane()
        letters = [each for each in planes.stack_axes if each not in "ZEH"]
        if not letters or (noise.map and noise.map.frames) or not noise.sigma:
            return None
        look = cls(planes.letters.index("T" if "T" in letters else letters[-1]))
        count = 1 + len(sample.windows) * COMPARED // sample.pixels
        windows = [sample.windows[at] for at in spread_over(len(sample.windows), count)]
        is_white = all(plane.is_nearly_white for plane in noise.planes)
        return look if look._is_still(planes, windows, noise.sigma, is_white) else None

    def draw(self, source: Source, region: Region) -> Array:
        """Of the noise."""
        return np.asarray(
            (source.read(region) - self.read(source, region, pairs=False)) / np.sqrt(2)
        )

    def read(self, source: Source, region: Region, steps: int = 1, *, pairs: bool = True) -> Array:
        """The block that many frames on or back, in the light of this one. Frames pair off, so
        that noise which fades with the light is as often the stronger as the weaker."""
        at, shape = source.frame_axes.index(self.axis), source.frame_shape
        stride = prod(shape[at + 1 :])
        index = region.frame // stride % shape[at]
        steps *= -1 if (pairs and index // steps % 2) or index + steps >= shape[at] else 1
        other = source.read(region._replace(frame=region.frame + stride * steps))
        for own, plane in zip(source.read(region), other, strict=True):
            level, change = local_mean((own + plane) / 2, 9), plane - own
            if (known := ~np.isnan(change)).any():
                level -= level[known].mean()
                level /= np.abs(level[known]).max() or 1
                slope = np.mean((level * change)[known]) / (np.mean(level[known] ** 2) or 1)
                plane -= change[known].mean() + slope * level
        return other

    def _is_still(self, planes: Source, windows: list[Region], unit: float, is_white: bool) -> bool:
        def change(window: Region, steps: int) -> Array:
            found = (self.read(planes, window, steps) - planes.read(window)).mean(axis=0) / unit
            return np.asarray(np.nan_to_num(found).clip(-1e20, 1e20))

        near = [change(window, 1) for window in windows]
        energy = float(sum(np.sum(each**2) for each in near))
        if not energy or min(near[0].shape) < 4 * BEYOND_NOISE:
            return False
        # Diagonally, since a scanner correlates its noise along the lines.
        signs = _correlation(list(map(np.sign, near)), 1) * (not is_white)
        changes: list[float] = [
            _correlation(near, BEYOND_NOISE),
            _correlation(near, 1) - np.sin(np.pi / 2 * signs),
        ]
        if planes.values.shape[self.axis] > 3:  # What moves or fades differs more two frames on.
            far = [change(window, 2) for window in windows]
            changes.append(float(sum(np.sum(each**2) for each in far)) / energy - 1)
        pairs = (
            [each.mean(axis=0)[None] for each in (planes.read(w), self.read(planes, w))]
            for w in windows[:: 1 + len(windows) // 3]
        )
        shift = max(shifted_share(*pair) for pair in pairs)
        effective = energy**2 / sum(np.sum(each**4) for each in near)
        return bool(max(changes) < MOST_CHANGE + CHANCE / effective**0.5 and shift < MOST_SHIFTED)


def _correlation(planes: list[Array], step: int) -> float:
    both = (way for each in planes for way in (each, each[::-1]))
    shared = sum(np.sum(each[step:, step:] * each[:-step, :-step]) for each in both)
    return float(shared / 2 / sum(np.sum(each[step:, step:] ** 2) for each in planes))
