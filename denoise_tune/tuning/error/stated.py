"""The error of a treatment, and how far that figure can be trusted.

The unbiased estimate is a small difference of large numbers, so an error of 2% in the noise's
variance can move it by a quarter. A second estimate has no such fault: a denoiser at its best
strength leaves about as much error as the noise that it lets through, tr(ΣJ). By Tweedie's formula
that is exact for the best of all denoisers. Each estimate is weighted by its own doubt.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...execution import Execution
from ...image import Array
from ...stages.treatment import Treatment
from ..scene.sample import Cell
from ..scene.scene import Scene
from .terms import Terms, Trial, draws_for, results_of, square_sums, terms_from, terms_of

# The share of the chance that lies beyond each end. The margin is for doubts that are not counted.
TAIL = 0.04
DEGREES = 5  # of Student's t, whose tails let either estimate be plainly wrong
NINTH_DECILE = 1.2816
FEW_DEGREES = 100
UNSEEN_CHANGE = 0.02  # the share of a still film's differences that may be no noise
HIDDEN_SPREAD = 0.6  # of the logarithm of what repairs leave
# A given σ is in doubt if the image shows this factor more or less.
UNLIKE_SIGMA = 1.25
# The error over the noise that is let through, and the spread of its logarithm. Measured on the
# cases that `benchmarks/coverage.py` names: where the spectrum is known, and where it is rough. Of
# a setting that was not searched for, little is known.
TUNED, ROUGH, ANY = (1.1, 0.16), (0.9, 0.33), (1.5, 0.8)
# A camera's file also holds errors of compression and sharpening, which no forecast of its noise
# sees: the least, likeliest and most share of the noise, for each unit of its uncertainty.
PROCESSING, MOST_UNCERTAINTY = np.array([0.1, 0.6, 2.2]), 2.5


class Errors(NamedTuple):
    """Mean squares: the likeliest, the ends of a range that holds nine truths in ten, and the
    input's."""

    low: float
    risk: float
    high: float
    before: float


class Means(NamedTuple):
    """Of the `Terms` over a sample, in units of σ²."""

    risk: float
    variance: float
    freedom: float
    stretch: float  # weighted by the freedom, which is measured far more surely than the risk
    shift: float
    faults: float
    before: float
    stderr: float  # of the risk


def error_of(treatment: Treatment, scene: Scene, execution: Execution) -> Errors:
    """The one statement of the error, whether the treatment was tuned on this scene or is given.

    A strength that the user changed is held against the tuned one: an error in the noise model
    moves both alike, so what the tuned one shows of it corrects the other.
    """
    noise, cells = scene.noise, scene.sample.cells
    if not noise.sigma:
        return Errors(0.0, 0.0, 0.0, 0.0)
    tuned = final = means_of(treatment, scene, cells, execution)
    rule, own = ANY, treatment.noise
    if treatment.is_searched and own and own.planes[0].variance == noise.planes[0].variance:
        rule = ROUGH if any(p.is_in_doubt or p.coarseness < 1 for p in noise.planes) else TUNED
        # A nudge tells little of what passes of heavy tails, and the next frame needs no help.
        has_tails = noise.planes[0].skew > 1 or (noise.draws and noise.planes[0].doubt > 0.005)
        has_tails = has_tails or bool(noise.planes[0].model and treatment.traits.reads_noise)
        rule = ANY if has_tails or scene.next_frames else rule
        if treatment.strength != 1:
            tuned = means_of(treatment.steered(1.0), scene, cells, execution)
    hidden = sum(stage.hidden_risk(scene.source) for stage in treatment.stages)
    return stated(final, scene, tuned, rule, hidden / noise.sigma / noise.sigma)


def stated(
    final: Means,
    scene: Scene,
    tuned: Means | None = None,
    rule: tuple[float, float] = ANY,
    hidden: float = 0.0,
) -> Errors:
    """From what was measured on the scene's sample. `hidden` is what no nudge shows, in σ²."""
    noise, tuned = scene.noise, tuned or final
    samples = scene.source.channels * sum(core.size for core in scene.sample.cores)
    low, middle, high = _likely(tuned, rule, variance_doubt(scene), samples)
    added = final.risk - tuned.risk
    point = max(middle + added, middle / 2)
    wider = 1.75 * np.hypot(HIDDEN_SPREAD * hidden, 0.05 * added)
    below, above = np.hypot([middle - low, high - middle], wider)
    ends = final.stretch * np.array([max(point - below, low / 4), point, point + above])
    if not scene.next_frames:  # More noise than was assumed lets that much more through.
        headroom = np.mean([plane.headroom for plane in noise.planes])
        ends[2] += (headroom - 1) * max(final.freedom, 0) * final.stretch
    is_camera = noise.layout.kind == "opponent"
    unseen = (
        PROCESSING * final.variance * (min(noise.uncertainty, MOST_UNCERTAINTY) - 1) * is_camera
    )
    # What looks like a sensor's fault may be a real point, so the low end leaves it out.
    ends += final.shift + final.faults * np.array([0, 1, 1]) + hidden + unseen
    return Errors(
        *(float(each) * noise.sigma * noise.sigma for each in (*ends, final.before + unseen[1]))
    )


def means_of(treatment: Treatment, scene: Scene, cells: Sequence[Cell], run: Execution) -> Means:
    draws = draws_for(sum(cell.core.size for cell in cells))
    scene.faultless, scene.step  # noqa: B018 (worked out once, before the threads want them)

    def totals(cell: Cell, run: Execution) -> Array:
        return totals_of(terms_of(treatment, scene, cell.core, cell.window, draws, run), cell)

    if treatment.traits.packs:
        trials = [Trial.of(scene, c.core, c.window, draws, treatment.traits) for c in cells]
        each = zip(trials, results_of(treatment, scene.source, trials, run), strict=True)
        rows = map(totals_of, (terms_from(*pair, scene, treatment) for pair in each), cells)
        return pooled(list(rows), scene)
    if len(cells) == 1:  # A lone cell shares out its own work.
        return pooled([totals(cells[0], run)], scene)
    tasks = (partial(totals, cell, Execution(1)) for cell in cells)
    return pooled(list(run.map(tasks, len(cells))), scene)


def totals_of(terms: Terms, cell: Cell) -> Array:
    """The sum of each term, the number of samples, and the variance of the risk's sum."""
    known = ~np.isnan(terms.risk)
    terms = terms._replace(stretch=terms.stretch * terms.freedom)
    # Neighbouring squares have like risks, so their differences show how much is chance.
    sums, counts = square_sums(terms.risk).sum(axis=1)
    steps = np.diff((sums - counts * sums.sum() / max(counts.sum(), 1)).ravel())
    found = [*(np.sum(each, where=known) for each in terms), known.sum()]
    return cell.weight * np.array([*found, cell.weight * np.sum(np.square(steps)) / 2])


def pooled(totals: Sequence[Array], scene: Scene) -> Means:
    rows = np.array(totals)
    *sums, count, scatter = rows.sum(axis=0).tolist()
    if scene.sample.share < 1 and len(rows) > 1:  # They are in the order of their activity.
        steps = np.diff(rows[:, 0] - rows[:, -2] * sums[0] / count)
        scatter = max(scatter, np.mean(np.square(steps)) * len(rows) / 2)
    means = Means(*(each / count for each in (*sums, scatter**0.5)))
    is_stretched = min(means.stretch, means.freedom) > 0
    return means._replace(
        risk=means.risk
        + min(means.faults, 0),  # A denoiser that removes faults does no harm by it.
        stretch=means.stretch / means.freedom if is_stretched else 1.0,
        faults=max(means.faults, 0),
    )


def _likely(means: Means, rule: tuple[float, float], doubt: float, samples: int) -> Array:
    """The low end, the middle and the high end of the risk. `doubt` is the variance's."""
    risk, freedom, stderr = np.array([means.risk, means.freedom, means.stderr]) / means.variance
    degrees = max(freedom * samples, 1)
    freedom = float(np.clip(freedom, 1e-4, 0.99))
    spread = np.hypot.reduce(
        [stderr, doubt * max(abs(1 - 2 * freedom), 0.5), 1e-6 * (1 + abs(risk))]
    )
    near = risk + spread * np.linspace(-12, 12, 481)
    tried = np.unique(np.r_[np.geomspace(1e-5, 30, 1500), near[near > 1e-5]])
    ratio, width = rule
    # The rule is one of averages, so it is loose where a result has few degrees of freedom.
    width = np.hypot.reduce([width, min(1.5 * doubt, width), min(FEW_DEGREES / degrees, 3)])
    by_rule = np.log(tried / (1 - (1 - freedom) ** ratio)) / width
    by_rule = by_rule.clip(max=1.5 if rule == ANY else None)  # Any setting may blur without end.
    odds = _student((tried - risk) / spread) * _student(by_rule) / tried * np.gradient(tried)
    low, high = np.interp([TAIL, 1 - TAIL], np.cumsum(odds) / odds.sum(), tried)
    return np.multiply([low, np.average(tried.clip(low, high), weights=odds), high], means.variance)


def variance_doubt(scene: Scene) -> float:
    """The standard error of the logarithm of the noise's variance."""
    if scene.next_frames:
        return UNSEEN_CHANGE
    noise, measured = scene.noise, scene.measured
    if noise.estimated:
        doubts = [np.hypot(p.doubt, np.log(p.uncertainty) / NINTH_DECILE) for p in noise.planes]
        return float(np.sqrt(np.mean(np.square(doubts))))
    if not measured.sigma or measured.doubts or measured.uncertainty > 1 or noise.covariance:
        return 0.0
    gap = abs(float(np.log(measured.sigma / noise.sigma)))
    return min(gap, 1.0) if gap > np.log(UNLIKE_SIGMA) else 0.0


def _student(scores: Array) -> Array:
    return np.asarray((1 + np.square(scores.clip(-1e20, 1e20)) / DEGREES) ** (-(DEGREES + 1) / 2))
