"""Risk against several parameters, or against values that are not numbers, in one set of axes.

Each parameter gets a stretch of the horizontal axis, along which the others keep their chosen
values.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..checks import is_number
from ..ranges import Range
from ..risk.curve import Curve
from .channels import best_point, best_setting, settings_of
from .plot_style import draw_curve, literal, mark_choice, scale_risks
from .wording import symbol, value_text

LETTERS_ACROSS = 60  # of tick labels, that fit side by side under a panel
LONGEST_TICK, FEW_VALUES = 16, 5


class Trace(NamedTuple):
    """A curve, and how to draw it."""

    curve: Curve
    chooser: Curve  # the curve that chose for its channel
    label: str
    style: dict[str, Any]


def draw_slices(ax: Axes, traces: Sequence[Trace], varied: tuple[str, ...]) -> None:
    lengths = {name: len(_through_choice(traces[0], name, varied)) for name in varied}
    lengths = {name: length for name, length in lengths.items() if length > 1} or lengths
    width = sum(lengths.values()) + len(lengths)
    start, drawn, names = 0, [], {}
    ticks: dict[int, str] = {}
    for name, length in lengths.items():
        places, labels = start + np.arange(length), set()
        for trace in traces:
            curve, points = trace.curve, _through_choice(trace, name, varied)
            risk, stderr, df = (each[points] for each in (curve.risk, curve.stderr, curve.df))
            drawn.append(Curve(places, risk, stderr, df, places[np.argmin(risk)]))
            draw_curve(ax, drawn[-1], "" if start else trace.label, trace.style)
            settings = settings_of(curve, varied)
            labels.add(tuple(value_text(settings[point][name]) for point in points))
            if curve is trace.chooser and all(other.chooser is curve for other in traces):
                mark_choice(ax, drawn[-1].best)
        # A strength that was left out of the grid follows each channel's noise.
        alike = len(labels) == 1
        names[places.mean()] = symbol(name) + ("" if alike else " (each channel's own range)")
        if alike:
            # A number that is left out can be told from its neighbours, but a word cannot.
            numeric = all(is_number(setting[name]) for setting in settings)
            ticks |= _legible(start, labels.pop(), width, thinned=numeric)
        start += length + 1

    ax.set_xlim(-0.8, width - 1.2)
    ax.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    ax.set_xticks(list(names), [literal(name) for name in names.values()], minor=True)
    ax.xaxis.remove_overlapping_locs = False
    ax.tick_params(axis="x", which="minor", length=0, pad=26)
    scale_risks(ax, drawn)


def draw_scatter(ax: Axes, traces: Sequence[Trace], varied: tuple[str, ...]) -> None:
    """For settings that a search has tried, of which no two need share a value."""
    settings = [settings_of(trace.curve, varied) for trace in traces]
    ticks: dict[float, str] = {}
    for at, name in enumerate(varied):
        values = [setting[name] for own in settings for setting in own]
        shares, marks = _positions(values)
        ticks |= {1.3 * at + share: literal(value_text(v)[:LONGEST_TICK]) for share, v in marks}
        ends = np.cumsum([len(own) for own in settings])[:-1]
        for trace, places in zip(traces, np.split(1.3 * at + shares, ends), strict=True):
            colour, risk, best = trace.style["color"], trace.curve.risk, best_point(trace.curve)
            ax.plot(places, risk, ".", color=colour, alpha=0.6, label="" if at else trace.label)
            ax.plot(places[best], risk[best], "o", color=colour, mfc="none", ms=10, mew=1.5)
    ax.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    ax.set_xticks(1.3 * np.arange(len(varied)) + 0.5, list(map(literal, varied)), minor=True)
    ax.xaxis.remove_overlapping_locs = False
    ax.tick_params(axis="x", which="minor", length=0, pad=20)
    scale_risks(ax, [replace(t.curve, risk=np.sort(t.curve.risk)[::-1], best=None) for t in traces])


def _positions(values: list[Any]) -> tuple[Any, list[tuple[float, Any]]]:
    """Each one's place from 0 to 1, and the places and values to label."""
    distinct = list({repr(value): value for value in values}.values())
    if all(map(is_number, distinct)) and len(distinct := sorted(distinct)) > FEW_VALUES:
        span = Range(distinct[0], distinct[-1])
        return np.array(list(map(span.share_of, values))), [(x, span.at(x)) for x in (0, 0.5, 1)]
    places = {repr(value): (at + 0.5) / len(distinct) for at, value in enumerate(distinct)}
    return np.array([places[repr(v)] for v in values]), [(places[repr(v)], v) for v in distinct]


def _through_choice(trace: Trace, name: str, varied: tuple[str, ...]) -> list[int]:
    """The points at which every parameter but `name` has its chosen value."""
    chosen = best_setting(trace.chooser, varied)
    return [
        point
        for point, setting in enumerate(settings_of(trace.curve, varied))
        if all(repr(setting[other]) == repr(chosen[other]) for other in varied if other != name)
    ]


def _legible(start: int, labels: Sequence[str], width: int, *, thinned: bool) -> dict[int, str]:
    """Crowded labels are thinned out, or else set on two lines in turn."""
    short = [t if len(t) <= LONGEST_TICK else f"{t[: LONGEST_TICK - 1]}…" for t in labels]
    step = math.ceil((max(map(len, short)) + 1) * width / LETTERS_ACROSS)
    if step > 1 and not thinned:
        short, step = ["\n" * (at % 2) + text for at, text in enumerate(short)], 1
    return {start + at: literal(short[at]) for at in range(0, len(short), step)}
