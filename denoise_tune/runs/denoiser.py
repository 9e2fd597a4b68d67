"""From --denoiser, --param and --lambdas to what `tune` takes."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import reduce
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

from ..checks import cause_of
from ..denoisers.find import find_denoiser
from ..denoisers.function import UserFunction
from ..denoisers.table import FUSED_LASSO
from ..image.joint import BlockAxes
from ..lazy_arrays import extra
from ..ranges import Range
from ..referee.program import Program
from ..referee.recipes import read_recipes
from ..tuning.request import Request
from ..tuning.search.plan import make_plan
from ..tuning.space import Space
from .errors import WrongCall, blamed_on
from .options import Options


def denoiser_of(options: Options) -> Any:
    named = options.objects.get("denoiser") or options.denoiser or FUSED_LASSO
    return own_denoiser(options) or named


def own_denoiser(options: Options) -> UserFunction | None:
    """The user's function, under the very name that they typed."""
    if options.command is not None:
        with _blamed_on_flag("--command"):
            program = options.objects.get("denoiser")
            return UserFunction.of(program or Program(options.command, timeout=options.timeout))
    if options.denoiser is None or not options.names_a_function:
        return None
    function = options.objects.get("denoiser") or _imported(options.denoiser)
    return UserFunction(_Portable(function) if options.scheduler else function, options.denoiser)


class _Portable:
    """A function that takes its module along, if a cluster's workers could not import that."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function

    def __call__(self, *arguments: Any, **params: Any) -> Any:
        return self.__wrapped__(*arguments, **params)

    def __reduce__(self) -> tuple[Any, ...]:
        cloudpickle, module = extra("cloudpickle"), inspect.getmodule(self.__wrapped__)
        source = Path(getattr(module, "__file__", None) or "")
        if source.is_relative_to(Path.cwd()) and "site-packages" not in source.parts:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.loads, (cloudpickle.dumps(self.__wrapped__),)


def grid_of(options: Options) -> dict[str, list[Any] | Range] | None:
    grid = {name: each if isinstance(each, Range) else list(each) for name, each in options.param}
    if options.lambdas is not None:
        # A user's function may need whole numbers, as a window's size is.
        whole = options.names_a_function and all(value.is_integer() for value in options.lambdas)
        values = [int(value) for value in options.lambdas] if whole else options.lambdas
        with _blamed_on_flag("--lambdas"):
            strengths = Space.of(values, find_denoiser(denoiser_of(options)))
        assert strengths is not None
        (name,) = strengths.values
        if name in grid:
            raise WrongCall(f"--lambdas and --param {name} both set {name}. Drop one")
        grid = strengths.values | grid
    return grid or None


def check_denoiser(options: Options) -> None:
    """Raise once, before the work, what `tune` would raise for every image."""
    request = Request(denoiser=denoiser_of(options), grid=grid_of(options), joint=options.joint)
    axes = BlockAxes(f"{'' if request.seeks_joint else options.joint or ''}YX")
    if options.recipes:
        with blamed_on(options.recipes), _blamed_on_flag("--recipes"):
            read_recipes(options.recipes)
    with _blamed_on_flag("--command" if options.command else "--param"):
        Space.of(
            request.grid,
            find_denoiser(request.denoiser or FUSED_LASSO, BlockAxes(f"{axes.depth[:1]}YX")),
        )
    with _blamed_on_flag("--joint"):
        denoiser, _ = request.method(axes)
    with _blamed_on_flag("--select" if options.select else "--alphas"):
        curves = Request(alphas=options.alphas, draws=options.draws, select=options.select)
        make_plan(denoiser, None, curves)


def _imported(name: str) -> Callable[..., Any]:
    module_name, _, attributes = name.partition(":")
    try:
        with current_folder_first(), redirect_stdout(sys.stderr):
            module = import_module(module_name)
            function: Any = reduce(getattr, attributes.split("."), module)
    except (Exception, SystemExit) as error:  # importing runs the user's code
        raise WrongCall(f"--denoiser: cannot import {name}. {cause_of(error)}") from error
    if not callable(function):
        raise WrongCall(f"--denoiser: {name} is no function, but of type {type(function).__name__}")
    found: Callable[..., Any] = function
    return found


@contextmanager
def current_folder_first() -> Iterator[None]:
    """Afterwards it comes last, so that its modules can be imported but hide no library."""
    folder = str(Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    sys.path.insert(0, folder)
    invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(folder)


@contextmanager
def _blamed_on_flag(flag: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise WrongCall(f"{flag}: {error}") from error
