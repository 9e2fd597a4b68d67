"""comparison.png: the noisy image, the denoised one, and what was removed."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ..denoisers.fused_lasso import DEPTH
from ..image import Image
from ..image.region import Slices, spread_over
from ..image.source import PIECE, Source, excerpts
from ..tuning.result import Fit
from . import preview
from .channels import best_setting, channels_of, is_blend
from .depth_plot import add_depth
from .page import GAP, PANEL, TITLE_LETTERS, Page, resized
from .preview import Picture
from .trace_plot import add_trace
from .views import BeforeAndAfter, View, views_of
from .wording import setting_text

THINNEST = 16  # an overview is stretched to this, or a single row would be a hairline
TALLEST = 3 * PANEL // 2  # a portrait photograph still fills its column
WIDE = 3  # beyond this aspect ratio, the three pictures lie above one another
DETAIL_SIDES = (16, 128)  # the fewest and most image pixels along a detail's side
MOST_VIEWS, VIEWS_OF_MANY = 6, 3


def comparison_figure(tuning: Fit, errors: Any = None) -> Figure:
    """Whole pictures, with a detail in which each pixel is a square block."""
    page = Page()
    source, notes = Source(tuning.source), []
    if source.is_lazy:
        notes.append(f"Up to {PIECE} × {PIECE} pixels at the centre are shown.")
    shown = excerpts(tuning.source, Image(tuning.image, tuning.source.axes))
    views = list(views_of(*shown))
    # The bands of a spectrum are much alike, so a few from all along it show more.
    chosen = spread_over(len(views), MOST_VIEWS if len(views) <= MOST_VIEWS else VIEWS_OF_MANY)
    maps = (
        None
        if errors is None
        else list(views_of(*excerpts(tuning.source, Image(errors, tuning.source.axes))))
    )
    for at in chosen:
        view = views[at]
        name = _name(view, source) if len(views) > 1 else ""
        _add_view(page, view, name, _setting(view, tuning))
        if maps:
            _add_errors(page, replace(maps[at], converted_from=None))

    if source.frames > 1:
        notes.append(f"The middle one of {source.frames} frames is shown.")
    if len(views) > MOST_VIEWS:
        notes.append(f"{len(chosen)} of {len(views)} channels are shown.")
    page.add_caption(" ".join(notes))
    add_depth(page, tuning)
    add_trace(page, tuning)
    return page.render()


def _name(view: View, source: Source) -> str:
    if len(view.channels) == 1:
        return source.names()[view.channels.start]
    return f"channel {view.channels.start // len(view.channels) + 1}"


def _setting(view: View, tuning: Fit) -> str:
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
    shown = {key: [each.get(key, "–") for each in settings] for key in tuning.varied}
    if tuning.treatment.strength != 1:
        shown = {tuning.varied[0]: np.resize(tuning.lam, count)[view.channels].tolist()}
    if DEPTH in tuning.params and DEPTH not in shown:
        shown[DEPTH] = np.resize(tuning.params[DEPTH], count)[view.channels].tolist()
    return setting_text(shown)


def _add_view(page: Page, view: View, name: str, setting: str) -> None:
    fits = len(setting) <= TITLE_LETTERS  # a longer one would shrink the title past reading
    denoised = f"Denoised, {setting}" if fits else "Denoised"
    titles = [f"Noisy, {name}" if name else "Noisy", denoised, "Removed"]
    sample = preview.scattered(view)
    shown = preview.Stretch.of(sample, view.limits)
    reach = preview.removed_range(sample.noisy - sample.denoised)

    def pictures(pair: BeforeAndAfter) -> list[Picture]:
        removed = preview.to_picture(pair.noisy - pair.denoised, *reach)
        return [*map(shown.picture, pair), removed]

    height, width = view.shape
    side = int(np.clip(max(height, width) // 3, *DETAIL_SIDES))
    zoom = PANEL // side
    sentences = [] if fits else [f"Denoised with {setting}."]
    if max(height, width) <= side:
        page.add_row([_enlarged(p, PANEL // max(height, width)) for p in pictures(sample)], titles)
    else:
        wide = width > WIDE * height
        size = _overview_size(height, width, side * zoom + (2 * (PANEL + GAP) if wide else 0))
        overviews = [resized(p, *size) for p in pictures(preview.reduced(view, *size))]
        window = preview.busiest_window(view, min(height, side), min(width, side))
        _add_overviews(page, overviews, titles, wide=wide)
        _frame_detail(page, window, height, width)
        details = [_enlarged(picture, zoom) for picture in pictures(view.read(window))]
        page.add_row(details, titles if wide else ())
        sentences.append(f"The framed detail is enlarged {zoom} times, with no resampling.")

    if view.converted_from:
        sentences.append(f"{view.converted_from} is shown as approximate RGB.")
    sentences.append(
        f"Black is {shown[0]:.5g} and white is {shown[1]:.5g}; "
        f"in what was removed, {reach[0]:.3g} and {reach[1]:.3g}."
    )
    if shown.softening:
        sentences.append(
            f"Shades near {shown.sky:.5g} are spread (asinh), to show faint structure."
        )
    if np.isnan(sample.noisy).any():
        sentences.append("Blue pixels are missing.")
    page.add_caption(" ".join(sentences))


def _add_errors(page: Page, view: View) -> None:
    """`view` has the estimated error in place of the denoised image."""
    size = _overview_size(view.shape[0], view.shape[1], PANEL)
    errors = np.sqrt(np.mean(preview.reduced(view, *size).denoised ** 2, axis=2))
    most = float(np.fmax.reduce(errors, axis=None, initial=0))
    colours = colormaps["viridis"].with_extremes(bad="white")
    ramp = np.broadcast_to(np.linspace(1, 0, size[0])[:, None], (size[0], GAP))
    picture, scale = (colours(s, bytes=True)[..., :3] for s in (errors / (most or 1), ramp))
    page.add_row([resized(picture, *size), scale], ["Estimated error", f"From 0 to {most:.3g}"])
    page.add_caption("The root mean square error in the file's units, over about 30 pixels.")


def _add_overviews(page: Page, overviews: list[Picture], titles: list[str], *, wide: bool) -> None:
    """Side by side, or if they are wide, one to a row."""
    if wide:
        for overview, title in zip(overviews, titles, strict=True):
            page.add_row([overview], [title])
    else:
        page.add_row(overviews, titles)


def _frame_detail(page: Page, window: Slices, height: int, width: int) -> None:
    """Mark the window on the three overviews that were added last."""
    rows, columns = window
    for left, top, overview in page.pictures[-3:]:
        down, across = overview.shape[0] / height, overview.shape[1] / width
        size = across * (columns.stop - columns.start), down * (rows.stop - rows.start)
        page.frames.append((left + across * columns.start, top + down * rows.start, *size))


def _enlarged(picture: Picture, zoom: int) -> Picture:
    return picture.repeat(zoom, axis=0).repeat(zoom, axis=1)


def _overview_size(height: int, width: int, most_width: int) -> tuple[int, int]:
    scale = min(most_width / width, TALLEST / height)
    return max(round(scale * height), THINNEST), max(round(scale * width), THINNEST)
