"""Arrays that fail where their folder is not to be seen. Importing this needs zarr.

Left alone, zarr reads a missing folder as fill values, and makes a new one to write in.
"""

import socket
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal

import zarr
from zarr.storage import LocalStore

from .folders import is_store
from .visibility import fingerprint


def open_guarded(folder: Path, mode: Literal["r", "r+"]) -> Any:
    # In full, since a cluster's workers may be in another folder.
    return zarr.open_array(GuardedStore(folder.absolute(), read_only=mode == "r"), mode=mode)


class GuardedStore(LocalStore):  # type: ignore[misc]
    """One array's folder. One that is written has a random name, which no other folder has."""

    expected: str | None = None  # the fingerprint, in a copy that was sent to another process

    @cached_property
    def _fingerprint(self) -> str:
        return self.expected or fingerprint(self.root)

    def __getstate__(self) -> dict[str, Any]:
        expected = self._fingerprint if self.read_only else None
        return vars(self) | {"expected": expected}

    async def get(self, *arguments: Any, **options: Any) -> Any:
        if self.expected:
            _check_same(self.root, self.expected)
        content = await super().get(*arguments, **options)
        if content is None:
            _check_there(self.root)
        return content

    async def set(self, *arguments: Any, **options: Any) -> None:
        _check_there(self.root)
        await super().set(*arguments, **options)


def _check_there(folder: Path) -> None:
    if not is_store(folder):
        raise ValueError(f"a worker on {socket.gethostname()} does not see the store {folder}")


@lru_cache
def _check_same(folder: Path, expected: str) -> None:
    _check_there(folder)
    if fingerprint(folder) != expected:
        raise ValueError(f"a worker on {socket.gethostname()} sees another store at {folder}")
