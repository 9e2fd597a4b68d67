"""The trace of a film's most active object, or the spectrum of a cube's."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter

from ..image import Array
from ..image.region import centre
from ..image.source import Source
from ..tuning.result import Fit
from .page import Page
from .plot_style import COLOURS, tidy

FEWEST_POINTS = 4
# The object is sought in the middle of the image. Each frame of a lazy result is worked out again.
SIDE, MOST_POINTS, MOST_LAZY_POINTS = 192, 500, 64
OBJECT = 5  # the side of the square that is averaged


def add_trace(page: Page, tuning: Fit) -> None:
    image, axes = tuning.source, tuning.treatment.axes
    is_lazy = Source(image).is_lazy
    named = [letter for letter in ("" if is_lazy else "TE") if image.axes.count(letter) == 1]
    joined = [letter for letter in axes.joint if letter not in "ZS" and letter in image.axes]
    letter = axes.time or next(iter([*joined, *named]), "")
    if not letter or image.pixels.shape[image.axes.index(letter)] < FEWEST_POINTS:
        return
    lengths = {letter: MOST_LAZY_POINTS if is_lazy else MOST_POINTS, "Y": SIDE, "X": SIDE, "S": 4}
    cut = centre(image.pixels.shape, tuple(lengths.get(axis, 1) for axis in image.axes))
    kept = [image.axes.index(axis) for axis in (letter, "Y", "X")]

    def series(array: Array) -> Array:
        part = np.moveaxis(np.array(array[cut], np.float64), kept, (0, 1, 2))
        part = part.reshape(*part.shape[:3], -1).mean(axis=3)
        part[~np.isfinite(part)] = 0
        return np.asarray(uniform_filter(part, OBJECT, axes=(1, 2)))

    noisy, denoised = series(image.values), series(tuning.image)
    activity = denoised.max(axis=0) - np.median(denoised, axis=0)
    edge = OBJECT // 2 * (min(activity.shape) > OBJECT)  # where fewer pixels would be averaged
    activity = np.pad(activity[edge : -edge or None, edge : -edge or None], edge)
    row, column = np.unravel_index(activity.argmax(), activity.shape)
    first, top, left = (cut[at].start for at in kept)
    is_film = letter not in "CEH"
    traces = noisy[:, row, column], denoised[:, row, column]
    page.add_plot(partial(_draw, *traces, first + (not is_film), "Frame" if is_film else "Channel"))
    fixed = (at for at, axis in enumerate(image.axes) if axis not in f"{letter}YXS")
    others = "".join(f", {image.axes[at]} = {cut[at].start}" for at in fixed)
    what = "trace of the most active" if is_film else "spectrum of the most strongly peaked"
    page.add_caption(
        f"The {what} place: the mean of {OBJECT} × {OBJECT} pixels at x = {left + column}, "
        f"y = {top + row}{others}."
    )


def _draw(noisy: Array, denoised: Array, first: int, label: str, ax: Axes) -> None:
    places = first + np.arange(len(noisy))
    ax.plot(places, noisy, color="0.65", lw=0.7, label="Noisy")
    ax.plot(places, denoised, color=COLOURS[0], lw=1.2, label="Denoised")
    ax.set_xlabel(label, size=7.5)
    ax.tick_params(labelsize=7)
    ax.legend(fontsize=7, ncols=2, frameon=False)
    tidy(ax)
