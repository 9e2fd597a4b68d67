"""Which axis of a stack is worth denoising along."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..denoisers.function import Filter, SliceBySlice
from ..denoisers.patches import Patches
from ..denoisers.protocol import Denoiser
from ..execution import Execution
from ..image import Array
from ..image.region import Region, centre
from ..image.source import Source
from ..noise.model import Noise
from ..noise.pilot import local_mean
from .choose import choose
from .depth import is_worth_joining
from .grid import Grid
from .groups import make_groups
from .method import Method
from .plan import make_plan
from .sample import Sample, take_sample

TRIAL_EFFORT = 1 / 3
# Neighbours are compared in a few places, on a square of this side. Unrelated pictures seldom
# correlate by this much.
PLACES, SIDE, ALIKE = 5, 256, 0.7


def best_joint(
    source: Source, planes: Sample, noise: Noise, method: Method, seed: int, execution: Execution
) -> Source:
    """With the axis joined along which the estimated risk falls most, if it falls along any."""
    if noise.map and noise.map.frames:  # One strength would not suit all of them.
        return source
    plain, denoiser = replace(noise, map=None, zones=()), _stand_in(method)
    apart = SliceBySlice(denoiser) if isinstance(denoiser, Filter) else denoiser
    grid = Grid({"h": [1.0], "passes": [2]}) if isinstance(denoiser, Patches) else None
    best, least = source, 1.0
    for letter in _stack_axes(source):
        joined = source.joining(letter)
        sample = take_sample(joined, basis=planes.basis, effort=TRIAL_EFFORT)
        groups = make_groups(joined, sample, None, plain, sample.basis, seed, probed=True)
        if not (groups := [group for group in groups if group.blocks]):
            continue
        plan = make_plan(denoiser, sample, (), None, True, None, True, seed)
        without, with_it = (
            sum(choice.risk for choice in choose(groups, each, grid, plan, execution))
            for each in (apart, denoiser.seeing(joined.axes))
        )
        if (
            is_worth_joining(without, with_it)
            and (share := max(with_it, 0) / (abs(without) or 1)) < least
        ):
            best, least = joined, share
    return best


def alike_axis(source: Source) -> str:
    """The letter of the axis along which neighbours are most alike, if they are along any."""
    spans = centre(source.shape, (SIDE,) * len(source.shape))
    likeness = {"": ALIKE}
    for letter in () if source.axes.depth else _stack_axes(source):
        at = source.frame_axes.index(source.letters.index(letter))
        place, found = [size // 2 for size in source.frame_shape], []
        for step in np.unique(np.linspace(0, source.frame_shape[at] - 2, PLACES).astype(int)):
            place[at] = step
            first = int(np.ravel_multi_index(place, source.frame_shape))
            frames = first, first + int(np.prod(source.frame_shape[at + 1 :]))
            found.append(_correlation([source.read(Region(each, spans))[0] for each in frames]))
        likeness[letter] = float(np.median(found))
    return max(likeness, key=likeness.__getitem__)


def _correlation(pair: Sequence[Array]) -> float:
    """Of two planes, with most of their noise smoothed away."""
    smooth = np.array([local_mean(plane, 7).ravel() for plane in pair])
    smooth = smooth[:, ~np.isnan(smooth).any(axis=0)]
    if not (smooth.size and (spans := np.ptp(smooth, axis=1, keepdims=True)).all()):
        return 0.0
    return float(np.corrcoef(smooth / spans)[0, 1])


def _stack_axes(source: Source) -> list[str]:
    each = zip(source.frame_axes, source.frame_shape, strict=True)
    letters = (source.letters[at] for at, size in each if size > 1)
    return [letter for letter in letters if source.letters.count(letter) == 1]


def _stand_in(method: Method) -> Denoiser:
    """A blend is judged by its leading member."""
    if method.recipe is None:
        return method.denoiser
    return method.recipe.parts[0] if method.recipe.parts else Patches()
