"""Which axis of a stack is worth denoising along."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..denoisers.function import Filter, SliceBySlice
from ..denoisers.patches import Patches
from ..denoisers.protocol import Denoiser
from ..execution import Execution
from ..image import Array
from ..image.region import Region, centre
from ..image.source import Source
from ..noise.pilot import local_mean
from ..solvers.patches.forms import MIXED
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


class Trial(NamedTuple):
    apart: Denoiser
    joined: Denoiser
    passes: int = len(MIXED.passes)  # of either, if it is `patches`: at most so many


def best_joint(planes: Observation, request: Request, execution: Execution) -> Source:
    """For "auto", with the axes joined along which the estimated risk falls most, if any."""
    source = planes.source
    if not request.seeks_joint or planes.noise.frames_differ_much:
        return source
    best, most = source, 0.0
    candidates = list(_candidates(source, request.method(source.axes)[0].stand_ins()))
    for letters, denoisers in candidates:
        joined = source.joining(letters)
        # With no rival to outdo, the first sign of a gain settles it.
        is_alone = len(candidates) == 1
        gains = _gains(planes, joined, _trials(denoisers, is_alone), request.seed, execution)
        gain = next(gains, 0.0) if is_alone else max(gains, default=0.0)
        if gain > most:
            best, most = joined, gain
    return best


def _candidates(source: Source, denoisers: list[Denoiser]) -> Iterator[tuple[str, list[Denoiser]]]:
    axes, for_series = _stack_axes(source), [d for d in denoisers if d.traits.sees_series]
    yield from ((letter, denoisers) for letter in axes)
    has_bands = "C" in source.original.axes and source.channels >= FEWEST_BANDS
    several = ["".join(axes)] * (len(axes) > 1)
    several += ["C", *(["ZC"] * ("Z" in axes))] * has_bands
    yield from ((letters, for_series) for letters in several if for_series)


def _trials(denoisers: list[Denoiser], quick_first: bool) -> list[Trial]:
    long_series = any(each.traits.sees_series for each in denoisers)
    apart = Patches() if long_series else denoisers[0]
    apart = SliceBySlice(apart) if isinstance(apart, Filter) else apart
    trials = [Trial(apart, each) for each in denoisers]
    # Later passes gain more in a volume than in a plane, so the first understates a gain.
    is_quick = quick_first and isinstance(denoisers[0], Patches)
    return [Trial(apart, denoisers[0], passes=1)] * is_quick + trials


def _gains(
    planes: Observation, joined: Source, trials: list[Trial], seed: int, execution: Execution
) -> Iterator[float]:
    """Falls in risk that are worth joining for. An error in σ leaves a difference nearly alone."""
    long_series = any(each.joined.traits.sees_series for each in trials)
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
    probed = trials[0].joined.traits.probes
    groups = make_groups(joined, sample, None, noise, layout, seed, probed=probed)
    if not (groups := [group for group in groups if group.blocks]):
        return
    request = Request(alphas=(), fast=True, rng=seed, draws=2 if long_series else None)
    plan = make_plan(trials[0].apart, sample, request)

    def risk(denoiser: Denoiser, passes: int) -> float:
        choices = choose(groups, denoiser, _trial_grid(denoiser, passes), plan, execution)
        return sum(choice.risk for choice in choices) / len(groups)

    risk_apart = cache(partial(risk, trials[0].apart))
    for trial in trials:
        without = risk_apart(trial.passes)
        with_it = risk(trial.joined.seeing(joined.axes), trial.passes)
        if is_worth_joining(without, with_it):
            yield without - with_it


def _trial_grid(denoiser: Denoiser, passes: int) -> Grid | None:
    """One that is told the noise needs no search to be judged."""
    strengths = denoiser.strengths(1.0)
    if not (strengths and denoiser.traits.reads_noise):
        return None
    values = {denoiser.strength: [strengths.guess]}
    if isinstance(denoiser, Patches):
        values["passes"] = [min(passes, denoiser.most_passes)]
    return Grid(values)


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
