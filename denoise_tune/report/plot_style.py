"""What the plots share: colours, curves with their bands, scales and captions."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..risk.curve import Curve
from .channels import best_point, least_risk

# Okabe and Ito's colours. Lines and markers differ too, so that the plot also reads in grey.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9")
MARKERS = ("s", "^", "D", "v", "P", "X")
FIXED_STYLES: dict[str, dict[str, Any]] = {
    "sure": {"color": "black", "linestyle": "--", "marker": "o", "markersize": 9, "zorder": 2.5},
    "true": {"color": "#D55E00", "linestyle": ":", "marker": "x", "lw": 2.0, "zorder": 3},
}
BAND_ERRORS = 2
RISK_RANGE = 6  # the risk axis reaches this many times the highest minimum, about 8 dB
MOST_TICKS = 10  # whole numbers get a tick each, up to this many
CAPTION_LETTERS_PER_INCH = 15.5


def add_caption(figure: Figure, sentences: Sequence[str]) -> None:
    letters = round(CAPTION_LETTERS_PER_INCH * figure.get_figwidth())
    caption = textwrap.fill(" ".join(sentences), letters)
    figure.supxlabel(caption, x=0.015, ha="left", fontsize=8.5, color="0.25", parse_math=False)


def say(ax: Axes, message: str) -> None:
    """In place of a plot."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, message, ha="center", transform=ax.transAxes)


def literal(text: str) -> str:
    """Matplotlib would take a user's dollar signs for mathematics."""
    return text.replace("$", r"\$")


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def mark_choice(ax: Axes, place: float) -> None:
    ax.vlines(place, 0, 1, transform=ax.get_xaxis_transform(), color="0.6", lw=0.8, zorder=1)


def draw_curve(ax: Axes, curve: Curve, label: str, style: Mapping[str, Any]) -> None:
    minimum = best_point(curve)
    # Hollow markers of unlike shapes stay legible where minima coincide.
    defaults = {"lw": 1.5, "markersize": 6.5, "markerfacecolor": "none", "markeredgewidth": 1.3}
    ax.plot(curve.grid, curve.risk, label=label, markevery=[minimum], **{**defaults, **style})
    if np.any(curve.stderr > 0) and np.isfinite(curve.risk).all():
        reach = BAND_ERRORS * curve.stderr
        low, high = curve.risk - reach, curve.risk + reach
        ax.fill_between(curve.grid, low, high, color=style["color"], alpha=0.22, linewidth=0)


def scale_strengths(ax: Axes, strengths: NDArray[Any]) -> None:
    positive = strengths[strengths > 0]
    if positive.size == 0 or strengths.min() < 0:
        return
    if positive.size < strengths.size:
        # A log axis has no place for λ = 0, so this one is linear below the next λ.
        ax.set_xscale("symlog", linthresh=positive.min(), linscale=0.3, subs=range(2, 10))
        ax.set_xlim(left=-0.2 * positive.min())
    else:
        ax.set_xscale("log")
    _tick_plainly(ax.xaxis, positive.min(), positive.max())
    if positive.size < strengths.size:
        inside = [tick for tick in ax.get_xticks() if positive.min() <= tick <= positive.max()]
        ax.set_xticks([0, *inside])
    if strengths.dtype.kind == "i" and len(counts := np.unique(strengths)) <= MOST_TICKS:
        ax.set_xticks(counts, list(map(str, counts)))


def scale_risks(ax: Axes, curves: Sequence[Curve]) -> None:
    """Frame the valleys: a bad λ can cost a hundred times the least risk, and flatten them."""
    minima = [least_risk(curve) for curve in curves]
    low, high = min(minima), max(curve.risk.max() for curve in curves)
    if not (math.isfinite(low) and math.isfinite(high)):  # the squares of huge values overflow
        return
    if max(minima) < RISK_RANGE * low and high > 2 * low:
        # A log scale parts the minima, but estimates near or below zero need a linear one.
        high = min(high, RISK_RANGE * max(minima))
        margin = (high / low) ** 0.06
        ax.set_yscale("log")
        ax.set_ylim(low / margin, high * margin)
        _tick_plainly(ax.yaxis, low, high)
        return
    weakest = max(curve.risk[0] for curve in curves)
    high = min(high, max(weakest, max(minima) + abs(max(minima))))
    if high > low:
        ax.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))
    ax.ticklabel_format(axis="y", scilimits=(-3, 5), useMathText=True)


def _tick_plainly(axis: Axis, low: float, high: float) -> None:
    """Round numbers on a log axis that is too short for powers of ten alone."""
    decades = math.log10(high) - math.log10(low)
    if decades < 3:
        even = ticker.MaxNLocator(5, steps=(1, 2, 5, 10))
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if decades > 0.9 else even)
        axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
