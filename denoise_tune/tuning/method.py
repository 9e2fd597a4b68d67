"""What is to be tuned: a denoiser, with any settings that the user lists, or a blend."""

from dataclasses import dataclass
from typing import Any

from ..denoisers.find import find_denoiser
from ..denoisers.members import BlendRecipe
from ..denoisers.protocol import Denoiser
from ..denoisers.table import BLEND, BUILT_IN
from ..image.joint import BlockAxes
from .grid import Grid


@dataclass(frozen=True)
class Method:
    denoiser: Denoiser  # for a blend, one with its members' traits
    grid: Grid | None = None
    recipe: BlendRecipe | None = None

    @classmethod
    def of(cls, denoiser: Any, grid: Any, axes: BlockAxes, seeks_joint: bool = False) -> "Method":
        method = cls._of(denoiser, grid, axes)
        if seeks_joint and not method.denoiser.traits.any_input:
            raise ValueError(
                'joint="auto" is for the built-in denoisers. Name the axes that your function '
                'takes, such as joint="Z".'
            )
        return method

    @classmethod
    def _of(cls, denoiser: Any, grid: Any, axes: BlockAxes) -> "Method":
        is_list = isinstance(denoiser, list | tuple)
        if not is_list and not (isinstance(denoiser, str) and denoiser == BLEND):
            found = find_denoiser(denoiser).seeing(axes)
            if axes.joins_channels and not found.traits.joins_channels:
                able = [name for name in BUILT_IN if find_denoiser(name).traits.joins_channels]
                raise ValueError(
                    f"{found.name} sees one channel at a time. To join channels, take one of "
                    f"{', '.join(able)}, {BLEND}, or a function of your own."
                )
            return cls(found, Grid.of(grid, found))
        if grid is not None:
            raise ValueError(
                "A blend takes no grid: it sets its built-in members' strengths, and calls a "
                "function as g(image). Give parameters with functools.partial."
            )
        if is_list and not denoiser:
            raise ValueError("The list of denoisers to blend is empty.")
        recipe = BlendRecipe(tuple(map(find_denoiser, denoiser)) if is_list else (), axes)
        return cls(recipe.blend(1.0, 1.0), recipe=recipe)

    @property
    def varied(self) -> list[str]:
        """The parameters that the curves run over."""
        if self.grid:
            return list(self.grid.completed(self.denoiser, 1.0).values)
        return [] if self.recipe else [self.denoiser.strength]
