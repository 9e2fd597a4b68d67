"""From the words of a call to its options, with the checks that read no file."""

import argparse
import difflib
import os
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from ..denoisers.table import BLEND, FUSED_LASSO
from ..version import VERSION
from . import values
from .errors import WrongCall
from .flags import DEFAULT_ALPHAS, make_parser
from .options import Call, Options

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
    _check_together(given)
    if flags.pop("best"):
        _choose_best(given)
    _check_noise(given)
    given.param = tuple(given.param or ())
    _check_denoiser(given)
    given.unused = tuple(_unused(given))
    given.alphas, given.seed = given.alphas or DEFAULT_ALPHAS, given.seed or 0
    if given.denoiser in (None, FUSED_LASSO):  # the library knows the others' curves
        _check_select(given.select, given.alphas)
    try:
        return Call(tuple(map(values.path, names)), Options(**flags))
    except argparse.ArgumentTypeError as error:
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


def _check_together(given: argparse.Namespace) -> None:
    if not given.view and (given.port is not None or given.no_browser):
        raise WrongCall("--port and --no-browser are for the page, so they need --view")
    if given.add_noise and given.sigma is None:
        raise WrongCall("--add-noise needs to know how much: give a σ, such as --sigma 25")
    flags: tuple[str, ...] = (
        "apply",
        "lam",
        "lambdas",
        "joint",
        "param",
        "alphas",
        "draws",
        "select",
    )
    flags += ("best", "repair", "keep_flux", "error_map", "strength", "flat", "view")
    used = [flag.replace("_", "-") for flag in flags if getattr(given, flag) not in (None, False)]
    if used[:2] == ["lam", "joint"]:
        raise WrongCall(
            "--lam works plane by plane, so it cannot go with --joint. Use --apply, or give both "
            "strengths, as in --param lam=20 --param lam_depth=10"
        )
    if len(used) > 1 and used[0] in ("apply", "lam"):
        raise WrongCall(f"--{used[0]} tunes nothing, so it cannot go with --{used[1]}. Drop one")


def _choose_best(given: argparse.Namespace) -> None:
    """A flag that is given beside --best has its way."""
    given.denoiser = given.denoiser or BLEND
    given.joint = given.joint or (None if ":" in given.denoiser else "AUTO")
    given.repair = given.repair or ("auto",)


def _check_noise(given: argparse.Namespace) -> None:
    if given.flat and (given.sigma or given.gain or given.noise not in (None, "auto")):
        raise WrongCall("--flat measures the noise, so it takes no --sigma, --gain or --noise")
    if given.offset is not None and given.gain is None:
        raise WrongCall("--offset needs --gain. Give both, or neither to have them estimated")
    if given.gain is not None and given.sigma is not None:
        raise WrongCall("--sigma means white noise, and --gain photon noise. Drop one")
    if given.sigma is not None and given.noise not in (None, "auto", "white", "rician"):
        raise WrongCall(
            f"--sigma means white noise, so it cannot go with --noise {given.noise}. Drop one"
        )
    if given.gain is not None and given.noise not in (None, "auto", "poisson-gaussian"):
        raise WrongCall(
            f"--gain means photon noise, so it cannot go with --noise {given.noise}. Drop one"
        )


def _check_denoiser(given: argparse.Namespace) -> None:
    names = [name for name, _ in given.param]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise WrongCall(f"--param {repeated[0]} is given twice. Put all its values in one list")
    if given.lam is not None and given.denoiser not in (None, FUSED_LASSO):
        raise WrongCall(
            f"--lam applies the fused lasso, not {given.denoiser}. "
            "Give one value to --lambdas or --param, or use --apply"
        )
    if given.denoiser == BLEND and given.strength is not None:
        raise WrongCall("a blend has no single strength, so it takes no --strength")
    has_grid = bool(names) or given.lambdas is not None
    if given.denoiser == BLEND and has_grid:
        flag = "--param" if names else "--lambdas"
        raise WrongCall(f"a blend sets its members' strengths itself, so it takes no {flag}")
    if ":" in (given.denoiser or "") and not has_grid and given.apply is None:
        raise WrongCall(f"{given.denoiser} needs values to try, such as --param h=5,10,20")


def _unused(given: argparse.Namespace) -> Iterator[str]:
    """A warning for each flag that the others leave without effect."""
    idle = {}
    if given.apply or given.lam:
        experiment = () if given.add_noise else ("sigma", "seed")
        flags = (*experiment, "noise", "gain", "offset", "fast", "all_images")
        idle = dict.fromkeys(flags, f"--{'apply' if given.apply else 'lam'} tunes nothing")
        if given.apply:
            idle["mosaic"] = "--apply repeats what the report says"
    elif given.fast:
        idle["all_images"] = "--fast draws only the curve that chooses"
    # Of the curves of --alphas, these work out none but one that is selected.
    if given.select not in [values.curve(f"cb-{alpha}") for alpha in given.alphas or ()]:
        if given.denoiser == BLEND:
            idle["alphas"] = "A blend has one curve"
        elif given.fast:
            idle["alphas"] = "--fast draws only the curve that chooses"
    by_sure = given.denoiser in (None, FUSED_LASSO) and given.select in (None, "sure")
    if given.fast and by_sure:
        idle["draws"] = "With --fast only SURE is worked out, which makes no draws"
    for flag, cause in idle.items():
        if getattr(given, flag) is not None and getattr(given, flag) is not False:
            yield f"{cause}, so --{flag.replace('_', '-')} was not used."


def _check_select(select: str | None, alphas: Sequence[float]) -> None:
    names = ["sure", *(values.curve(f"cb-{alpha}") for alpha in alphas)]
    if select is not None and select not in names:
        raise WrongCall(
            f"--select: '{select}' cannot choose. Take one of {', '.join(names)}, "
            "or add its α to --alphas"
        )
