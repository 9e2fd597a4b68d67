"""Arrays that are not in memory, and the optional libraries behind them."""

from importlib import import_module
from typing import Any


class MissingExtraError(ImportError):
    """A library of an extra is not installed."""


def is_lazy(array: Any) -> bool:
    return type(array).__module__.partition(".")[0] in ("dask", "zarr") and hasattr(array, "dtype")


def extra(module: str, name: str = "dask", needed_by: str = "Zarr stores and clusters") -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{module} is not installed. {needed_by} need the extra "{name}": run '
            f'pip install ".[{name}]" in the clone.'
        ) from error
