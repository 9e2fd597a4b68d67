"""The name of a result. One that we choose replaces only our untouched result of the same input."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count, islice, takewhile
from pathlib import Path
from typing import Any

from ..files import (
    Readers,
    Receipt,
    atomic_path,
    check_outside_arrays,
    check_replaceable,
    claim,
    digest_of,
    is_read_only,
    more_than_a_picture,
)
from .destination import SERIES, Destination, real
from .errors import FileFailure, WrongCall
from .options import Options
from .origin import Origin, place_of
from .sidecars import sidecar_names, sidecars_to_copy
from .tuning_folder import TuningFolder


@dataclass(frozen=True)
class Output:
    """A place for the result of `origin`, and what is there already."""

    destination: Destination
    suffix: str
    origin: Origin
    options: Options

    @property
    def path(self) -> Path:
        return self.destination.image(self.suffix)

    def finished(self) -> "Output | None":
        """Where the whole result of this very input and these settings lies, if anywhere."""
        return next((each for each in self._earlier() if each._is_done()), None)

    def check(self) -> None:
        """Fail now, before the work, if the name that the user gave must not be written."""
        check_outside_arrays(self.path)
        if not self.destination.chosen_image:
            return
        if is_read_only(self.path):
            raise WrongCall(f"{self.path} is read-only. Choose another name with -o")
        check_replaceable(self.path)
        kind = self.path.is_file() and more_than_a_picture(self.path)
        if kind and not self._receipt.matches(self.path):
            known = self._receipt.digests
            why = "has changed since it was written" if known else "is no result of denoise-tune"
            raise WrongCall(
                f"{self.path} is {kind} that {why}, and replacing it would lose what it holds. "
                "Choose another name with -o, or remove it first"
            )
        for sidecar in self._sidecars_to_write():
            if not self._receipt.lets_replace(sidecar):
                raise WrongCall(f"{sidecar} is in the way. Move it, or choose another name with -o")

    @contextmanager
    def claimed(self) -> Iterator["Output"]:
        """The first name that may be written, which no other run takes meanwhile."""
        for each in chain(self._earlier(), filter(Output._may_be_free, self._alternatives())):
            with claim(each.path) as is_ours:
                # A copy, which reads the receipt afresh.
                if is_ours and (output := replace(each))._is_free():
                    yield output
                    return
        raise FileFailure(f"{self.path}: another run is writing it. Choose another name with -o.")

    @contextmanager
    def claimed_folder(self) -> Iterator[TuningFolder]:
        for folder in chain(self._explaining(), self._folders()):
            with claim(folder.path) as is_ours:
                if is_ours and folder.is_free_for(self.origin, self.path):
                    folder.remove()
                    yield folder
                    return

    def report(self) -> dict[str, Any] | None:
        folders = self._explaining()
        return next((each.report() for each in folders if each.is_of(self.origin)), None)

    def make_way(self, finished: Path, origin: Origin, readers: Readers) -> None:
        """For a result that is about to get its name, which no old report may stand beside."""
        if not self._is_free():  # Writing a large store takes hours.
            raise FileFailure(f"{self.path} was changed meanwhile, so it stays. Run this again.")
        for folder in self._outdated_folders():
            if folder.is_free_for(self.origin, self.path):
                folder.remove()
        copies, wanted = self._sidecars_to_write(), self._sidecars
        stay = [each for each in wanted if self._receipt.matches(each)]
        for sidecar in sidecar_names(self.path):
            if sidecar not in wanted and self._receipt.lets_replace(sidecar):
                sidecar.unlink(missing_ok=True)
        contents = {self.path: finished} | {each: wanted[each] for each in (*copies, *stay)}
        digests = {name: digest_of(content) for name, content in contents.items()}
        self._receipt.write(digests, origin.for_receipt(), readers)
        for sidecar in copies:
            with atomic_path(sidecar, readers.also_of(wanted[sidecar])) as unfinished:
                unfinished.write_bytes(wanted[sidecar].read_bytes())

    @cached_property
    def _receipt(self) -> Receipt:
        return Receipt.beside(self.path)

    @property
    def _sidecars(self) -> dict[Path, Path]:
        return sidecars_to_copy(Path(self.origin.input), self.path)

    def _sidecars_to_write(self) -> list[Path]:
        return [
            copy
            for copy, original in self._sidecars.items()
            if not (copy.is_file() and digest_of(copy) == digest_of(original))
        ]

    def _alternatives(self) -> Iterator["Output"]:
        yield self
        if self.destination.chosen_image:
            return
        name, series = self.destination.name, self.destination.series
        first = [] if series is None else [f"{name}_{SERIES}{series}"]
        for other in chain(first, (f"{name}_{number}" for number in count(2))):
            yield replace(self, destination=replace(self.destination, name=other))

    def _earlier(self) -> Iterator["Output"]:
        """Names that this input has had. Receipts outlast results, so a gap hides none."""

        def was_used(each: Output) -> bool:
            return bool(each._receipt.digests or os.path.lexists(each.path) or each._explaining())

        alternatives = self._alternatives()
        # The second may be the name for one series, which says nothing of those after it.
        first = list(islice(alternatives, 2))
        used = chain(first, takewhile(was_used, alternatives))
        own = [each for each in used if self.origin.supersedes(each._receipt.origin)]
        # A twin with the same bytes keeps its result, unless this one's name is taken.
        place, is_taken = place_of(self.origin.input), os.path.lexists(self.path)
        yield from (each for each in own if each._receipt.origin.get("place") == place)
        yield from (each for each in own if is_taken and each._receipt.origin.get("place") != place)

    def _is_done(self) -> bool:
        is_same = self._receipt.origin.get("fingerprint") == self.origin.fingerprint
        if not is_same or self._sidecars_to_write() or not self._receipt.matches(self.path):
            return False
        # A tuning is finished only once its report is written.
        folders = self._explaining()
        return not self.options.tunes or any(each.is_done(self.origin) for each in folders)

    def _may_be_free(self) -> bool:
        """As far as can be told without reading the result."""
        if self.destination.chosen_image or not os.path.lexists(self.path):
            return True
        is_read = real(self.path) in self.destination.spared
        return not is_read and self.origin.supersedes(self._receipt.origin)

    def _is_free(self) -> bool:
        if self.destination.chosen_image:
            self.check()
            return True
        # A scan must not come to lie beside another's directions, either.
        copies = self._sidecars_to_write()
        sidecars = [s for s in sidecar_names(self.path) if s in copies or s not in self._sidecars]
        present = list(filter(os.path.lexists, [self.path, *sidecars]))
        return (
            self._may_be_free()
            and (not present or self.origin.supersedes(self._receipt.origin))
            and self._receipt.lets_replace(*present)
            and all(each.is_free_for(self.origin, self.path) for each in self._outdated_folders())
        )

    def _folders(self) -> Iterator[TuningFolder]:
        spared = self.destination.spared
        return (TuningFolder(path, spared) for path in self.destination.folders_for(self.path))

    def _explaining(self) -> list[TuningFolder]:
        """The folders whose report is on a result of this name."""
        folders = self._folders()
        named = list(islice(folders, 3))  # Those that have no number can be missing.
        numbered = takewhile(lambda folder: os.path.lexists(folder.path), folders)
        return [each for each in chain(named, numbered) if each.explains() == self.path.name]

    def _outdated_folders(self) -> list[TuningFolder]:
        """A report of the treatment that is being applied still explains the image."""
        applied = (self.options.applied or {}).get("stored", ())
        return [f for f in self._explaining() if (f.report() or {}).get("treatment") != applied]
