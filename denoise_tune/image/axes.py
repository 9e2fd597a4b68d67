"""A letter for each axis: as a user gives them, or from the names that an array has."""

from typing import Any

from .record import Colour

_AXIS_NAMES = {
    "Y": "y lat latitude row height line northing",
    "X": "x lon long longitude col column width easting",
    "C": "c ch chan channel band wavelength lambda color colour rgba",
    "S": "s rgb",
    "T": "t time timepoint date frame",
    "Z": "z depth slice plane level altitude",
}
_LETTERS = {name: letter for letter, names in _AXIS_NAMES.items() for name in names.split()}
_UNKNOWN = "?"


def checked_axes(axes: str, shape: tuple[int, ...], prefix: str = "") -> str:
    """`prefix` begins a refusal, as a file's name does."""
    if not isinstance(axes, str):
        raise TypeError(f'axes must be a string such as "ZYX", not {type(axes).__name__}.')
    letters, given = axes.upper(), f'{prefix}axes="{axes}"'
    if len(letters) != len(shape) or not letters.isalpha():
        raise ValueError(f"{given} needs one letter for each axis of shape {shape}.")
    if not letters.count("Y") == letters.count("X") == 1 or max(map(letters.count, "CS")) > 1:
        raise ValueError(f"{given} must name Y and X once, and C and S at most once.")
    return letters


def colour_of(axes: str, shape: tuple[int, ...]) -> Colour:
    samples = shape[axes.index("S")] if "S" in axes else 1
    return "grey" if samples == 1 else "rgb" if samples == 3 else "bands"


def named_axes(array: Any, names: Any = None) -> str | None:
    """The axes by these names or OME-Zarr axes, or by a Zarr array's own. None if it has none.

    Raises ValueError if there are names, but they do not tell the rows and columns.
    """
    sources = (
        names,
        getattr(getattr(array, "metadata", None), "dimension_names", None),
        getattr(array, "attrs", {}).get("_ARRAY_DIMENSIONS"),
    )
    described = [
        [axis if isinstance(axis, dict) else {"name": axis} for axis in source]
        for source in sources
        if isinstance(source, list | tuple | str) and len(source) == array.ndim and any(source)
    ]
    for axes in described:
        if letters := _letters_of(axes):
            return letters.replace("C", "S") if _is_photograph(axes, letters, array) else letters
    if described and array.ndim > 2:
        listed = ", ".join(str(axis.get("name")) for axis in described[0])
        raise ValueError(
            f"the axis names ({listed}) of shape {array.shape} do not tell which are rows and "
            "columns; give a letter for each with --axes (axes= in Python), such as "
            f"{'Q' * (array.ndim - 3)}ZYX or {'Q' * (array.ndim - 3)}YXC"
        )
    return None


def _letters_of(axes: list[dict[str, Any]]) -> str | None:
    names = [str(axis.get("name")).strip().lower() for axis in axes]
    letters = [_letter(name, axis.get("type")) for name, axis in zip(names, axes, strict=True)]
    for letter in "YX":
        if letter.lower() in names:  # Beside y and x, a row and a column count tiles or wells.
            pairs = zip(names, letters, strict=True)
            letters = ["Q" if at == letter != name.upper() else at for name, at in pairs]

    missing = [letter for letter in "YX" if letter not in letters]
    left = [at for at, letter in enumerate(letters) if letter == _UNKNOWN]
    if len(axes) == 2:
        left = [at for at, letter in enumerate(letters) if letter not in "YX"]
    elif len(left) > len(missing):
        left = [at for at in left if axes[at].get("type") == "space"]
    if len(left) == len(missing):
        for at, letter in zip(left, missing, strict=True):
            letters[at] = letter
    if not letters.count("Y") == letters.count("X") == 1:
        return None

    spare = iter("IQRABDEF")
    return "".join(
        next(spare, "Q") if letter in (_UNKNOWN, "Q", *letters[:at]) else letter
        for at, letter in enumerate(letters)
    )


def _is_photograph(axes: list[dict[str, Any]], letters: str, array: Any) -> bool:
    """As in (height, width, channel). Microscopes and maps name y and x, bands, or a type."""
    names = [str(axis.get("name")).lower().removesuffix("s") for axis in axes]
    three_colours = array.shape[-1] == 3 and names[-1] in ("channel", "color", "colour")
    is_measured = {"y", "x"} <= set(names) or "type" in axes[-1] or "S" in letters
    return three_colours and letters.endswith("C") and not is_measured


def _letter(name: str, kind: Any) -> str:
    """What an axis is. Its OME-Zarr type counts for more than its name."""
    letter = _LETTERS.get(name) or _LETTERS.get(name.removesuffix("s"), _UNKNOWN)
    if kind == "space":
        return letter if letter in "ZYX" else _UNKNOWN
    return {"channel": "C", "time": "T"}.get(str(kind), letter)
