"""All that an OME-Zarr image holds besides its levels: labels, tables and groups' metadata."""

import shutil
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path

from ...lazy_arrays import extra
from ..atomic import UNFINISHED
from .folders import document


def copy_members(source: Path, target: Path, left_out: Collection[Path]) -> None:
    """Byte for byte, so no codec is needed. Links are followed, since they would break."""
    for member in source.iterdir():
        if member.name.startswith(UNFINISHED) or member in left_out:
            continue
        if not member.is_dir():
            shutil.copyfile(member, target / member.name)
        elif member.is_symlink() and source.resolve().is_relative_to(member.resolve()):
            raise ValueError(f"{member} links to a folder around it, so it cannot be copied")
        else:
            (target / member.name).mkdir()
            copy_members(member, target / member.name, left_out)


def refresh_consolidated(store: Path, levels: Iterable[str]) -> None:
    """Groups may hold a copy of their arrays' metadata, which readers trust over the arrays."""
    groups = {store / parent for name in levels for parent in Path(name).parents}
    for group in sorted(groups, reverse=True):
        copy = document(group, "zarr.json").get("consolidated_metadata")
        if copy or document(group, ".zmetadata"):
            with warnings.catch_warnings(action="ignore"):  # that the input had it is enough
                extra("zarr").consolidate_metadata(group)
