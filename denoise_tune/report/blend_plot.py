"""A blend: each member's estimated PSNR and weight, above the blend's own PSNR."""

import textwrap
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ..denoisers.table import BLEND
from .channels import ChannelCurves
from .plot_style import BAND_ERRORS, COLOURS, FIXED_STYLES, MARKERS, literal, tidy
from .psnr import psnr
from .wording import curve_label

ROW_SPREAD = 0.6  # the share of a row over which its channels are set apart


def draw_blend(ax: Axes, channels: Sequence[ChannelCurves], peak: float) -> None:
    """Several channels share the rows, though each may lack some of the members."""
    members = dict.fromkeys(label for channel in channels for label in channel.weights)
    rows = {label: row for row, label in enumerate([*members, BLEND])}
    several = len(channels) > 1
    for at, (channel, colour, marker) in enumerate(zip(channels, cycle(COLOURS), cycle(MARKERS))):
        shift = ROW_SPREAD * ((at + 0.5) / len(channels) - 0.5)
        for name, curve in channel.curves.items():
            places = [rows[label] + shift for label in curve.grid]
            reach = BAND_ERRORS * np.nan_to_num(curve.stderr)
            low, level, high = (
                [psnr(risk, peak) for risk in curve.risk + side * reach] for side in (1, 0, -1)
            )
            label = "True" if name == "true" else f"Estimated ({curve_label(name)})"
            style = {"color": colour, "marker": marker, **FIXED_STYLES.get(name, {}), "lw": 0}
            if several:
                label, style = f"{channel.name}: {label}", style | {"color": colour}
            ax.plot(level, places, label=label, markersize=5, **style)
            if name != "true":
                ax.hlines(places, low, high, color=colour, lw=1)
                ax.axvline(level[-1], color=colour, lw=0.8, alpha=0.5, zorder=1)

    beside = ax.get_yaxis_transform()
    for label in members:
        weights = (f"{c.weights[label]:+.2f}" if label in c.weights else "–" for c in channels)
        busy = channels[0].busy_weights.get(label) if len(channels) == 1 else None
        text = "  ".join(weights) + ("" if busy is None else f" / {busy:+.2f}")
        ax.text(1.02, rows[label], text, transform=beside, va="center", size=8)
    heading = "Flat / busy" if len(channels) == 1 and channels[0].busy_weights else "Weight"
    ax.text(1.02, 1.0, heading, transform=ax.transAxes, va="bottom", size=9)
    words = channels[0].descriptions if len(channels) == 1 else {}
    names = [literal(textwrap.fill(words.get(label, label), 30)) for label in rows]
    ax.set_yticks(list(rows.values()), names, fontsize=8)
    ax.get_yticklabels()[-1].set_fontweight("bold")
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set_xlabel("PSNR (dB)")
    tidy(ax)
