"""Which denoisers a comparison takes: the built-in ones, and each recipe that suits the image."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..denoisers.find import find_denoiser
from ..denoisers.function import UserFunction
from ..denoisers.table import BUILT_IN
from ..ranges import Range
from ..tuning.scene.scene import Scene
from .program import Program


class Entry(NamedTuple):
    denoiser: Any
    grid: Any = None
    native: bool = False


@dataclass(frozen=True)
class Recipe:
    """One table of a file of recipes."""

    command: str = ""
    function: str = ""
    native: bool = True
    sigmas: dict[str, list[float]] = field(default_factory=dict)  # ranges, in units of σ
    ranges: dict[str, list[float]] = field(default_factory=dict)
    choices: dict[str, list[Any]] = field(default_factory=dict)
    full_scale: float = 0  # on which its parameters measure σ, if not on the file's
    limits: dict[str, list[float]] = field(default_factory=dict)  # that the program accepts
    types: list[str] = field(default_factory=list)
    channels: list[int] = field(default_factory=lambda: [1, 3])
    joint: str = ""

    def __post_init__(self) -> None:
        if bool(self.command) == bool(self.function):
            raise ValueError("it needs either a command or a function")
        if not all(isinstance(each, list) and each for each in self.choices.values()):
            raise ValueError("its choices must be lists")
        for ends in (*self.sigmas.values(), *self.ranges.values(), *self.limits.values()):
            Range(*ends)
        if self.command:
            Program(self.command)

    def suits(self, scene: Scene) -> bool:
        source = scene.source
        has_type = scene.sample_type.name in (self.types or [scene.sample_type.name])
        has_axes = sorted(self.joint.upper()) == sorted(source.axes.depth)
        return has_type and has_axes and source.axes.samples in self.channels

    def entry(self, scene: Scene) -> Entry:
        """Raises ImportError or FileNotFoundError if it is not installed."""
        sigma = scene.noise.sigma * (self.full_scale / scene.source.peak or 1)
        grid: dict[str, Any] = {name: Range(*ends) for name, ends in self.ranges.items()}
        for name, ends in self.sigmas.items():
            low, high = np.multiply(ends, sigma).clip(*self.limits.get(name, (0, np.inf))).tolist()
            grid[name] = Range(low, high) if low < high else [low]
        if self.command:
            if not (program := Program(self.command)).is_installed:
                raise FileNotFoundError(self.command)
            return Entry(program, grid | self.choices)
        module, _, name = self.function.partition(":")
        function: Any = reduce(getattr, name.split("."), import_module(module))
        own = UserFunction(function, self.function, packs=True)
        return Entry(own, grid | self.choices, self.native)


def read_recipes(path: Any) -> dict[str, Recipe]:
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise ValueError(f"{path} is no TOML file of recipes: {error}") from error
    recipes = {}
    for name, table in tables.items():
        try:
            if name in ("input", *BUILT_IN):
                raise ValueError("that name is taken")
            recipes[name] = Recipe(**table)
        except (AttributeError, TypeError, ValueError) as error:
            cause = str(error).replace("Recipe.__init__() got", "it has").rstrip(".")
            raise ValueError(f"{path}: the recipe {name} is wrong: {cause}.") from error
    return recipes


def usual_entries(scene: Scene, paths: Sequence[Path]) -> dict[str, Entry]:
    """A user's own recipe replaces ours of its name, and is tried whether it suits or not."""
    entries, axes = {}, scene.source.axes
    for name in BUILT_IN:
        with suppress(ValueError):  # It cannot join these axes.
            traits = find_denoiser(name, axes).traits
            # A filter would take a series of contrasts for space.
            if traits.sees_series if len(axes.depth) > 1 else axes.joint or not traits.keeps_events:
                entries[name] = Entry(name)
    for name, recipe in read_recipes(files(__package__) / "recipes.toml").items():
        with suppress(ImportError, FileNotFoundError):
            entries |= {name: recipe.entry(scene)} if recipe.suits(scene) else {}
    for path in paths:
        for name, recipe in read_recipes(path).items():
            try:
                entries[name] = recipe.entry(scene)
            except FileNotFoundError:  # which its turn in the comparison reports
                entries[name] = Entry(Program(recipe.command), {})
            except (ImportError, AttributeError) as error:
                raise ValueError(f"{path}: cannot import {recipe.function}: {error}") from error
    return entries
