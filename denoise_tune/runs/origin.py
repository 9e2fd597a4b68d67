"""Which input and settings made a result, so that no result is passed off as another's."""

import hashlib
import inspect
import json
import os
import secrets
import sys
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..files import atomic_path, dicom_files_in, is_own_folder, is_store
from ..noise.model import Noise
from .denoiser import own_denoiser
from .errors import blamed_on
from .options import Options

_ATTRIBUTE = "user.denoise-tune.origin"
# These change no file's content, or count by what they name.
_INCIDENTAL = {
    *("output", "out_dir", "skip_existing", "max_samples", "json", "quiet", "jobs", "scheduler"),
    *("several_inputs", "unused", "apply", "applied", "truth"),
    *("repeat", "dark", "flat_field"),
    *("view", "port", "no_browser"),
}


class Origin(NamedTuple):
    input: str  # the path, as it was given
    fingerprint: dict[str, str] | None  # SHA-256 of "input" and of "settings"
    series: list[str] | None = None  # the images that were treated, if not the file as one
    written: list[int] | None = None  # the result's bytes and time, in a stamp

    @classmethod
    def of_run(cls, path: Path, options: Options) -> "Origin":
        return cls(str(path), {"input": _digest(path), "settings": _settings_digest(options)})

    @classmethod
    def of_record(cls, record: Any) -> "Origin | None":
        """From a report or a stamp. The oldest reports have no fingerprint."""
        if not (isinstance(record, dict) and isinstance(record.get("input"), str)):
            return None
        fingerprint, series, written = map(record.get, ("fingerprint", "series", "written"))
        if isinstance(series, str):  # in a report
            others = record.get("other_series")
            others = others if isinstance(others, list) else []
            series = [series, *(each.get("series") for each in others if isinstance(each, dict))]
        return cls(
            record["input"],
            fingerprint if isinstance(fingerprint, dict) else None,
            series if isinstance(series, list) else None,
            written if isinstance(written, list) and len(written) == 2 else None,
        )

    def is_whole(self, output: Path) -> bool:
        """Whether the result has lost nothing, as far as that can be told."""
        size = _size_and_time(output)[0]
        if output.is_dir():
            is_known = is_store(output) or (self.written is not None and self.written[0] == size)
            return is_known and is_own_folder(output)
        return size > 0

    def was_edited(self, output: Path) -> bool:
        """Whether a part of it is newer than the stamp. One that is only missing is not."""
        return self.written is not None and _size_and_time(output)[1] > self.written[1]

    def is_unchanged(self, output: Path) -> bool:
        return self.written in (None, _size_and_time(output))

    def is_another_file_than(self, path: Path) -> bool:
        try:
            return not path.samefile(self.input)
        except (OSError, ValueError):  # moved, or named from another folder
            return False

    def has_other_content_than(self, other: "Origin") -> bool:
        if self.fingerprint and other.fingerprint:
            return self.fingerprint.get("input") != other.fingerprint.get("input")
        return self.input != other.input and self.is_another_file_than(Path(other.input))


def stamp(finished: Path, output: Path, origin: Origin, *, needs_file: bool) -> None:
    """Note the origin on a result that is about to become `output`. Its bytes stay as they are.

    Where the file system has no extended attributes, a hidden file holds it, if it is needed.
    """
    text = json.dumps(origin._replace(written=_size_and_time(finished))._asdict()).encode()
    with suppress(OSError):  # then the result is only made again when it could have been skipped
        _hidden_stamp(output).unlink(missing_ok=True)
    if sys.platform == "linux":
        with suppress(OSError):
            return os.setxattr(finished, _ATTRIBUTE, text)
    if needs_file:
        with suppress(OSError), atomic_path(_hidden_stamp(output)) as partial:
            partial.write_bytes(text)


def _size_and_time(result: Path) -> list[int]:
    if result.is_dir():  # A store keeps an inventory of its own.
        slices = [each.stat() for each in dicom_files_in(result)]
        return [sum(s.st_size for s in slices), max((s.st_mtime_ns for s in slices), default=0)]
    status = result.stat()
    return [status.st_size, status.st_mtime_ns]


def stamp_on(output: Path) -> Origin | None:
    if sys.platform == "linux":
        with suppress(OSError, ValueError):
            return Origin.of_record(json.loads(os.getxattr(output, _ATTRIBUTE)))
    with suppress(OSError, ValueError):
        return Origin.of_record(json.loads(_hidden_stamp(output).read_bytes()))
    return None


def _hidden_stamp(output: Path) -> Path:
    return output.with_name(f".{output.name}.origin")


def _settings_digest(options: Options) -> str:
    # Only what is set, so that a flag added in a later release does not outdate every result.
    settings = {
        name: value
        for name, value in asdict(replace(options, objects={}, applied=None)).items()
        if name not in _INCIDENTAL and value is not False and value not in (None, (), {})
    }
    if options.truth:
        with blamed_on(options.truth):
            settings["truth"] = _digest(options.truth)
    for number, path in enumerate(options.further_files):
        with blamed_on(path):
            settings[f"file {number}"] = [
                path == options.dark,
                path in options.repeat,
                _digest(path),
            ]
    if options.applied:
        settings["applied"] = options.applied["stored"]
        if others := options.applied.get("other_series"):
            settings["other_series"] = [each["stored"] for each in others]
    settings |= {f"{name} object": _described(each) for name, each in options.objects.items()}
    if own := own_denoiser(options):
        with suppress(OSError, TypeError):  # a compiled function has no source
            settings["source"] = _digest(Path(inspect.getfile(inspect.unwrap(own.function))))
    return hashlib.sha256(json.dumps(settings, sort_keys=True, default=repr).encode()).hexdigest()


def _described(given: Any) -> Any:
    """A model or functions from Python."""
    if isinstance(given, list | tuple):
        return list(map(_described, given))
    if callable(given):
        # What a function does may hang on any variable, so its result is never taken as done.
        return secrets.token_hex()
    return given.to_dict() if isinstance(given, Noise) else given


def _digest(path: Path) -> str:
    """Of a file's bytes, or of the names and bytes of a store's files or a series' slices."""
    if not path.is_dir():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    total = hashlib.sha256()
    members = filter(Path.is_file, path.rglob("*")) if is_store(path) else dicom_files_in(path)
    for member in sorted(members):
        total.update(os.fsencode(f"{member.relative_to(path).as_posix()}\0{_digest(member)}"))
    return total.hexdigest()
