"""The codecs that an array needs and that are not installed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...lazy_arrays import extra
from .folders import document


def missing_codecs(array: Path) -> list[str]:
    """Asked of the registries, since zarr misses some of them only at the first chunk."""
    old = document(array, ".zarray")
    names = [codec["id"] for codec in (old.get("compressor"), *(old.get("filters") or ())) if codec]
    new = _names(document(array, "zarr.json").get("codecs", ()))
    return [n for n in names if not _in_numcodecs(n)] + [n for n in new if not _in_zarr(n)]


def _names(codecs: Any) -> Iterator[str]:
    for codec in codecs:
        yield codec["name"]
        if codec["name"] == "sharding_indexed":
            yield from _names(codec["configuration"]["codecs"])


def _in_numcodecs(name: str) -> bool:
    registry = extra("numcodecs.registry")
    return name in registry.codec_registry or name in registry.entries


def _in_zarr(name: str) -> bool:
    try:
        extra("zarr.registry").get_codec_class(name)
    except (ImportError, KeyError):
        return False
    return not name.startswith("numcodecs.") or _in_numcodecs(name.removeprefix("numcodecs."))
