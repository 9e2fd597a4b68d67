"""Which arrays of a file are measured images, and which only describe them.

The first witness that speaks decides: the shape, what the file declares, the name, the values.
Where none does, the array is science.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..record import Array, Series

SCIENCE = "science"
# An array with a shorter side is taken for a table.
SHORTEST_SIDE = 8
# Values are not looked at if that would mean decoding more bytes than this.
MOST_DECODED = 2**26
_BAND_SAMPLES = 2**16
# Fewer pixels than this prove nothing.
_FEWEST = 16

# These words mean the same wherever they stand in a name.
_WORDS = {
    "a mask": "[a-z]*mask|msk|bpm",
    "flags": "[a-z]*dq|[a-z]*flag",
    "uncertainties": "(i|inv|co)?var(iance)?|varmap|(flux|sci|stat|sys|std)?err(or)?|errmap"
    "|unc|uncert[a-z]*|stddev",
    "weights": "[a-z]*wht|weight(map)?",
    "labels": "segmentation|segmap",
    "a distortion table": "imarr|wcsdvarr",
    "coordinates": "latitude|longitude",
    "a thumbnail": "thumbnail",
}
# These do so only at its end: `flux_sigma`, but not `label_free` or `noisy_sigma25`.
_LAST_WORDS = {
    "flags": "qual(ity)?",
    "uncertainties": "sig(ma)?|std|rms|stat",
    "labels": "label|seg",
    "coordinates": "lat|lon",
}
# And these only alone: `AREA`, but not `area_detector` or `real_time`.
_WHOLE_NAMES = {
    SCIENCE: "sci",
    "a map of coverage": "con|ctx|samp|(exp(osure)? ?)?time|(pix(el)? ?)?area",
}
_SAYS_NOTHING = re.compile(r"data|values?|array|\d+", re.IGNORECASE)


class Band(NamedTuple):
    """Neighbouring rows from the middle of an array, which lie together in its memory."""

    part: tuple[int | slice, ...]
    start: int  # in samples
    shape: tuple[int, ...]


class Candidate(NamedTuple):
    """An array that could be an image, with what is known of it."""

    series: Series
    title: str  # its name or path in the file
    load: Callable[[Band], Array | None]
    declared: str = ""  # SCIENCE, or what else the file says that it is


def judged(candidates: Sequence[Candidate], *, names_all_science: bool = False) -> list[Series]:
    """Each one's series, marked as science or with what it is taken for.

    With `names_all_science`, a file that calls any array science is taken to name them all.
    """
    roles = [
        "a table"
        if sorted(each.series.shape)[-2] < SHORTEST_SIDE
        else each.declared or role_by_name(each.title)
        for each in candidates
    ]
    if names_all_science and SCIENCE in roles:
        roles = [role or "a companion of the science image" for role in roles]
    # Values are the weakest witness, so they never leave a file without an image.
    if roles.count(SCIENCE) + roles.count("") > 1:
        seen = [role or _role_by_band(each) for role, each in zip(roles, candidates, strict=True)]
        roles = seen if {SCIENCE, ""} & set(seen) else roles
    return [
        each.series
        if role in (SCIENCE, "")
        else each.series._replace(is_science=False, reason=role)
        for role, each in zip(roles, candidates, strict=True)
    ]


def role_by_name(path: str) -> str:
    """By the last name of a path. Its group speaks for a name like `data`."""
    *groups, name = path.split("/")
    if groups and _SAYS_NOTHING.fullmatch(name):
        return _role_among(_WORDS, _words(groups[-1])[-1:])
    words = _words(name)
    whole = " ".join(word for word in words if not word.isdigit())
    return (
        _role_among(_WORDS, words)
        or _role_among(_LAST_WORDS, [*words[-1:], whole])
        or _role_among(_WHOLE_NAMES, [whole])
    )


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _role_among(patterns: dict[str, str], words: list[str]) -> str:
    for role, pattern in patterns.items():
        if any(re.fullmatch(f"({pattern})s?", word) for word in words):
            return role
    return ""


def _role_by_band(candidate: Candidate) -> str:
    if (band := _middle_band(candidate.series.shape)) is None:
        return ""
    try:
        values = candidate.load(band)
    except Exception:  # Reading the image will name the damage, and the others are still listed.
        return ""
    return "" if values is None else role_by_values(values.reshape(*band.shape[:2], -1)[..., 0])


def _middle_band(shape: tuple[int, ...]) -> Band | None:
    planes = [at for at in range(len(shape) - 1) if min(shape[at : at + 2]) >= SHORTEST_SIDE]
    if not planes or (row := math.prod(shape[planes[-1] + 1 :])) > _BAND_SAMPLES:
        return None
    *frames, height = shape[: planes[-1] + 1]
    rows = min(height, max(SHORTEST_SIDE, _BAND_SAMPLES // row))
    frame, top = [length // 2 for length in frames], (height - rows) // 2
    start = 0
    for index, length in zip([*frame, top], shape, strict=False):
        start = start * length + index
    return Band((*frame, slice(top, top + rows)), start * row, (rows, *shape[planes[-1] + 1 :]))


def role_by_values(plane: Array) -> str:
    """Flags or labels, if these are whole numbers that no noisy measurement would give.

    Few levels prove nothing, since a dim image of photon counts has as few.
    """
    if plane.dtype.kind == "f" and not (
        np.all(np.abs(plane) < 2**53) and np.all(plane == np.rint(plane))
    ):
        return ""
    return "flags" if _are_bits(plane) else "labels" if _are_regions(plane) else ""


def _are_bits(plane: Array) -> bool:
    """Counts reach a level by way of those below it. Flags leap to a power of two."""
    levels: Any
    levels, counts = np.unique(plane[plane > 0], return_counts=True)
    levels = [int(level) for level in levels]
    bits = np.array([level.bit_count() for level in levels])
    leaps = sum(
        counts[at]
        for at in np.flatnonzero(bits == 1)
        if levels[at] >= 4 * levels[0] and levels[at] >= 2 * levels[at - 1]
    )
    total = counts.sum()
    return bool(leaps >= max(_FEWEST, total / 10) and counts[bits > 3].sum() <= total / 10)


def _are_regions(plane: Array) -> bool:
    """Noise leaves pixels that differ from all four neighbours. Labels have next to none.

    They are 1 in 15 of the pixels on a border if the noise is a tossed coin, and more otherwise.
    """
    inner = plane[1:-1, 1:-1]
    around = plane[:-2, 1:-1], plane[2:, 1:-1], plane[1:-1, :-2], plane[1:-1, 2:]
    unlike = np.sum([inner != each for each in around], axis=0)
    border, lone = np.count_nonzero(unlike), np.count_nonzero(unlike == 4)
    # A smooth or enlarged picture has few lone pixels too, but it has borders everywhere.
    return bool(4 * _FEWEST <= border <= inner.size / 3 and lone <= border / 200)
