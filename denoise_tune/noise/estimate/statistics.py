"""What an image's planes look like on three scales, as the numbers that the regression reads.

Each scale is cut into 8×8 squares, whose cosine spectra are summed in five rings. Noise is alike in
every square and ring; texture comes and goes, has heavy tails and a direction, and lines up across
rings. Powers are logarithms relative to the plane's own, so the image's units do not matter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...execution import checkpoint
from ...image import Array
from ..rounding import rounding_step
from .squares import at_centres, cosines

Floats = NDArray[np.float32]

SIDE, SCALES = 8, 3
MOST_SQUARES, FEWEST_SQUARES = 4000, 16
LOWEST = -9.0  # logarithm of the least relative power that counts
# Shares of the squares, from the flattest on, that are averaged.
STRATA = ((0, 0.1), (0.1, 0.3), (0.3, 0.6), (0.6, 0.9), (0, 1))

_DOWN, _ACROSS = (index.ravel() for index in np.indices((SIDE, SIDE)))
_RING = np.digitize(np.hypot(_DOWN, _ACROSS), [0.5, 1.5, 3, 5, 7.5]) - 1
_RINGS = np.array([(ring == _RING) / np.sum(ring == _RING) for ring in range(5)], np.float32).T
_LEANING = np.float32(np.isin(_RING, (1, 2)) * np.sign(_DOWN - _ACROSS))
_TRANSFORM = np.kron(cosines(SIDE), cosines(SIDE)).T.astype(np.float32)


class Statistics(NamedTuple):
    """Of one plane."""

    values: Array
    level: float  # logarithm of the power that the others are relative to
    anchors: Array  # relative power of fairly flat squares, near each band of a `Spectrum`
    typical: Array  # and of middling ones
    ties: float  # the share of neighbours that are equal
    straight: float  # and of the others, the share that continue an edge downwards


def plane_statistics(
    planes: Sequence[Array], step: float, scales: Sequence[Array | float]
) -> Statistics | None:
    """None if the tiles of this plane are too small. `scales` is the noise's relative spread."""
    checkpoint()
    tiles = [plane.astype(np.float32) for plane in planes]
    squares = []
    for _ in range(SCALES):
        squares.append(_squares(tiles, scales))
        tiles = [_halved(tile) for tile in tiles]
    if min(len(pixels) for pixels, _, _ in squares) < FEWEST_SQUARES:
        return None
    spectra = [pixels @ _TRANSFORM for pixels, _, _ in squares]
    unit = float(np.median(np.square(spectra[0]) @ _RINGS[:, 1:4].mean(axis=1))) + 1e-30
    by_scale = [_of_scale(np.square(each) / np.float32(unit)) for each in spectra]
    ties, grid = _of_neighbours(planes)
    rounding = [1.0, np.clip(np.log(step * step / unit), LOWEST, 6)] if step else [0.0, LOWEST]
    size = min(np.log(sum(plane.size for plane in planes) / 256**2), 0)
    pixels, means, constant = squares[0]
    fine = _of_pixels(pixels, means, np.square(spectra[0]) / np.float32(unit))
    values = np.concatenate([*by_scale, fine, ties, grid, rounding, [constant, size]])
    anchors, typical = (
        np.r_[by_scale[2][k], by_scale[1][k], by_scale[0][k : k + 5]] for k in (5, 10)
    )
    return Statistics(values, float(np.log(unit)), anchors, typical, *ties.tolist())


def describe_planes(
    tiles: Sequence[Array], rows: Array, scales: Sequence[Array | float] | None = None
) -> list[Statistics] | None:
    """Of the planes `rows @ tile`: one, or luminance and both chroma planes."""
    step = rounding_step(np.concatenate([tile[0].ravel() for tile in tiles]))
    found = [
        plane_statistics(
            [np.einsum("c,cij->ij", row, tile) for tile in tiles], step, scales or [1] * len(tiles)
        )
        for row in rows
    ]
    return None if None in found else [each for each in found if each]


def inputs(planes: Sequence[Statistics]) -> Array:
    """A row for each plane: its own numbers, then those of chroma or of luminance beside it."""
    if len(planes) == 1:
        return np.array([np.r_[planes[0].values, planes[0].values, 0, 0, 0]])
    rows = []
    for at, own in enumerate(planes):
        others = planes[:1] if at else planes[1:]
        beside = np.mean([each.values for each in others], axis=0)
        above = np.clip(np.mean([each.level for each in others]) - own.level, LOWEST, -LOWEST)
        rows.append(np.r_[own.values, beside, above, at == 0, at > 0])
    return np.array(rows)


def _halved(tile: Floats) -> Floats:
    """Scaled so that white noise keeps its power."""
    rows, columns = (size // 2 * 2 for size in tile.shape)
    quarters = np.array([tile[i:rows:2, j:columns:2] for i in (0, 1) for j in (0, 1)])
    known = (~np.isnan(quarters)).sum(axis=0, dtype=np.float32)
    return np.asarray(2 * np.nansum(quarters, axis=0) / np.where(known, known, np.nan))


def _squares(tiles: list[Floats], scales: Sequence[Array | float]) -> tuple[Floats, Floats, float]:
    """The whole squares that vary, less their means; the means; and the share that is constant."""
    spacing = int(np.sqrt(sum(tile.size for tile in tiles) / MOST_SQUARES) + 1.5) | 1  # off JPEG's
    parts, spreads = [np.empty((0, SIDE * SIDE), np.float32)], [np.empty(0)]
    for tile, scale in zip(tiles, scales, strict=True):
        if min(tile.shape) >= SIDE:
            windows = sliding_window_view(tile, (SIDE, SIDE))[::spacing, ::spacing]
            parts.append(windows.reshape(-1, SIDE * SIDE))
            spreads.append(at_centres(scale, tile.shape, (SIDE, SIDE), spacing))
    pixels = np.concatenate(parts)
    span = np.ptp(pixels, axis=1)
    varying, means = span > 0, pixels.mean(axis=1)
    pixels = (pixels - means[:, None])[varying] / np.hstack(spreads).astype(np.float32)[
        varying, None
    ]
    return pixels, means[varying], float(np.sum(span == 0) / max(1, np.sum(span >= 0)))


def _log(power: Floats | float) -> Array:
    return np.asarray(np.log(power + np.exp(LOWEST), dtype=float)).clip(max=12)


def _stratum(order: NDArray[np.intp], low: float, high: float) -> NDArray[np.intp]:
    return order[int(low * len(order)) : int(high * len(order)) + 1]


def _of_scale(power: Floats) -> Array:
    rings = np.minimum(power @ _RINGS, 1e12)
    logs = _log(rings)
    order = np.argsort(logs[:, :4].sum(axis=1), kind="stable")
    strata = [_stratum(order, *shares) for shares in STRATA]
    fine = np.minimum(power[:, _RING >= 2], 1e12) + np.float32(1e-9)
    tails = np.log(np.square(fine).mean(axis=1) / np.square(fine.mean(axis=1)))
    leaning = np.abs(power @ _LEANING) / (power @ np.abs(_LEANING) + 1e-9)
    shapes = [each[strata[at]].mean() for each in (tails, leaning) for at in (1, 3)]
    centred = logs[_stratum(order, 0, 0.9)]
    centred = centred - centred.mean(axis=0)
    covariance = centred.T @ centred / len(centred)
    spreads = np.sqrt(np.diag(covariance) + 1e-3)
    links = (covariance / np.outer(spreads, spreads))[[0, 1, 1, 2, 3], [2, 2, 4, 3, 4]]
    means = [_log(rings[each].mean(axis=0)) for each in strata]
    return np.concatenate([*means, shapes, links, np.log(spreads[[0, 2, 4]])])


def _of_pixels(pixels: Floats, means: Floats, power: Floats) -> Array:
    """Skewness and kurtosis in flat and in busy squares, and powers from dark to bright."""
    rings = power @ _RINGS
    order = np.argsort(rings[:, :2].sum(axis=1), kind="stable")
    standard = pixels / np.abs(pixels).max(axis=1, keepdims=True)
    squared = standard * standard
    second = squared.mean(axis=1)
    moments = (
        (squared * standard).mean(axis=1) / second**1.5,
        np.log(np.square(squared).mean(axis=1) / second**2),
    )
    shapes = [
        each[_stratum(order, *part)].mean() for each in moments for part in ((0, 0.3), (0.3, 1))
    ]
    thirds = np.array_split(np.argsort(means, kind="stable"), 3)
    lit = [_log(np.quantile(rings[third][:, [1, 3]], 0.3, axis=0)) for third in thirds]
    return np.concatenate([shapes, *lit])


def _of_neighbours(planes: Sequence[Array]) -> tuple[Array, Array]:
    """How often neighbours are equal, and how far steps keep to a grid of 8 or of 16 pixels."""
    counts, grids = np.zeros(4), []
    for plane in planes[:: 1 + len(planes) // 16]:
        part = plane[:512, :512]
        if min(part.shape) < 2:
            continue
        across, down = np.abs(np.diff(part, axis=1)), np.abs(np.diff(part, axis=0))
        counts += (
            np.sum(across == 0),
            np.sum(across >= 0),
            np.sum((across[1:] > 0) & (down[:, 1:] == 0)),
            np.sum(across > 0),
        )
        for steps in (across, down.T):
            steps = np.nan_to_num(steps)
            profile = np.minimum(steps, 2 * steps.mean()).mean(axis=0)
            if len(profile) >= 32 and profile.any():
                phases = np.array([profile[at::16].mean() for at in range(16)]) / profile.mean()
                eighths = phases[:8] + phases[8:]
                grids.append(
                    [eighths.max() / 2 - 1, abs(np.diff(phases[eighths.argmax() :: 8])[0])]
                )
    grid = np.log(np.mean(grids, axis=0) + 0.03) if grids else np.log([0.03, 0.03])
    return counts[::2] / np.maximum(counts[1::2], 1), grid
