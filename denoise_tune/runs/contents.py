"""Which of a file's images are treated, and why the others are not."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..files import ImageFile, TooManySamplesError, as_new_file
from ..image import Image
from ..image.exposures import split_along
from ..image.intake import with_missing
from .options import Options
from .origin import Origin

Item = TypeVar("Item")
Result = TypeVar("Result")


class Member(NamedTuple):
    """One of a file's images."""

    number: int | None  # None for the file as one image
    name: str | None
    image: Image
    repeats: tuple[Image, ...] = ()  # that lay beside it along an axis


class Contents:
    """Of several images, one that fails is noted and the rest go on."""

    def __init__(
        self, path: Path, origin: Origin, options: Options, most: int | None = None
    ) -> None:
        self.file = ImageFile(path, options.max_samples)
        self.failures: dict[str, str] = {}
        self.warnings: list[str] = []
        wanted, self.axes = self._wanted(origin, options)[:most], options.axes
        self._repeat_axis = options.repeat_axis
        stored = options.applied["treatment"].get("missing") if options.applied else None
        self._missing = stored if options.missing is None else options.missing
        self._is_chosen = options.series is not None
        self._names = {at: None if at is None else self.file.series[at].name for at in wanted}
        recorded = options.applied if self._was_tuned(origin, options) else None
        if recorded and not self.axes:
            self.axes = recorded.get("given_axes")
        elif options.applied and not self.axes and (axes := options.applied.get("given_axes")):
            self.warnings.append(
                f"The report's image was read with --axes {axes}, and this one as its file says. "
                "Give --axes too if it is of the same kind."
            )
        self.members = self.each(self._read, wanted, self._names.get)
        if recorded and not self.axes and "given_axes" not in recorded:
            self._relabel_as(recorded)

    def each(
        self,
        work: Callable[[Item], Result],
        items: Iterable[Item],
        name_of: Callable[[Item], str | None],
    ) -> list[Result]:
        """The results for those that succeed. If none does, the first failure is raised."""
        results, errors = [], []
        for item in items:
            try:
                results.append(work(item))
            except TooManySamplesError:
                raise
            except ValueError as error:
                errors.append(error)
                self.failures[name_of(item) or ""] = str(error).removeprefix(f"{self.file.path}: ")
        if not results:
            raise errors[0]
        return results

    def untreated(self, treated: Iterable[str | None]) -> list[dict[str, str]]:
        if None in (names := set(treated)):
            return []
        unasked = "not asked for" if self._is_chosen else "no picture"
        return [
            {
                "series": each.name,
                "reason": "failed" if each.name in self.failures else each.reason or unasked,
            }
            for each in self.file.series
            if each.name not in names
        ]

    def _read(self, number: int | None) -> Member:
        image = with_missing(self.file.read(number, self.axes), self._missing)
        if not self._repeat_axis:
            return Member(number, self._names[number], image)
        first, *others = split_along(image, self._repeat_axis)
        return Member(number, self._names[number], as_new_file(first), tuple(others))

    def _wanted(self, origin: Origin, options: Options) -> list[int | None]:
        if options.series is not None:
            number = self.file.index_of(options.series)
            return [number if len(self.file.series) > 1 else None]
        tuned = Origin.of_record(options.applied) if self._was_tuned(origin, options) else None
        if tuned and tuned.series:
            return [*map(self.file.index_of, tuned.series)]
        return self.file.science

    @staticmethod
    def _was_tuned(origin: Origin, options: Options) -> bool:
        """Whether this is the very file that the applied report is about."""
        tuned = Origin.of_record(options.applied)
        return bool(tuned and tuned.fingerprint and not tuned.has_other_content_than(origin))

    def _relabel_as(self, report: dict[str, object]) -> None:
        """Older reports tell that axes were given only by differing from the file's."""
        if isinstance(axes := report.get("axes"), str) and axes != self.members[0].image.axes:
            self.axes, self.file = axes, self.file.afresh()
            self.members = self.each(self._read, self._names, self._names.get)
