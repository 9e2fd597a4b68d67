"""Which input and settings made a result, so that no result is passed off as another's."""

import hashlib
import inspect
import json
import os
import secrets
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..files import dicom_files_in, digest_of, is_store
from ..noise.model import Noise
from .denoiser import own_denoiser
from .errors import blamed_on
from .options import Options

# These change no file's content, or count by what they name.
_INCIDENTAL = {
    *("output", "out_dir", "skip_existing", "max_samples", "json", "quiet", "jobs", "scheduler"),
    *("several_inputs", "unused", "apply", "applied", "truth"),
    *("repeat", "dark", "flat_field"),
    *("view", "port", "no_browser", "timeout"),
}


class Origin(NamedTuple):
    input: str  # the path, as it was given
    fingerprint: dict[str, str] | None  # SHA-256 of "input" and of "settings"
    series: list[str] | None = None  # the images that were treated, if not the file as one

    @classmethod
    def of_run(cls, path: Path, options: Options) -> "Origin":
        return cls(str(path), {"input": _digest(path), "settings": _settings_digest(options)})

    @classmethod
    def of_record(cls, record: Any) -> "Origin | None":
        """From a report. The oldest have no fingerprint."""
        if not (isinstance(record, dict) and isinstance(record.get("input"), str)):
            return None
        fingerprint, series = map(record.get, ("fingerprint", "series"))
        if isinstance(series, str):
            others = record.get("other_series")
            others = others if isinstance(others, list) else []
            series = [series, *(each.get("series") for each in others if isinstance(each, dict))]
        return cls(
            record["input"],
            fingerprint if isinstance(fingerprint, dict) else None,
            series if isinstance(series, list) else None,
        )

    def for_receipt(self) -> dict[str, Any]:
        return {
            "place": place_of(self.input),
            "fingerprint": self.fingerprint,
            "series": self.series,
        }

    def supersedes(self, receipted: dict[str, Any]) -> bool:
        """Whether that is of the same file or the same bytes, and of no image that this omits."""
        if not (self.fingerprint and isinstance(theirs := receipted.get("fingerprint"), dict)):
            return False
        if self.series and not set(receipted.get("series") or [None]) <= set(self.series):
            return False
        is_same_content = theirs.get("input") == self.fingerprint["input"]
        return is_same_content or receipted.get("place") == place_of(self.input)

    def is_another_file_than(self, path: Path) -> bool:
        try:
            return not path.samefile(self.input)
        except (OSError, ValueError):  # moved, or named from another folder
            return False

    def has_other_content_than(self, other: "Origin") -> bool:
        if self.fingerprint and other.fingerprint:
            return self.fingerprint.get("input") != other.fingerprint.get("input")
        return self.input != other.input and self.is_another_file_than(Path(other.input))


def place_of(path: Path | str) -> str:
    """A digest, so that a shared folder does not tell where its input lies."""
    return hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()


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
    if options.recipes:
        settings["recipes"] = _digest(options.recipes)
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
    is_series = path.is_dir() and not is_store(path)
    return digest_of(path, dicom_files_in(path) if is_series else None)
