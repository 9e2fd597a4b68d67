"""Which axis of a stack is worth denoising along."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..denoisers.function import Filter, SliceBySlice
from ..denoisers.patches import Patches
from ..execution import Execution
from ..image import Array
from ..image.region import Region, centre
from ..image.source import Source
from ..noise.pilot import local_mean
from .choose import choose
from .depth import is_worth_joining
from .grid import Grid
from .groups import make_groups
from .observation import Observation
from .plan import make_plan
from .request import Request
from .sample import take_sample

TRIAL_EFFORT = 1 / 3
# Neighbours are compared in a few places, on a square of this side. Unrelated pictures seldom
# correlate by this much.
PLACES, SIDE, ALIKE = 5, 256, 0.7


def best_joint(planes: Observation, request: Request, execution: Execution) -> Source:
    """For "auto", with the axis joined along which the estimated risk falls most, if any."""
    source, noise, seed = planes.source, planes.noise, request.seed
    # One strength would not suit frames of unlike noise.
    if not request.seeks_joint or (noise.map and noise.map.frames):
        return source
    plain, denoiser = replace(noise, map=None, zones=()), request.method(source.axes)[0].stand_in()
    apart = SliceBySlice(denoiser) if isinstance(denoiser, Filter) else denoiser
    grid = Grid({"h": [1.0], "passes": [2]}) if isinstance(denoiser, Patches) else None
    best, least = source, 1.0
    for letter in _stack_axes(source):
        joined = source.joining(letter)
        sample = take_sample(joined, layout=planes.sample.layout, effort=TRIAL_EFFORT)
        groups = make_groups(joined, sample, None, plain, sample.layout, seed, probed=True)
        if not (groups := [group for group in groups if group.blocks]):
            continue
        plan = make_plan(denoiser, sample, Request(alphas=(), fast=True, rng=seed))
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


def alike_axis(seen: Observation, request: Request) -> str:
    """The letter of the axis along which neighbours are most alike, if they are along any."""
    source = seen.source
    if request.seeks_joint or not request.method(source.axes)[0].traits.any_shape:
        return ""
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
