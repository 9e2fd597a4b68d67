"""The sample and its nudged twin, on which any results are scored alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..denoisers.function import as_type, filled
from ..denoisers.protocol import Traits
from ..execution import Execution
from ..image import Array, Image
from ..image.packing import Packing
from ..image.region import centre
from ..tuning.error.stated import Errors, Means, pooled, stated, totals_of, variance_doubt
from ..tuning.error.terms import Terms, Trial, results_of, terms_from
from ..tuning.fit import Tuner
from ..tuning.request import Request
from ..tuning.result import Fit
from ..tuning.scene.scene import Scene
from .pictures import as_picture
from .tampering import follows

# A nudge of whole levels, which serves a program as well as a function of floats.
FOR_ALL = Traits(jumps=True, packs=True, is_native=True)
BIAS = 0.08  # of a gap, from a nudge that is not small and from clipping, as measured on filters
DETAIL = 128  # the side of the part that is shown


class Score(NamedTuple):
    """One result, on the probe."""

    means: Means
    errors: list[Array]  # for each sample of each cell, in σ²
    detail: Array  # (channel, row, column)

    @property
    def error(self) -> float:
        """What looks like a sensor's fault may be real, so its removal earns nothing."""
        return self.means.risk * self.means.stretch + self.means.shift


@dataclass(frozen=True)
class Probe:
    tuner: Tuner

    @classmethod
    def of(cls, request: Request, traits: Traits = FOR_ALL) -> Self:
        if request.seeks_joint:
            raise ValueError('A ranking needs its axes named, such as joint="Z", and not "auto".')
        with Execution(1, cancel=request.cancel):
            probe = cls(Tuner.prepared(Scene.of(request.checked(), traits)))
            if not probe.scene.noise.sigma:
                raise ValueError("No noise could be measured, so there is nothing to rank. Give σ.")
        return probe

    @property
    def scene(self) -> Scene:
        return self.tuner.scene

    @cached_property
    def trials(self) -> list[Trial]:
        return [Trial.of(self.scene, c.core, c.window, 1, FOR_ALL) for c in self.scene.sample.cells]

    @cached_property
    def picture(self) -> Image:
        """In the image's type and colours, with the sample on the left of its twin."""
        twins = [
            [filled(t.inputs[at], np.isnan(t.inputs[at])) for t in self.trials] for at in (0, 1)
        ]
        block, source = self._packing.side_by_side(twins), self.scene.source
        pixels = np.moveaxis(block, 0, -1) if source.axes.samples == len(block) > 1 else block
        letters = f"{source.axes.depth}YX"
        axes = letters if len(block) == 1 else f"C{letters}" if pixels is block else f"{letters}S"
        kind = np.dtype("u1" if self.scene.sample_type.kind == "b" else self.scene.sample_type.name)
        pixels = as_type(np.ascontiguousarray(pixels[0] if len(block) == 1 else pixels), kind)
        return as_picture(pixels, axes)

    def score_of_picture(self, pixels: Array) -> Score:
        """Of a result for `picture`."""
        results, given = (self._windows_of(each) for each in (pixels, self.picture.pixels * 1.0))
        gaps = ([twin - own for own, twin in each] for each in (results, given))
        if not follows(*(self._packing.packed(each, blank=0) for each in gaps)):
            raise ValueError(
                "its two halves do not differ as this probe's do. Give the flags and the seed "
                "with which the probe was made, and let the program add no grain."
            )
        pairs = zip(self.trials, results, strict=True)
        return self._score([[x[t.core.within(t.window)] for x in own] for t, own in pairs], None)

    def _windows_of(self, pixels: Array) -> list[list[Array]]:
        if "S" in (axes := self.picture.axes):
            return self._packing.unpacked(np.moveaxis(pixels, -1, 0))
        return self._packing.unpacked(pixels if "C" in axes else pixels[None])

    def score_of_fit(self, fit: Fit, execution: Execution) -> Score:
        results = results_of(fit.treatment, fit.scene.source, self.trials, execution)
        return self._score(results, fit)

    @cached_property
    def score_of_input(self) -> Score:
        """Its freedom is known, so it needs no draw."""
        results = [[x[t.core.within(t.window)] for x in t.inputs] for t in self.trials]
        terms = [
            terms_from(*pair, self.scene, None) for pair in zip(self.trials, results, strict=True)
        ]
        exact = [
            each._replace(risk=each.variance + 0 * each.risk, freedom=each.variance)
            for each in terms
        ]
        return self._pooled(exact, results)

    def errors_of(self, score: Score) -> Errors:
        return stated(score.means, self.scene)

    def doubt_between(self, first: Score, second: Score) -> float:
        """The standard error of the gap between their errors, in σ²."""
        zero = np.zeros(())
        gaps = (a - b for a, b in zip(first.errors, second.errors, strict=True))
        rows = [
            totals_of(Terms(gap, *[np.broadcast_to(zero, gap.shape)] * 6), cell)
            for gap, cell in zip(gaps, self.scene.sample.cells, strict=True)
        ]
        by_noise = 2 * variance_doubt(self.scene) * (first.means.freedom - second.means.freedom)
        # The true gap on this one image scatters as much as its estimate does.
        chance, bias = 2**0.5 * pooled(rows, self.scene).stderr, BIAS * (first.error - second.error)
        return float(np.hypot.reduce([chance, by_noise, bias]))

    @cached_property
    def _packing(self) -> Packing:
        return Packing([trial.inputs[0].shape for trial in self.trials])

    def _score(self, results: Sequence[Sequence[Array]], fit: Fit | None) -> Score:
        pairs = zip(self.trials, results, strict=True)
        terms = [terms_from(*pair, self.scene, fit.treatment if fit else None) for pair in pairs]
        return self._pooled(terms, results)

    def _pooled(self, terms: Sequence[Terms], results: Sequence[Sequence[Array]]) -> Score:
        cells = self.scene.sample.cells
        plain = [each._replace(faults=0 * each.faults) for each in terms]
        means = pooled(list(map(totals_of, plain, cells)), self.scene)
        errors = [each.risk * means.stretch + each.shift for each in terms]
        return Score(means, errors, detail_of(results[3 * len(cells) // 4][0]))


def detail_of(block: Any) -> Array:
    """The middle of its middle plane."""
    planes = block.reshape(len(block), -1, *block.shape[-2:])
    return np.array(planes[:, planes.shape[1] // 2, *centre(block.shape[-2:], (DETAIL, DETAIL))])
