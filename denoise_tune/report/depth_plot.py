"""What a single frame cannot show: a volume from the side, and a film over time."""

from dataclasses import replace

import numpy as np

from ..image import Image
from ..image.record import width_over_step
from ..image.source import PIECE, Source
from ..tuning.result import Fit
from . import preview
from .page import PANEL, Page, resized
from .views import views_of

FEWEST_SLICES = 4
# Each slice of a lazy result has to be worked out again.
MOST_LAZY_SLICES = 64


def add_depth(page: Page, tuning: Fit) -> None:
    image, joined = tuning.source, tuning.treatment.axes.depth
    is_lazy = Source(image).is_lazy
    named = (letter for letter in ("" if is_lazy else "ZT") if image.axes.count(letter) == 1)
    for letter in dict.fromkeys([*joined, *named]):
        if image.pixels.shape[image.axes.index(letter)] >= FEWEST_SLICES:
            _add_cut(page, tuning, letter, MOST_LAZY_SLICES if is_lazy else PIECE)


def _add_cut(page: Page, tuning: Fit, letter: str, most: int) -> None:
    image, cut = tuning.source, []
    for axis, size in zip(image.axes, image.pixels.shape, strict=True):
        length = size if axis in "CS" else {letter: most, "X": PIECE}.get(axis, 1)
        start = max(0, size // 2 - length // 2)
        cut.append(slice(start, start + length))
    turned = image.axes.translate(str.maketrans(f"Y{letter}", f"{letter}Y"))
    noisy = replace(image, pixels=np.asanyarray(image.pixels[*cut]), axes=turned, alpha=None)
    view = next(views_of(noisy, Image(np.asanyarray(tuning.image[*cut]), turned)))
    pair, (depth, width) = view.read(np.s_[:, :]), view.shape

    shown = preview.Stretch.of(pair, view.limits)
    reach = preview.removed_range(removed := pair.noisy - pair.denoised)
    pictures = [*map(shown.picture, pair), preview.to_picture(removed, *reach)]
    aspect = depth / width / width_over_step(image, letter)
    size = int(np.clip(PANEL * aspect, PANEL // 8, PANEL)), PANEL
    title = "over time" if letter == "T" else "from the side"
    titles = [f"{word}, {title}" for word in ("Noisy", "Denoised", "Removed")]
    page.add_row([resized(picture, *size) for picture in pictures], titles)
    row, first = (cut[image.axes.index(axis)].start for axis in ("Y", letter))
    which = ", of the first channel" if view.sources[0].channels > len(view.channels) else ""
    caption = f"Row {row}{which}, with {letter} from {first} to {first + depth - 1} downwards."
    page.add_caption(caption)
