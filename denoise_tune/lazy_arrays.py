"""Arrays that are not in memory, and the optional libraries behind them."""

from importlib import import_module
from typing import Any

_LETTERS = {name: name.upper() for name in "yxcstz"} | {"channel": "C", "band": "C"}


class MissingExtraError(ImportError):
    """Dask or Zarr is not installed."""


def is_lazy(array: Any) -> bool:
    return type(array).__module__.partition(".")[0] in ("dask", "zarr") and hasattr(array, "dtype")


def named_axes(array: Any, names: Any = None) -> str | None:
    """The axes by these names, or by a Zarr array's own, if y and x are among them."""
    names = (
        names
        or getattr(getattr(array, "metadata", None), "dimension_names", None)
        or getattr(array, "attrs", {}).get("_ARRAY_DIMENSIONS", ())
    )
    spare = iter("IQRABDEF")
    axes = "".join(_LETTERS.get(str(name).lower()) or next(spare, "Q") for name in names)
    return axes if len(axes) == array.ndim and axes.count("Y") == axes.count("X") == 1 else None


def extra(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{module} is not installed. Zarr stores and clusters need the extra "dask": run '
            'pip install ".[dask]" in the clone.'
        ) from error
