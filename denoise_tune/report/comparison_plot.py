"""comparison.png: the noisy image, the denoised one, and what was removed.

The figure is laid out in whole pixels, so that nothing resamples the detail.
"""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import PIL.Image
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import IdentityTransform

from ..image import Image
from ..image.region import Slices
from ..image.source import PIECE, Source, excerpts
from ..tuning import Tuning
from . import preview
from .channels import best_setting, channels_of, is_blend
from .preview import Picture
from .views import BeforeAndAfter, View, views_of
from .wording import setting_text

DPI = 200
PANEL, GAP, TITLE, LINE = 512, 20, 44, 30  # pixels
WIDTH = 3 * PANEL + 4 * GAP
THINNEST = 16  # an overview is stretched to this, or a single row would be a hairline
TALLEST = 3 * PANEL // 2  # a portrait photograph still fills its column
WIDE = 3  # beyond this aspect ratio, the three pictures lie above one another
DETAIL_SIDES = (16, 128)  # the fewest and most image pixels along a detail's side
MOST_VIEWS = 6
TITLE_LETTERS = 34  # that fit a panel at full size
FRAME_COLOUR = "#E69F00"


@dataclass
class _Page:
    """Things to draw, each placed by its top left corner, on a page that grows downwards."""

    height: int = GAP // 2
    pictures: list[tuple[int, int, Picture]] = field(default_factory=list)
    frames: list[tuple[float, float, float, float]] = field(default_factory=list)
    texts: list[tuple[int, int, str, float]] = field(default_factory=list)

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
        return figure


def comparison_figure(tuning: Tuning) -> Figure:
    """Whole pictures, with a detail in which each pixel is a square block."""
    page = _Page()
    source, notes = Source(tuning.source), []
    if source.is_lazy:
        notes.append(f"Up to {PIECE} × {PIECE} pixels at the centre are shown.")
    shown = excerpts(tuning.source, Image(tuning.image, tuning.source.axes))
    views = list(islice(views_of(*shown), MOST_VIEWS + 1))
    for view in views[:MOST_VIEWS]:
        name = _name(view, source) if len(views) > 1 else ""
        _add_view(page, view, name, _setting(view, tuning))

    if source.frames > 1:
        notes.append(f"The middle one of {source.frames} frames is shown.")
    if len(views) > MOST_VIEWS:
        notes.append(f"The first {MOST_VIEWS} channels are shown.")
    page.add_caption(" ".join(notes))
    return page.render()


def _name(view: View, source: Source) -> str:
    if len(view.channels) == 1:
        return source.names(opponent=False)[view.channels.start]
    return f"channel {view.channels.start // len(view.channels) + 1}"


def _setting(view: View, tuning: Tuning) -> str:
    if is_blend(tuning):
        return "blend"
    curves = [channel.curves.get(tuning.selected_by) for channel in channels_of(tuning)]
    count = view.sources[0].channels
    groups = (set(range(count)[group]) for group in tuning.treatment.axes.groups(count))
    own = [
        curve for curve, group in zip(curves, groups, strict=False) if group & set(view.channels)
    ]
    settings = [best_setting(curve, tuning.varied) if curve else {} for curve in own]
    if not any(settings):
        return "unchanged"
    return setting_text({key: [each.get(key, "–") for each in settings] for key in tuning.varied})


def _add_view(page: _Page, view: View, name: str, setting: str) -> None:
    fits = len(setting) <= TITLE_LETTERS  # a longer one would shrink the title past reading
    denoised = f"Denoised, {setting}" if fits else "Denoised"
    titles = [f"Noisy, {name}" if name else "Noisy", denoised, "Removed"]
    sample = preview.scattered(view)
    shown = preview.display_range(sample.noisy, view.limits)
    reach = preview.removed_range(sample.noisy - sample.denoised)

    def pictures(pair: BeforeAndAfter) -> list[Picture]:
        removed = preview.to_picture(pair.noisy - pair.denoised, *reach)
        return [*(preview.to_picture(plane, *shown) for plane in pair), removed]

    height, width = view.shape
    side = int(np.clip(max(height, width) // 3, *DETAIL_SIDES))
    zoom = PANEL // side
    sentences = [] if fits else [f"Denoised with {setting}."]
    if max(height, width) <= side:
        _add_row(
            page, [_enlarged(p, PANEL // max(height, width)) for p in pictures(sample)], titles
        )
    else:
        wide = width > WIDE * height
        size = _overview_size(height, width, side * zoom + (2 * (PANEL + GAP) if wide else 0))
        overviews = [_resized(p, *size) for p in pictures(preview.reduced(view, *size))]
        window = preview.busiest_window(view, min(height, side), min(width, side))
        _add_overviews(page, overviews, titles, wide=wide)
        _frame_detail(page, window, height, width)
        details = [_enlarged(picture, zoom) for picture in pictures(view.read(window))]
        _add_row(page, details, titles if wide else ())
        sentences.append(f"The framed detail is enlarged {zoom} times, with no resampling.")

    if view.converted_from:
        sentences.append(f"{view.converted_from} is shown as approximate RGB.")
    sentences.append(
        f"Black is {shown[0]:.5g} and white is {shown[1]:.5g}; "
        f"in what was removed, {reach[0]:.3g} and {reach[1]:.3g}."
    )
    if np.isnan(sample.noisy).any():
        sentences.append("Blue pixels are missing.")
    page.add_caption(" ".join(sentences))


def _add_overviews(page: _Page, overviews: list[Picture], titles: list[str], *, wide: bool) -> None:
    """Side by side, or if they are wide, one to a row."""
    if wide:
        for overview, title in zip(overviews, titles, strict=True):
            _add_row(page, [overview], [title])
    else:
        _add_row(page, overviews, titles)


def _frame_detail(page: _Page, window: Slices, height: int, width: int) -> None:
    """Mark the window on the three overviews that were added last."""
    rows, columns = window
    for left, top, overview in page.pictures[-3:]:
        down, across = overview.shape[0] / height, overview.shape[1] / width
        size = across * (columns.stop - columns.start), down * (rows.stop - rows.start)
        page.frames.append((left + across * columns.start, top + down * rows.start, *size))


def _add_row(page: _Page, pictures: list[Picture], titles: Iterable[str] = ()) -> None:
    lefts = range(GAP, WIDTH, PANEL + GAP)
    for left, title in zip(lefts, titles, strict=False):
        size = 9 * min(1, TITLE_LETTERS / len(title))
        page.texts.append((left, page.height + TITLE // 2, title, size))
    top = page.height + (TITLE if titles else GAP // 2)
    page.pictures += [(left, top, picture) for left, picture in zip(lefts, pictures, strict=False)]
    page.height = top + len(pictures[0]) + GAP // 2


def _enlarged(picture: Picture, zoom: int) -> Picture:
    return picture.repeat(zoom, axis=0).repeat(zoom, axis=1)


def _overview_size(height: int, width: int, most_width: int) -> tuple[int, int]:
    scale = min(most_width / width, TALLEST / height)
    return max(round(scale * height), THINNEST), max(round(scale * width), THINNEST)


def _resized(picture: Picture, height: int, width: int) -> Picture:
    enlarges = height >= 2 * picture.shape[0] and width >= 2 * picture.shape[1]
    # Unlike a box filter, this one averages evenly, and so draws no moiré in the noise.
    method = PIL.Image.Resampling.NEAREST if enlarges else PIL.Image.Resampling.LANCZOS
    return np.asarray(PIL.Image.fromarray(picture).resize((width, height), method))
