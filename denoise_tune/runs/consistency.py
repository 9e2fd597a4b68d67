"""Whether options go together. No file is read, and no numerical library is loaded."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ..best import best_choices
from ..denoisers.table import BLEND, FUSED_LASSO
from ..noise.table import SPECIAL
from ..ranges import Range
from . import values
from .errors import WrongCall
from .options import Options


def checked(given: Options, typed: Collection[str] = ()) -> Options:
    """With `best` spelt out, and a note of each option that has no effect.

    Those that were `typed` count as given even at their defaults.
    """
    _check_together(given, typed)
    if given.best:
        is_own = given.names_a_function
        choices = best_choices(given.denoiser, given.joint, is_own=is_own)
        given = replace(given, **choices)
    _check_noise(given)
    _check_denoiser(given)
    if (
        given.denoiser in (None, FUSED_LASSO) and not given.command
    ):  # the library knows the others' curves
        _check_select(given.select, given.alphas)
    return replace(given, unused=tuple(_unused(given, typed)))


def _check_together(given: Options, typed: Collection[str]) -> None:
    for pair in ("truth", "add_noise"), ("output", "out_dir"):
        if all(name in typed for name in pair):
            first, second = (name.replace("_", "-") for name in pair)
            raise WrongCall(f"--{first} is not allowed with --{second}. Drop one")
    if not given.view and (given.port is not None or given.no_browser):
        raise WrongCall("--port and --no-browser are for the page, so they need --view")
    if given.add_noise and given.sigma is None:
        raise WrongCall("--add-noise needs to know how much: give a σ, such as --sigma 25")
    _check_ranking(given)
    flags = "apply lam lambdas joint param alphas draws select best repair keep_flux error_map"
    flags += " strength flat view dark flat_field compare probe judge budget"
    used = [flag.replace("_", "-") for flag in flags.split() if given.is_given(flag)]
    if used[:2] == ["lam", "joint"]:
        raise WrongCall(
            "--lam works plane by plane, so it cannot go with --joint. Use --apply, or give both "
            "strengths, as in --param lam=20 --param lam_depth=10"
        )
    if len(used) > 1 and used[0] in ("apply", "lam"):
        raise WrongCall(f"--{used[0]} tunes nothing, so it cannot go with --{used[1]}. Drop one")


def _check_ranking(given: Options) -> None:
    choosing = ["denoiser", "command", "param", "lambdas", "best", "select", "strength", "native"]
    writing = ["output", "view", "dtype", "error_map", "keep_flux", "skip_existing", "truth"]
    for mode, others in {
        "compare": ["probe", "judge", *choosing],
        "probe": ["judge", *choosing, *writing],
        "judge": [*choosing, *writing],
        "command": ["denoiser", "best", "lam", "lambdas"],
    }.items():
        if given.is_given(mode) and (other := next(filter(given.is_given, others), None)):
            raise WrongCall(f"--{mode} cannot go with --{other.replace('_', '-')}. Drop one")
    if given.recipes and not (given.compare or given.view):
        raise WrongCall("--recipes adds to a comparison, so it needs --compare")
    if given.timeout and given.command is None:
        raise WrongCall("--timeout is for a program, so it needs --command")
    if given.native and not given.names_a_function:
        raise WrongCall("--native is for a function of your own: --denoiser module:function")


def _check_noise(given: Options) -> None:
    if given.flat and (given.sigma or given.gain or given.noise not in (None, "auto")):
        raise WrongCall("--flat measures the noise, so it takes no --sigma, --gain or --noise")
    if given.repeat and given.repeat_axis:
        raise WrongCall("--repeat and --repeat-axis both name the exposures. Drop one")
    if given.repeat or given.repeat_axis:
        if given.sigma or given.gain or given.flat or given.noise not in (None, "auto"):
            raise WrongCall(
                "repeats show the noise itself, so they take no --sigma, --gain, --noise or --flat"
            )
        if given.lam:
            raise WrongCall("--lam works on one exposure. With repeats, use --lambdas or --apply")
    if given.offset is not None and given.gain is None:
        raise WrongCall("--offset needs --gain. Give both, or neither to have them estimated")
    if given.gain is not None and given.sigma is not None:
        raise WrongCall("--sigma means white noise, and --gain photon noise. Drop one")
    if given.sigma is not None and given.noise not in (None, "auto", "white", *SPECIAL):
        raise WrongCall(
            f"--sigma means white noise, so it cannot go with --noise {given.noise}. Drop one"
        )
    if given.gain is not None and given.noise not in (None, "auto", "poisson-gaussian"):
        raise WrongCall(
            f"--gain means photon noise, so it cannot go with --noise {given.noise}. Drop one"
        )


def _check_denoiser(given: Options) -> None:
    names = [name for name, _ in given.param]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise WrongCall(f"--param {repeated[0]} is given twice. Put all its values in one list")
    if given.lam is not None and given.denoiser not in (None, FUSED_LASSO):
        raise WrongCall(
            f"--lam applies the fused lasso, not {given.denoiser}. "
            "Give one value to --lambdas or --param, or use --apply"
        )
    has_grid = bool(names) or given.lambdas is not None
    if given.denoiser == BLEND and has_grid:
        flag = "--param" if names else "--lambdas"
        raise WrongCall(f"a blend sets its members' strengths itself, so it takes no {flag}")
    if ":" in (given.denoiser or "") and not has_grid and given.apply is None:
        raise WrongCall(f"{given.denoiser} needs values to try, such as --param h=5,10,20")


def _unused(given: Options, typed: Collection[str]) -> Iterator[str]:
    """A warning for each flag that the others leave without effect."""
    idle = {}
    if given.apply or given.lam:
        experiment = () if given.add_noise else ("sigma", "seed")
        flags = (*experiment, "noise", "gain", "offset", "fast", "all_images")
        idle = dict.fromkeys(flags, f"--{'apply' if given.apply else 'lam'} tunes nothing")
        if given.apply:
            idle.pop("sigma", None)  # It is the noise by which the treatment is judged.
            idle["mosaic"] = "--apply repeats what the report says"
    elif given.fast:
        idle["all_images"] = "--fast draws only the curve that chooses"
    # Of the curves of --alphas, these work out none but one that is selected.
    if given.select not in [values.curve(f"cb-{alpha}") for alpha in given.alphas]:
        if given.denoiser == BLEND:
            idle["alphas"] = "A blend has one curve"
        elif given.fast:
            idle["alphas"] = "--fast draws only the curve that chooses"
    if not (given.compare or any(isinstance(each, Range) for _, each in given.param)):
        idle["budget"] = "No parameter has a range"
    by_sure = given.denoiser in (None, FUSED_LASSO) and given.select in (None, "sure")
    if given.fast and by_sure:
        idle["draws"] = "With --fast only SURE is worked out, which makes no draws"
    for flag, cause in idle.items():
        if flag in typed or given.is_given(flag):
            yield f"{cause}, so --{flag.replace('_', '-')} was not used."


def _check_select(select: str | None, alphas: Sequence[float]) -> None:
    names = ["sure", *(values.curve(f"cb-{alpha}") for alpha in alphas)]
    if select is not None and select not in names:
        raise WrongCall(
            f"--select: '{select}' cannot choose. Take one of {', '.join(names)}, "
            "or add its α to --alphas"
        )
