"""noise.png: the noise as it was measured, beside the model that was fitted or given."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..image.region import Region
from ..image.source import Source
from ..noise.model import Noise
from ..noise.plane import Evidence, PlaneNoise
from ..noise.spectrum import Spectrum, correlations
from ..tuning.result import Fit
from .plot_style import BAND_ERRORS, COLOURS, add_caption, say, tidy

MOST_ROWS = 6
LAGS = 6
MAP_SHAPE = (128, 128)
# The square of a σ with more digits than this, either side of the point, may not fit a float.
MOST_DIGITS = 100
MEASURED, FITTED, GIVEN = COLOURS[0], "black", "#D55E00"
HOW_MEASURED = (
    f"Points are measured in the flattest blocks; bars are ±{BAND_ERRORS} standard errors. "
    "What is left of the scene there raises the measured correlation, which the model allows for."
)


def noise_figure(tuning: Fit) -> Figure:
    """A row for each plane: variance against brightness, and correlation against distance."""
    measured, count = tuning.scene.measured, len(tuning.scene.measured.planes)
    rows = min(count, MOST_ROWS)
    panels = rows + bool(measured.map)
    figure = Figure(figsize=(9.6, 3.0 * panels + 1.0), dpi=150, layout="constrained")
    grid = figure.add_gridspec(panels, 2)
    planes = zip(_names(tuning), measured.planes, measured.evidence, _given(tuning), strict=True)
    for row, (name, fitted, evidence, given) in zip(range(rows), planes, strict=False):
        left, right = (figure.add_subplot(grid[row, column]) for column in (0, 1))
        left.set_title(name, loc="left", parse_math=False)
        if evidence is None:
            say(left, "No noise could be measured.")
            right.set_axis_off()
            continue
        _draw_variance(left, evidence, given)
        _draw_correlation(right, evidence, fitted, given)

    sentences = [f"Fitted: σ = {measured.sigma:.4g}, {measured.describe()}."]
    if measured.map:
        _draw_map(figure.add_subplot(grid[-1, :]), measured, Source(tuning.source).shape)
        sentences.append("Variances are those of the commonest σ.")
    if tuning.noise is not measured:
        sentences.append(
            f"Given, and used: σ = {tuning.noise.sigma:.4g}, {tuning.noise.describe()}. "
            "Its variance is drawn before any clipping."
        )
    sentences += [HOW_MEASURED, *measured.doubts]
    if count > rows:
        sentences.append(f"The first {rows} of {count} channels are shown.")
    add_caption(figure, sentences)
    return figure


def _draw_map(ax: Axes, noise: Noise, shape: tuple[int, ...]) -> None:
    assert noise.map is not None
    if noise.map.frames:
        sigmas: Any = [noise.zones[zone].sigma for zone in noise.map.frames]
        ax.plot(sigmas, "o", ms=4, color=MEASURED)
        ax.set(xlabel="Frame, from 0", ylabel="σ (image units)", ylim=(0, 1.15 * max(sigmas)))
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        tidy(ax)
        return
    spread = noise.map.at(Region.whole(0, MAP_SHAPE), MAP_SHAPE)
    sigmas = noise.zones[noise.map.main].sigma * np.clip(
        spread, *np.array(noise.map.levels)[[0, -1]]
    )
    shown = ax.imshow(sigmas, extent=(0, shape[1], shape[0], 0), cmap="viridis")
    ax.figure.colorbar(shown, ax=ax, label="σ (image units)", pad=0.02)
    ax.set(xlabel="Column", ylabel="Row")


def _names(tuning: Fit) -> list[str]:
    count = len(tuning.scene.measured.planes)
    if len(names := Source(tuning.source).names(tuning.scene.measured.layout)) == count:
        return list(names)
    # Grey that was saved as RGB is measured once.
    return [f"channel {number + 1}" if count > 1 else "" for number in range(count)]


def _given(tuning: Fit) -> list[PlaneNoise | None]:
    count = len(tuning.scene.measured.planes)
    if tuning.noise is tuning.scene.measured or tuning.noise.covariance:
        return [None] * count
    return [*(tuning.noise.planes * count)[:count]]


def _draw_variance(ax: Axes, evidence: Evidence, given: PlaneNoise | None) -> None:
    digits = round(math.log10(np.nanmax(evidence.measured, initial=0.0) or 1.0))
    digits = digits if abs(digits) > MOST_DIGITS else 0

    def variance(std: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.square(std / 10.0**digits)

    levels, measured = evidence.brightness, variance(evidence.measured)
    reach = BAND_ERRORS * evidence.error * measured
    ax.errorbar(levels, measured, reach, fmt="o", ms=4, lw=1, color=MEASURED, label="Measured")
    # A lone level makes no line.
    dash: dict[str, Any] = {"marker": "_", "markersize": 30} if len(levels) == 1 else {}
    ax.plot(levels, variance(evidence.fitted), color=FITTED, label="Fitted", **dash)
    if given:
        claimed = variance(given.variance.std(levels))
        ax.plot(levels, claimed, "--", color=GIVEN, label="Given", **dash)
    # The bars of textured bands can be many times as long as anything else.
    ax.set_ylim(0, 1.25 * max(np.max(line.get_ydata()) for line in ax.lines))
    ax.set_xlabel("Brightness (image units)")
    ax.set_ylabel(f"Variance / 1e{2 * digits}" if digits else "Variance")
    ax.legend(fontsize=8)
    tidy(ax)


def _draw_correlation(
    ax: Axes, evidence: Evidence, fitted: PlaneNoise, given: PlaneNoise | None
) -> None:
    lags = np.arange(1, LAGS + 1)
    for at, (way, marker, line) in enumerate((("across", "o", "-"), ("down", "x", ":"))):
        if evidence.power is not None:
            seen = correlations(evidence.power, LAGS)[at]
            ax.plot(lags, seen, marker, color=MEASURED, ms=5, label=f"Measured, {way}", zorder=3)
        model = _correlations(fitted.spectrum)[at]
        ax.plot(lags, model, line, color=FITTED, label=f"Fitted, {way}")
    if given:
        ax.plot(lags, _correlations(given.spectrum).mean(axis=0), "--", color=GIVEN, label="Given")
    if evidence.power is None:
        ax.text(0.03, 0.4, "Too few whole blocks to measure this.", transform=ax.transAxes)
    ax.set_ylim(min(-0.15, ax.get_ylim()[0]), 1)
    ax.set_xlabel("Distance between pixels")
    ax.set_ylabel("Correlation")
    ax.legend(fontsize=8, loc="upper right")
    tidy(ax)


def _correlations(spectrum: Spectrum | None) -> NDArray[np.float64]:
    return spectrum.correlations(LAGS) if spectrum else np.zeros((2, LAGS))
