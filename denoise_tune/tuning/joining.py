"""Which axis of a stack is worth denoising along."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..denoisers.function import Filter, SliceBySlice
from ..denoisers.patches import Patches
from ..denoisers.protocol import Denoiser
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
FEWEST_BANDS = 4
# Neighbours are compared in a few places, on a square of this side. Unrelated pictures seldom
# correlate by this much.
PLACES, SIDE, ALIKE = 5, 256, 0.7


def best_joint(planes: Observation, request: Request, execution: Execution) -> Source:
    """For "auto", with the axes joined along which the estimated risk falls most, if any."""
    source = planes.source
    if not request.seeks_joint or planes.noise.frames_differ_much:
        return source
    best, most = source, 0.0
    for letters, denoisers in _candidates(source, request.method(source.axes)[0].stand_ins()):
        joined = source.joining(letters)
        without, *with_it = _risks(planes, joined, denoisers, request.seed, execution)
        # By the difference, which an error in σ leaves nearly alone.
        if with_it and is_worth_joining(without, min(with_it)) and without - min(with_it) > most:
            best, most = joined, without - min(with_it)
    return best


def _candidates(source: Source, denoisers: list[Denoiser]) -> Iterator[tuple[str, list[Denoiser]]]:
    axes, for_series = _stack_axes(source), [d for d in denoisers if d.traits.sees_series]
    yield from ((letter, denoisers) for letter in axes)
    has_bands = "C" in source.original.axes and source.channels >= FEWEST_BANDS
    several = ["".join(axes)] * (len(axes) > 1)
    several += ["C", *(["ZC"] * ("Z" in axes))] * has_bands
    yield from ((letters, for_series) for letters in several if for_series)


def _risks(
    planes: Observation, joined: Source, denoisers: list[Denoiser], seed: int, execution: Execution
) -> list[float]:
    """Plane by plane, and then with each denoiser on the joined axes."""
    long_series = any(each.traits.sees_series for each in denoisers)
    layout = joined.layout if joined.axes.joins_channels else planes.sample.layout
    sample = take_sample(
        joined, layout=planes.sample.layout, effort=TRIAL_EFFORT, long_series=long_series
    )
    noise = planes.noise
    noise = (
        planes.shared_noise
        if noise.map and noise.map.frames
        else replace(noise, map=None, zones=())
    )
    groups = make_groups(
        joined, sample, None, noise, layout, seed, probed=denoisers[0].traits.probes
    )
    if not (groups := [group for group in groups if group.blocks]):
        return [0.0]
    apart = Patches() if long_series else denoisers[0]
    apart = SliceBySlice(apart) if isinstance(apart, Filter) else apart
    plan = make_plan(
        apart, sample, Request(alphas=(), fast=True, rng=seed, draws=2 if long_series else None)
    )
    return [
        sum(choice.risk for choice in choose(groups, each, _trial_grid(each), plan, execution))
        / len(groups)
        for each in (apart, *(denoiser.seeing(joined.axes) for denoiser in denoisers))
    ]


def _trial_grid(denoiser: Denoiser) -> Grid | None:
    """One that is told the noise needs no search to be judged."""
    strengths = denoiser.strengths(1.0)
    if not (strengths and denoiser.traits.reads_noise):
        return None
    more = {"passes": [2]} if isinstance(denoiser, Patches) else {}
    return Grid({denoiser.strength: [strengths.guess], **more})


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
