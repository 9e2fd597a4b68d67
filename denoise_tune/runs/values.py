"""The values that flags take, read from text. Each error says what to write instead."""

import math
import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..denoisers.table import BUILT_IN
from ..noise.table import model_names
from ..ranges import Range
from ..repair.kinds import asked_for

# Rounding alone leaves σ = 1/√12 ≈ 0.29, so less than this cannot be meant in whole levels.
LEAST_SIGMA_IN_LEVELS = 0.3
# Far finer than a risk curve can tell apart. More is a slip, and would run for hours.
MOST_STRENGTHS = 10_000

Value = int | float | bool | str | None
CONSTANTS = {"true": True, "false": False, "none": None}


class BadValue(ArgumentTypeError):
    """Of this class, since argparse passes on no other's message."""


@dataclass(frozen=True)
class Sigma:
    """A σ as it was typed. Its units are known only once the file has been read."""

    text: str
    number: float

    def share(self, *, integer_file: bool) -> float | None:
        """The share of full scale that is meant, or None if `number` is in the file's units."""
        if self.text.endswith("%"):
            return self.number / 100
        if integer_file and self.number < LEAST_SIGMA_IN_LEVELS:
            return self.number
        return None


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def sigma(text: str) -> Sigma | str:
    """A σ, or the text itself if it is no number: in `--sigma noisy.png` it is the image."""
    return noise_level(text) if is_number(text.strip().removesuffix("%")) else text


def noise_level(text: str) -> Sigma:
    return Sigma(text.strip(), _number(text.strip().removesuffix("%"), "σ"))


def one_of(*choices: str) -> Callable[[str], str]:
    def chosen(text: str) -> str:
        if text.lower() not in choices:
            raise BadValue(f"choose from {', '.join(choices)}, not '{text}'")
        return text.lower()

    return chosen


def model(text: str) -> str:
    return one_of(*model_names())(text)


def strengths(text: str) -> tuple[float, ...]:
    return tuple(_number(item, "λ", allow_zero=True) for item in _items(text, "5,10,20"))


def grid(text: str) -> tuple[float, ...]:
    """A list of λ, or LO:HI:N for N values in equal ratios."""
    if ":" not in text:
        return strengths(text)
    parts = text.split(":")
    if len(parts) != 3:
        raise BadValue(f"a range is LO:HI:N, such as 2:60:20, not '{text}'")
    low, high, count = _number(parts[0], "LO"), _number(parts[1], "HI"), _whole(parts[2], 2, "N")
    if low >= high:
        raise BadValue(f"LO must be below HI in LO:HI:N, not '{text}'")
    if count > MOST_STRENGTHS:
        raise BadValue(f"N must be at most {MOST_STRENGTHS}, not {count}")
    shares = (step / (count - 1) for step in range(count))
    return tuple(low ** (1 - share) * high**share for share in shares)


def denoiser(text: str) -> str:
    """A built-in denoiser's name, or module:function."""
    module, colon, function = text.partition(":")
    if not colon:
        if text.lower() not in BUILT_IN:
            raise BadValue(
                f"there is no denoiser '{text}'. Take one of {', '.join(BUILT_IN)}, "
                "or name a function as module:function"
            )
        return text.lower()
    if module.endswith(".py") or not all(
        re.fullmatch(r"[\w-]+", part) for part in f"{module}.{function}".split(".")
    ):
        raise BadValue(
            f"'{text}' is not module:function. For clean() in mine.py, in the current folder, "
            "write mine:clean"
        )
    return text


def parameter(text: str) -> tuple[str, tuple[Value, ...] | Range]:
    """NAME=LIST, NAME=LO:HI or NAME=LO:HI:N. Each value has the type that it is written in."""
    name, equals, listed = (part.strip() for part in text.partition("="))
    if not (equals and name.isidentifier()):
        raise BadValue(f"write NAME=LIST, such as h=5,10,20, not '{text}'")
    if len(ends := listed.split(":")) == 2 and all(map(is_number, ends)):
        try:
            return name, Range(*map(float, ends))
        except ValueError as error:
            raise BadValue(str(error).rstrip(".")) from error
    if ":" in listed and is_number(listed.partition(":")[0]):
        steps = grid(listed)
        whole = tuple(map(round, steps))
        typed_whole = all(part.strip().isdecimal() for part in listed.split(":"))
        return name, whole if typed_whole and all(map(math.isclose, steps, whole)) else steps
    items = [item.strip() for item in listed.split(",") if item.strip()]
    if not items:
        raise BadValue(f"the list is empty. Give values such as {name}=5,10,20")
    # By their spelling, since Python takes true and 1 for equal.
    return name, tuple({repr(value): value for value in map(_value, items)}.values())


def letters(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z]+", text):
        raise BadValue(f"write a letter for each axis, such as Z or ZYX, not '{text}'")
    return text.upper()


def repairs(text: str) -> tuple[str, ...]:
    try:
        return asked_for(text)
    except ValueError as error:
        raise BadValue(str(error).rstrip(".")) from error


def series(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def area(text: str) -> tuple[int, ...]:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) not in (4, 5) or not all(map(str.isdecimal, parts)):
        raise BadValue(f"an area is X,Y,W,H in pixels, such as 40,10,64,64, not '{text}'")
    return (*map(int, parts), 0)[:5]


def factor(text: str) -> float:
    return _number(text, "the factor")


def seconds(text: str) -> float:
    return _number(text, "the time")


def budget(text: str) -> int:
    return _whole(text, 1, "the budget")


def port(text: str) -> int:
    if (number := _whole(text, 0, "the port")) >= 2**16:
        raise BadValue(f"the port must be under 65536, not {number}")
    return number


def gain(text: str) -> float:
    return _number(text, "the gain")


def offset(text: str) -> float:
    if not (is_number(text) and math.isfinite(float(text))):
        raise BadValue(f"the offset must be a finite number, not '{text}'")
    return float(text)


def marker(text: str) -> float | None:
    """NaN and the infinities are always missing, and need no marker."""
    if not is_number(text):
        raise BadValue(f"give the value that marks a missing pixel, such as 0, not '{text}'")
    return float(text) if math.isfinite(float(text)) else None


def alphas(text: str) -> tuple[float, ...]:
    return tuple(dict.fromkeys(_number(item, "α") for item in _items(text, "0.1,0.3,0.5")))


def draws(text: str) -> int:
    count = _whole(text, 2, "the number of draws")
    if count % 2:
        raise BadValue(f"draws come in pairs: give {count + 1}, not {count}")
    return count


def curve(text: str) -> str:
    """A curve's name, spelled as the reports spell it."""
    name = text.strip().lower()
    alpha = name.removeprefix("cb-")
    return f"cb-{float(alpha):g}" if alpha != name and is_number(alpha) else name


def seed(text: str) -> int:
    return _whole(text, 0, "the seed")


def jobs(text: str) -> int:
    return _whole(text, 1, "the number of jobs")


def sample_limit(text: str) -> int:
    """A count, which may be written as 2e9."""
    if not (is_number(text) and 1 <= float(text) < math.inf and float(text).is_integer()):
        raise BadValue(f"the limit must be a whole number such as 2e9, not '{text}'")
    return int(float(text))


def path(text: str) -> Path:
    if not text:
        raise BadValue("the name is empty")
    return Path(text)


def output_file(text: str) -> Path:
    is_folder = text.endswith(("/", os.sep)) or os.path.isdir(text)  # noqa: PTH112 (never raises)
    if is_folder and Path(text).suffix.lower() != ".zarr":
        raise BadValue(f"{text} is a folder. Name a file, or use --out-dir")
    return path(text)


def _value(text: str) -> Value:
    if not is_number(text):
        if all(map(is_number, text.split())):
            raise BadValue(f"values take commas between them: {','.join(text.split())}")
        return CONSTANTS.get(text.lower(), text)
    if not math.isfinite(float(text)):  # a report could not record it
        raise BadValue(f"a number must be finite, not '{text}'")
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


def _items(text: str, example: str) -> list[str]:
    items = text.replace(",", " ").split()
    if not items:
        raise BadValue(f"the list is empty. Give values such as {example}")
    return items


def _number(text: str, name: str, *, allow_zero: bool = False) -> float:
    value = float(text) if is_number(text) else math.nan
    if not math.isfinite(value) or value < 0 or (value == 0 and not allow_zero):
        wanted = "finite number, zero or more" if allow_zero else "positive, finite number"
        raise BadValue(f"{name} must be a {wanted}, not '{text}'")
    return abs(value)  # "-0" is plain zero


def _whole(text: str, least: int, name: str) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise BadValue(f"{name} must be a whole number, {least} or more, not '{text}'")
    return int(text)
