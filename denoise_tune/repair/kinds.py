"""The names of the repairs. Importing them loads no numerical library."""

from typing import Any

HOT_PIXELS, STRIPES, AUTO = "hot-pixels", "stripes", "auto"
KINDS = (HOT_PIXELS, STRIPES)


def asked_for(repair: Any) -> tuple[str, ...]:
    """The names in what a user gave."""
    names = repair.split(",") if isinstance(repair, str) else () if repair is None else repair
    if not (isinstance(names, list | tuple | set) and all(isinstance(n, str) for n in names)):
        raise TypeError(f'repair must be a name such as "auto", or a list of them, not {repair!r}.')
    names = [name.strip().lower() for name in names]
    if unknown := [name for name in names if name not in (*KINDS, AUTO)]:
        raise ValueError(
            f"There is no repair {unknown[0]!r}: choose from {', '.join(KINDS)} and {AUTO}."
        )
    return tuple(name for name in (*KINDS, AUTO) if name in names)
