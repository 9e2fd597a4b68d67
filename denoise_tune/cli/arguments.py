"""From the words of a call to its options, with the checks that read no file."""

import difflib
import os
import re
from collections.abc import Sequence
from itertools import takewhile

from ..runs import values
from ..runs.consistency import checked
from ..runs.errors import WrongCall
from ..runs.options import Call, Options
from ..version import VERSION
from .flags import make_parser

LIST_FLAGS = ("--lambdas", "--alphas", "--lam", "--param")


def parse(argv: Sequence[str]) -> Call | str:
    """The call that `argv` makes, or the text that answers --help or --version."""
    parser = make_parser()
    words = list(takewhile(lambda word: word != "--", argv))
    given, rest = parser.parse_known_args(_with_negatives_attached(words))
    flags = vars(given)
    if flags.pop("help"):
        return parser.format_help()
    if flags.pop("version"):
        return f"{parser.prog} {VERSION}"
    if unknown := [word for word in rest if word.startswith("-")]:
        raise WrongCall(_no_such_option(unknown[0], parser.format_help()))
    _check_commas(words)

    names = [*flags.pop("images"), *rest, *argv[len(words) + 1 :]]
    if isinstance(given.sigma, str):
        names, given.sigma = _with_image_after_sigma(names, given.sigma, argv), None
    if not (names or given.view):
        raise WrongCall("name an image, as in: denoise-tune noisy.png. See denoise-tune --help")
    typed = {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
    typed |= {name: tuple(value) for name, value in typed.items() if isinstance(value, list)}
    options = checked(Options(**typed), typed)
    try:
        return Call(tuple(map(values.path, names)), options)
    except values.BadValue as error:
        raise WrongCall(f"IMAGE: {error}") from error


def _with_negatives_attached(argv: Sequence[str]) -> list[str]:
    """argparse takes "-1e3" or "-1,2" for a flag, and its error would miss the cause."""
    words: list[str] = []
    for word in argv:
        negative = re.match(r"-(\.?\d|inf|nan)", word, re.IGNORECASE)
        if negative and words and re.fullmatch(r"--[a-z-]+", words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _no_such_option(word: str, help_text: str) -> str:
    known = sorted(set(re.findall(r"--([a-z][a-z-]+)", help_text)))
    typed = word.partition("=")[0].lstrip("-").lower()
    close = difflib.get_close_matches(typed, known, n=1, cutoff=0.65)
    hint = f"Did you mean --{close[0]}?" if close else "See denoise-tune --help"
    return f"there is no option {word}. {hint}"


def _check_commas(words: Sequence[str]) -> None:
    """In `--lambdas 5 10 20`, all but the first number would be taken for images."""

    def is_stray_number(word: str) -> bool:
        return all(map(values.is_number, word.strip(",").split(","))) and not os.path.lexists(word)

    for at, word in enumerate(words):
        if word in LIST_FLAGS and (strays := list(takewhile(is_stray_number, words[at + 2 :]))):
            listed = ",".join(item.strip(",") for item in (words[at + 1], *strays))
            raise WrongCall(f"{word} takes its values with commas and no spaces: {word} {listed}")


def _with_image_after_sigma(names: list[str], word: str, argv: Sequence[str]) -> list[str]:
    """What follows --sigma and is no number is an image, unless it is plainly a mistyped σ."""
    if word not in argv or not word or (names and not os.path.lexists(word)):
        raise WrongCall(f"--sigma: σ must be a number such as 25 or 10%, not '{word}'")
    return sorted([*names, word], key=argv.index)
