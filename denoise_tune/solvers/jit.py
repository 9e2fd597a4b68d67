"""How kernels are compiled, and whether that is still to be done."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts (`_nrt`), passing arrays between steps is free, which halves the time.
# The price is that callers allocate.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _LabelledFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Machine code that says what it was compiled from.

    Numba writes its index first and reuses the names of its data files. If the second write fails,
    a new index points at the code of an older source.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, ((self._version, self._source_stamp, key), data))

    def load(self, key: Any) -> Any:
        label, data = super().load(key) or (None, None)
        return data if label == (self._version, self._source_stamp, key) else None


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so a damaged file or a full disk just means compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling meets damage with errors of every class.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code where that is possible."""
    compiled = numba.njit(**OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # No folder for a cache can be written.
        compiled._cache = _ForgivingCache(function)  # what `cache=True` does, with Numba's class
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A step of a kernel. It must sit in that kernel's file, which is all the cache watches."""
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)
    return cast(Function, compiled)


def is_ready(compiled: Any) -> bool:
    """Whether a kernel is in memory or in the cache."""
    if getattr(compiled, "signatures", True):
        return True
    try:
        # Numba has no public way to look into its cache without compiling.
        return bool(compiled._cache._cache_file._load_index())
    except Exception:  # no cache, or a damaged one
        return False
