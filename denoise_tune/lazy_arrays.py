"""Arrays that are not in memory, and the optional libraries behind them."""

from importlib import import_module
from typing import Any


class MissingExtraError(ImportError):
    """Dask or Zarr is not installed."""


def is_lazy(array: Any) -> bool:
    return type(array).__module__.partition(".")[0] in ("dask", "zarr") and hasattr(array, "dtype")


def extra(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{module} is not installed. Zarr stores and clusters need the extra "dask": run '
            'pip install ".[dask]" in the clone.'
        ) from error
