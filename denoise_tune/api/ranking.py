"""`compare`, `make_probe` and `judge`."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..image import Image
from ..referee.compare import standings_so_far
from ..referee.judge import judged
from ..referee.probe import Probe
from ..referee.ranking import Place, Standings
from ..report.ranking import ranking_lines, ranking_record
from ..tuning.request import Request
from .tune import in_one_unit
from .tuning import Tuning

_OPTIONS = {each.name for each in fields(Request)} - {
    *(
        "image",
        "denoiser",
        "grid",
        "best",
        "strength",
        "select",
        "is_steered",
        "writes",
        "repeat_axis",
    )
}


class Row:
    """One result in a `Ranking`.

    Attributes
    ----------
    name, error
        The error is the estimated root mean square, in the image's units.
    behind
        (low, high) in dB behind the best row. It holds nine times in ten, and if it takes in 0
        the two are tied.
    params, seconds
        The tuned setting, and the time that tuning took. None for the input, and from `judge`.
    """

    def __init__(self, place: Place) -> None:
        self._fit, self.name, self.error = place.fit, place.name, place.error
        self.behind, self.params, self.seconds = place.behind, place.params, place.seconds

    @cached_property
    def tuning(self) -> Tuning | None:
        """The whole image is denoised when this is first asked for."""
        if self._fit is None:
            return None
        with self._fit.execution() as execution:
            return Tuning(self._fit.rendered(execution))

    def __repr__(self) -> str:
        low, high = self.behind
        return f"Row({self.name!r}, error={self.error:.4g}, behind=({low:.2f}, {high:.2f}))"


class Ranking(Sequence[Row]):
    """Rows, best first, of which one is named "input". It prints as a table.

    Attributes
    ----------
    failures
        {name: cause}, for each denoiser that gave no result.
    notes
        How far the order holds, where the noise is only a forecast.
    """

    def __init__(self, standings: Standings) -> None:
        self._rows, self._record = list(map(Row, standings.places)), ranking_record(standings)
        self.failures, self.notes = standings.failures, standings.notes

    def __getitem__(self, at: Any) -> Any:
        return self._rows[at]

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return "\n".join(ranking_lines(self._record))


def compare(
    image: ArrayLike | Image,
    denoisers: Mapping[str, Any] | None = None,
    *,
    recipes: str | Path | None = None,
    **options: Any,
) -> Ranking:
    """Tune several denoisers, and rank them on one sample with the same draws.

    Parameters
    ----------
    image
        As for `tune`.
    denoisers
        {name: denoiser, or (denoiser, grid)}. None takes the built-in ones, and each installed
        recipe that suits the image.
    recipes
        A TOML file of further recipes, if `denoisers` is None.
    **options
        Those of `tune` on axes, noise and running, and `budget` and `native`.
    """
    if recipes is not None and denoisers is not None:
        raise ValueError("Give denoisers or recipes, not both.")
    request = _request(image, options)
    paths = [] if recipes is None else [Path(recipes)]
    return Ranking(deque(standings_so_far(request, denoisers, paths), 1)[0])


def make_probe(image: ArrayLike | Image, **options: Any) -> Image:
    """A picture to put through any program by hand: a sample of the image, and its nudged twin.

    It follows from the image and the options, which are those of `tune` on axes and noise, and
    `rng`. Give the same ones to `judge`.
    """
    return Probe.of(_request(image, options)).picture


def judge(
    image: ArrayLike | Image, results: Mapping[str, ArrayLike | Image], **options: Any
) -> Ranking:
    """Rank {name: pixels}: results for the probe or, with `repeats`, for the image itself.

    Raises ValueError for a result that was resized, shifted or tone-mapped.
    """
    return Ranking(judged(_request(image, options), results))


def _request(image: Any, options: Mapping[str, Any]) -> Request:
    if unknown := options.keys() - _OPTIONS:
        raise TypeError(f"A ranking takes no option {min(unknown)!r}. See those of tune.")
    return in_one_unit(Request(image, **options))
