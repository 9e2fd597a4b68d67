"""risk.png: each estimate of the error, against the strength."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..denoisers.fused_lasso import DEPTH
from ..denoisers.table import BLEND, FUSED_LASSO
from ..tuning.result import Fit
from .blend_plot import draw_blend
from .channels import ChannelCurves, best_setting, channels_of, has_strengths, is_blend
from .plot_style import (
    BAND_ERRORS,
    COLOURS,
    FIXED_STYLES,
    MARKERS,
    add_caption,
    draw_curve,
    literal,
    mark_choice,
    say,
    scale_risks,
    scale_strengths,
    tidy,
)
from .slice_plot import Trace, draw_scatter, draw_slices
from .wording import about_sample, curve_label, setting_text, symbol

PANELS_ACROSS, MOST_PANELS = 3, 12
INCHES_PER_MEMBER = 0.3
NOTHING_TUNED = "No noise was measured, so nothing was tuned."
WHY_ABOVE = "CB lies above SURE as it adds noise: it estimates the risk at variance (1 + α)σ²."
WHY_APART = "CB rises with α as it adds noise: it estimates the risk at variance (1 + α)σ²."
WHAT_BANDS_COVER = (
    f"Bands: ±{BAND_ERRORS} Monte Carlo standard errors. They cover the draws only, so on a small "
    "image all estimates may sit above or below the true risk together."
)
HOW_SLICED = "Along each parameter, the others keep their chosen values."
HOW_BLENDED = (
    "Each member is scored alone, and the blend on draws that did not set its weights. "
    f"Bars: ±{BAND_ERRORS} Monte Carlo standard errors. A poor denoiser can be a good member."
)


def plot_risk(tuning: Fit, ax: Axes | None = None) -> Axes:
    if not isinstance(tuning, Fit):
        raise TypeError(f"plot_risk takes what tune returns, not a {type(tuning).__name__}")
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")

    channels = [channel for channel in channels_of(tuning) if channel.curves]
    if not channels:
        say(ax, NOTHING_TUNED)
        return ax
    _draw(ax, channels, tuning)
    why = textwrap.fill(_why_cb_is_higher(tuning), 44) if len(channels) == 1 else ""
    # A blend's last row lies where Matplotlib would find the most room.
    place: Any = "upper right" if tuning.denoiser == BLEND else "best"
    ax.legend(
        loc=place, title=why or None, fontsize="small", title_fontsize="small", alignment="left"
    )
    return ax


def risk_figure(tuning: Fit) -> Figure:
    """A panel for each channel, over a caption that says how to read them."""
    channels = channels_of(tuning)[:MOST_PANELS]
    columns = 2 if len(channels) == 4 else min(len(channels), PANELS_ACROSS)
    rows = math.ceil(len(channels) / columns)
    if has_depth := any(channel.depth_curves for channel in channels):
        rows, columns = len(channels), 2
    width = 6.4 if columns == 1 else 5.0 * columns
    height = max(4.6, 1.4 + INCHES_PER_MEMBER * max(len(each.weights) for each in channels))
    figure = Figure(figsize=(width, height * rows + 0.8), dpi=200, layout="constrained")
    for place, channel in enumerate(channels, start=1):
        ax = figure.add_subplot(rows, columns, 2 * place - 1 if has_depth else place)
        ax.set_title(channel.name, loc="left", parse_math=False)
        if not channel.curves:
            say(ax, NOTHING_TUNED)
            continue
        _draw(ax, [channel], tuning)
        panels = [ax]
        if channel.depth_curves:
            panels.append(figure.add_subplot(rows, columns, 2 * place))
            _draw_depth(panels[1], channel, tuning)
        for panel in panels if tuning.varied or is_blend(tuning) else ():
            panel.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, -0.16 if is_blend(tuning) or has_strengths(tuning) else -0.2),
                ncols=2 if tuning.varied in ((), ("lam",)) else 1,
                fontsize=9 if columns == 1 else 8,
                frameon=False,
                handlelength=3.2,
            )
    add_caption(figure, _caption(tuning))
    return figure


def _caption(tuning: Fit) -> list[str]:
    noise = tuning.noise
    source = "estimated" if noise.estimated else "given"
    sentences = [f"σ = {noise.sigma:.4g} ({source}), {noise.describe()}."]
    if tuning.treatment.strength != 1:
        sentences.append(
            f"The strength used is {tuning.treatment.strength:g} times the chosen one."
        )
    if tuning.denoiser != FUSED_LASSO:
        sentences.append(f"Denoiser: {tuning.denoiser}.")
    if joint := tuning.treatment.axes.joint:
        sentences.append(f"It sees {' and '.join(joint)} with Y and X.")
    if noise.map or tuning.treatment.layout == "mosaic":
        part = "the commonest σ" if noise.map else "the mosaic's first site"
        sentences.append(f"These are the curves for {part}; the rest have their own.")
    if len(tuning.varied) > 1 and tuning.evidence.is_scattered:
        sentences.append("Each setting that was tried is a dot above each of its parameters.")
    elif len(tuning.varied) > 1 or any(tuning.evidence.depth_curves):
        sentences.append(HOW_SLICED)
    if why := _why_cb_is_higher(tuning):
        sentences += [why, "Compare the marked minima by their place, not by their height."]
    sampled = tuning.evidence.sampled_share < 1
    if is_blend(tuning):
        sentences.append(HOW_BLENDED)
        if any(np.any(c.risk <= 0) for each in channels_of(tuning) for c in each.curves.values()):
            sentences.append("A risk estimate of zero or less has no PSNR, and so no marker.")
    elif any(np.any(curve.stderr > 0) for curve in tuning.curves.values()):
        sentences.append(f"Bands: ±{BAND_ERRORS} standard errors." if sampled else WHAT_BANDS_COVER)
    if sampled:
        sentences.append(about_sample(tuning.evidence.sampled_share))
    if len(tuning.channels) > MOST_PANELS:
        sentences.append(f"The first {MOST_PANELS} of {len(tuning.channels)} channels are shown.")
    return sentences


def _why_cb_is_higher(tuning: Fit) -> str:
    if is_blend(tuning) or not any(re.match(r"cb-\d", name) for name in tuning.curves):
        return ""
    return WHY_ABOVE if "sure" in tuning.curves else WHY_APART


def _draw(ax: Axes, channels: Sequence[ChannelCurves], tuning: Fit) -> None:
    if is_blend(tuning):
        draw_blend(ax, channels, tuning.peak)
        return
    traces = _choices(channels, tuning) if len(channels) > 1 else _every_curve(channels[0], tuning)
    if not tuning.varied:
        say(ax, "The denoiser has no parameter, so there is no curve.")
        return
    if has_strengths(tuning):
        for trace in traces:
            draw_curve(ax, trace.curve, trace.label, trace.style)
            if len(channels) == 1 and trace.curve is trace.chooser:
                mark_choice(ax, trace.curve.best)
        scale_strengths(ax, np.concatenate([trace.curve.grid for trace in traces]))
        scale_risks(ax, [trace.curve for trace in traces])
        is_lasso = tuning.denoiser == FUSED_LASSO
        ax.set_xlabel("Strength λ (image units)" if is_lasso else literal(symbol(*tuning.varied)))
    elif tuning.evidence.is_scattered:
        draw_scatter(ax, traces, tuning.varied)
    else:
        draw_slices(ax, traces, tuning.varied)
    ax.set_ylabel("Risk (mean squared error)")
    tidy(ax)


def _draw_depth(ax: Axes, channel: ChannelCurves, tuning: Fit) -> None:
    _draw(
        ax,
        [channel._replace(curves=channel.depth_curves)],
        replace(tuning, evidence=replace(tuning.evidence, varied=(DEPTH,))),
    )
    ax.set_xlabel(f"Strength λ along {tuning.treatment.axes.depth} (image units)")


def _every_curve(channel: ChannelCurves, tuning: Fit) -> list[Trace]:
    spare, traces = zip(cycle(COLOURS), cycle(MARKERS)), []
    for name, curve in channel.curves.items():
        style = FIXED_STYLES.get(name) or dict(zip(("color", "marker"), next(spare), strict=True))
        label = _label(channel, name, tuning) + (" (chosen)" if name == tuning.selected_by else "")
        traces.append(Trace(curve, channel.curves[tuning.selected_by], label, style))
    return traces


def _choices(channels: Sequence[ChannelCurves], tuning: Fit) -> list[Trace]:
    return [
        Trace(
            curve,
            channel.curves[tuning.selected_by],
            f"{channel.name}, {_label(channel, name, tuning)}",
            {"marker": MARKERS[0], **FIXED_STYLES.get(name, {}), "color": colour},
        )
        for channel, colour in zip(channels, cycle(COLOURS))
        for name, curve in channel.curves.items()
        if name in (tuning.selected_by, "true")
    ]


def _label(channel: ChannelCurves, name: str, tuning: Fit) -> str:
    best = setting_text(best_setting(channel.curves[name], tuning.varied))
    return literal(textwrap.fill(f"{curve_label(name)}: {best}", 64))
