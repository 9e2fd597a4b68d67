"""Where one input's result goes, given what is there already."""

from pathlib import Path
from typing import NamedTuple

from ..files import is_store, more_than_a_picture
from .destination import Destination
from .errors import FileFailure, WrongCall
from .options import Options
from .origin import Origin, stamp_on


class Output(NamedTuple):
    path: Path
    destination: Destination
    earlier: Origin | None  # of the result that is there
    reported: Origin | None  # of the report on it

    @classmethod
    def at(cls, destination: Destination, suffix: str) -> "Output":
        path = destination.image(suffix)
        destination = destination.for_image(path)
        reported = Origin.of_record(destination.report_on(path))
        earlier = (stamp_on(path) or reported) if path.exists() else None
        if earlier and reported and not earlier.series:  # Older stamps name no series.
            earlier = earlier._replace(series=reported.series)
        return cls(path, destination, earlier, reported)

    def series_lost_to(self, origin: Origin) -> list[str]:
        """The same file's images whose result this is, unless all are treated again."""
        earlier = self.earlier
        if not (earlier and origin.series) or earlier.has_other_content_than(origin):
            return []
        names = earlier.series or ["the file as one image"]
        return [] if set(names) <= set(origin.series) else names

    def is_done(self, origin: Origin, options: Options) -> bool:
        """Whether it is the finished result of this very input and these settings."""
        if not (earlier := self.earlier):
            return False
        if earlier.is_another_file_than(Path(origin.input)):
            raise FileFailure(
                f"{origin.input}: {self.path} is the result of {earlier.input}. "
                "Write elsewhere, with -o or --out-dir."
            )
        # A tuning is finished only once its report is written.
        records = [earlier, self.reported] if options.tunes else [earlier]
        is_same = all(each and each.fingerprint == origin.fingerprint for each in records)
        return is_same and earlier.is_whole(self.path)

    def warnings(self, origin: Origin) -> list[str]:
        """On what is replaced. More than a picture gives way only if it is our own work."""
        path, earlier = self.path, self.earlier
        is_own = earlier and earlier.is_unchanged(path)
        is_series = earlier and path.is_dir() and not is_store(path)
        kind = path.is_file() and not is_own and more_than_a_picture(path)
        if kind := kind or (
            is_series and earlier and earlier.was_edited(path) and "a DICOM series"
        ):
            why = "has changed since it was written" if earlier else "is no result of denoise-tune"
            raise WrongCall(
                f"{path} is {kind} that {why}, and replacing it would lose what it holds. "
                "Choose another name with -o, or remove it first"
            )
        if earlier is None:
            return [f"{path} is replaced. It was not made by denoise-tune."] * path.is_file()
        if earlier.has_other_content_than(origin):
            other = "an earlier version of" if earlier.input == origin.input else "another image,"
            return [f"{path} is replaced. It was made of {other} {earlier.input}."]
        if not is_own and path.is_file():
            return [f"{path} is replaced. It had changed since it was written."]
        if lost := self.series_lost_to(origin):
            return [f"{path} is replaced. It was the result for {', '.join(lost)}."]
        return []
