"""Arrays that are not in memory, and the optional libraries behind them."""

import sys
from importlib import import_module
from typing import Any

# The last Python for which a library has wheels. On later ones, its extra leaves it out.
LAST_PYTHON = {"pylibCZIrw": (3, 13)}


class MissingExtraError(ImportError):
    """A library of an extra is not installed."""


def is_lazy(array: Any) -> bool:
    return type(array).__module__.partition(".")[0] in ("dask", "zarr") and hasattr(array, "dtype")


def extra(module: str, name: str = "dask", needed_by: str = "Zarr stores and clusters") -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        if (last := LAST_PYTHON.get(module)) and sys.version_info[:2] > last:
            python = f"Python {last[0]}.{last[1]}"
            raise MissingExtraError(
                f'{module} is not installed. {needed_by} need it, and the extra "{name}" has it '
                f"only up to {python}: use that Python, try pip install {module}, or export the "
                "file as OME-TIFF."
            ) from error
        raise MissingExtraError(
            f'{module} is not installed. {needed_by} need the extra "{name}": run '
            f'pip install ".[{name}]" in the clone.'
        ) from error
