"""A figure laid out in whole pixels, so that nothing resamples the detail."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import IdentityTransform

from .preview import Picture

DPI = 200
PANEL, GAP, TITLE, LINE = 512, 20, 44, 30  # pixels
WIDTH = 3 * PANEL + 4 * GAP
PLOT, PLOT_MARGIN = 300, 90  # a plot's height, and the room for its labels
TITLE_LETTERS = 34  # that fit a panel at full size
FRAME_COLOUR = "#E69F00"


@dataclass
class Page:
    """Things to draw, each placed by its top left corner, on a page that grows downwards."""

    height: int = GAP // 2
    pictures: list[tuple[int, int, Picture]] = field(default_factory=list)
    frames: list[tuple[float, float, float, float]] = field(default_factory=list)
    texts: list[tuple[int, int, str, float]] = field(default_factory=list)
    plots: list[tuple[int, Callable[[Axes], None]]] = field(default_factory=list)

    def add_row(self, pictures: list[Picture], titles: Iterable[str] = ()) -> None:
        lefts = range(GAP, WIDTH, PANEL + GAP)
        for left, title in zip(lefts, titles, strict=False):
            size = 9 * min(1, TITLE_LETTERS / len(title))
            self.texts.append((left, self.height + TITLE // 2, title, size))
        top = self.height + (TITLE if titles else GAP // 2)
        self.pictures += [
            (left, top, picture) for left, picture in zip(lefts, pictures, strict=False)
        ]
        self.height = top + len(pictures[0]) + GAP // 2

    def add_plot(self, draw: Callable[[Axes], None]) -> None:
        self.plots.append((self.height + GAP, draw))
        self.height += GAP + PLOT + PLOT_MARGIN

    def add_caption(self, caption: str) -> None:
        for line in textwrap.wrap(caption, 145):
            self.texts.append((GAP, self.height + LINE // 2, line, 7.5))
            self.height += LINE
        self.height += GAP // 2

    def render(self) -> Figure:
        # The half pixel keeps a size in inches from being rounded down.
        figure = Figure(figsize=((WIDTH + 0.5) / DPI, (self.height + 0.5) / DPI), dpi=DPI)
        in_pixels = IdentityTransform()
        for x, y, picture in self.pictures:
            figure.figimage(picture, x, self.height - y - len(picture), origin="upper")
        for left, top, width, height in self.frames:
            corner = (left, self.height - top - height)
            frame = Rectangle(corner, width, height, fill=False, color=FRAME_COLOUR, linewidth=0.8)
            frame.set_transform(in_pixels)
            figure.add_artist(frame)
        for x, y, text, size in self.texts:
            figure.text(
                x,
                self.height - y,
                text,
                size=size,
                va="center",
                transform=in_pixels,
                parse_math=False,
            )
        for top, draw in self.plots:
            left = GAP + 1.3 * PLOT_MARGIN
            box = np.array([left, self.height - top - PLOT, WIDTH - GAP - left, PLOT])
            draw(figure.add_axes(tuple(box / ([WIDTH, self.height] * 2))))
        return figure


def resized(picture: Picture, height: int, width: int) -> Picture:
    enlarges = height >= 2 * picture.shape[0] and width >= 2 * picture.shape[1]
    # Unlike a box filter, this one averages evenly, and so draws no moiré in the noise.
    method = PIL.Image.Resampling.NEAREST if enlarges else PIL.Image.Resampling.LANCZOS
    return np.asarray(PIL.Image.fromarray(picture).resize((width, height), method))
