"""The race of candidates: the axes along which a denoiser gains most, and then its settings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..denoisers.function import Filter, SliceBySlice
from ..denoisers.patches import Patches
from ..denoisers.protocol import Denoiser
from ..execution import Execution
from .request import Request
from .scene.sample import take_sample
from .scene.scene import Scene
from .search.choose import choose
from .search.depth import is_worth_joining
from .search.evidence import Evidence, fit_denoiser
from .search.groups import make_groups
from .search.plan import make_plan
from .space import Space

TRIAL_EFFORT = 1 / 3
FEWEST_BANDS = 4


class Candidate(NamedTuple):
    """Axes to join, and the denoisers that try them."""

    axes: str
    denoisers: list[Denoiser]


def race(scene: Scene, execution: Execution) -> tuple[Scene, Evidence]:
    """The scene with the winner's axes joined, and the settings that were fitted to it."""
    gains = {scene.source.axes.joint: 0.0}
    if scene.request.seeks_joint:
        gains |= {each.axes: _gain(each, scene, execution) for each in _candidates(scene)}
    scene = scene.joining(max(gains, key=gains.__getitem__) if scene.noise.sigma else "")
    return scene, fit_denoiser(scene, execution)


def _candidates(scene: Scene) -> Iterator[Candidate]:
    source = scene.source
    denoisers = scene.request.method(source.axes)[0].stand_ins()
    yield from (Candidate(letter, denoisers) for letter in source.stack_axes)
    has_bands = "C" in source.original.axes and source.channels >= FEWEST_BANDS
    several = [source.stack_axes] * (len(source.stack_axes) > 1)
    several += ["C", *(["ZC"] * ("Z" in source.stack_axes))] * has_bands
    if for_series := [each for each in denoisers if each.traits.sees_series]:
        yield from (Candidate(letters, for_series) for letters in several)


def _gain(candidate: Candidate, scene: Scene, execution: Execution) -> float:
    """The fall in risk from joining, on one sample and with the same draws. An error in σ leaves
    such a difference nearly alone."""
    scene = scene.joining(candidate.axes)
    source, denoisers, layout = scene.source, candidate.denoisers, scene.planes.layout
    is_long = any(each.traits.sees_series for each in denoisers)
    sample = take_sample(source, layout=layout, effort=TRIAL_EFFORT, long_series=is_long)
    layout = source.layout if source.axes.joins_channels else layout
    noise = replace(scene.noise, map=None, zones=())
    groups = make_groups(scene, sample, noise, layout, denoisers[0].traits)
    if not (groups := [group for group in groups if group.blocks]):
        return 0.0
    apart = Patches() if is_long else denoisers[0]
    apart = SliceBySlice(apart) if isinstance(apart, Filter) else apart
    request = Request(alphas=(), fast=True, rng=scene.seed, draws=2 if is_long else None)
    plan = make_plan(apart, sample, request)

    def risk(denoiser: Denoiser, *, is_quick: bool = True) -> float:
        choices = choose(groups, denoiser, _trial_settings(denoiser, is_quick), plan, execution)
        return sum(choice.risk for choice in choices) / len(groups)

    without, joined = risk(apart), min(risk(each.seeing(source.axes)) for each in denoisers)
    if isinstance(denoisers[0], Patches) and not is_worth_joining(without, joined):
        # Later passes gain more in a volume than in a plane, as in a tomogram.
        joined = risk(denoisers[0].seeing(source.axes), is_quick=False)
    return without - joined if is_worth_joining(without, joined) else 0.0


def _trial_settings(denoiser: Denoiser, is_quick: bool) -> Space | None:
    """One that is told the noise needs no search to be judged."""
    strengths = denoiser.strengths(1.0)
    if not (strengths and denoiser.traits.reads_noise):
        return None
    passes = {"passes": [1]} if isinstance(denoiser, Patches) and is_quick else {}
    return Space({denoiser.strength: [strengths.guess], **passes})
