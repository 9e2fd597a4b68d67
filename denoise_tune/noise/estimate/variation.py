"""Whether the noise's spread varies from frame to frame, or across the frame.

In squares that look like noise alone, log σ is fitted as a curve in brightness plus a term for the
frame or a smooth surface. Brightness comes first, so photon noise is not mistaken for either.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...image import Array
from ...image.region import Region, Shape
from ..map import NoiseMap, hats
from .brightness import Split
from .squares import whole_spectra

SIDE = 8
BRIGHTNESS_KNOTS, MOST_KNOTS, LEAST_SPACING = 8, 9, 24
# Of the noise's fine power, a square that looks like noise has under this much at low frequencies.
NOISE_LIKE, FAIRLY_FLAT = 1.3, 3.0
# Of the squares in a neighbourhood of this side, noise alone makes 82% look so.
NEIGHBOURHOOD, MOST_OF_NEIGHBOURS = 24, 0.6
SCATTER = 0.15  # of log σ in one square of noise
# How far log σ is expected to bend from one knot to the next.
BEND = 0.1
# Frames within this factor of one σ are alike, and lose under 0.1 dB by sharing its strength.
ALIKE = 1.2
# A surface must span this factor, which fine texture can seldom feign. Its zones are at most
# this far apart.
UNEVEN, ZONE_STEP = 2.0, 1.5
FEWEST_SQUARES = 50


class Readings(NamedTuple):
    """One for each square."""

    frame: Array
    row: Array  # from 0 to 1
    column: Array
    brightness: Array
    coarse: Array  # log spread at low frequencies
    fine: Array  # and at high ones


def read_squares(blocks: Iterable[tuple[Region, Array]], shape: Shape, unit: float) -> Readings:
    """From blocks of (channel, row, column). Each channel counts alike, whatever its noise."""
    split, found = Split.for_white((SIDE, SIDE)), []
    for region, block in blocks:
        down, across = (size // SIDE for size in region.shape)
        spectra = whole_spectra(block[:3] / unit, SIDE)
        rows, columns = (
            (span.start + SIDE * (index.ravel() + 0.5)) / size
            for span, index, size in zip(
                region.spans, np.indices((down, across)), shape, strict=True
            )
        )
        with np.errstate(divide="ignore"):
            logs = [np.log(spectra**2 @ each).mean(axis=0) / 2 for each in split[:2]]
        found.append([rows * 0 + region.frame, rows, columns, spectra[..., 0].mean(axis=0), *logs])
    table = np.hstack(found)
    return Readings(*table[:, np.isfinite(table).all(axis=0)])


def map_of_frames(squares: Readings, count: int) -> NoiseMap | None:
    frames = squares.frame.astype(int)
    if len(frames) < FEWEST_SQUARES:
        return None
    # The third of each frame that looks most like noise.
    texture, sizes = squares.coarse - squares.fine, np.bincount(frames, minlength=count)
    order = np.lexsort((texture, frames))
    rank = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[frames[order]]
    chosen = order[3 * rank < sizes[frames[order]]]
    frames, fine, curve = frames[chosen], squares.fine[chosen], _brightness_terms(squares)[chosen]
    sizes = np.bincount(frames, minlength=count)

    def means(values: Array) -> Array:
        return np.bincount(frames, values, count) / np.maximum(sizes, 1)

    # What frames do not tell apart from brightness goes to brightness: their means count a little.
    terms = np.column_stack([each - 0.9 * means(each)[frames] for each in (*curve.T, fine)])
    residual = fine - curve @ np.linalg.lstsq(terms[:, :-1], terms[:, -1])[0]
    levels, textures, seen = means(residual), means(texture[chosen]), sizes > 0
    scatter = max(SCATTER, float(np.std(residual - levels[frames])))
    slack = np.log(ALIKE) + 3 * scatter / np.sqrt(np.maximum(sizes, 1))
    # A frame that is all texture shows only how much noise it can have at most.
    typical = np.median(levels[seen])
    textured = textures > np.median(textures[seen]) + np.log(2)
    levels = np.where(seen & ~(textured & (levels > typical)), levels, typical)

    centres: list[float] = []
    left = np.ones(count, bool)
    while left.any():
        centres.append(float(np.quantile(levels[left], 0.5, method="lower")))
        left &= np.abs(levels - centres[-1]) > slack
    if len(centres) == 1:
        return None
    zones = np.abs(levels[:, None] - np.sort(centres)).argmin(axis=1)
    main = int(np.bincount(zones).argmax())
    spreads = np.exp(np.sort(centres) - np.sort(centres)[main])
    coarse = [np.mean((levels + textures)[zones == zone]) for zone in np.unique(zones)]
    span = float(np.exp(np.ptp(coarse)))
    return NoiseMap(tuple(spreads.tolist()), main, tuple(zones.tolist()), coarse_span=span)


def map_of_places(squares: Readings, shape: Shape) -> NoiseMap | None:
    """Fairly flat squares bound the noise from above, and those of noise alone confirm it."""
    texture = np.exp(2 * (squares.coarse - squares.fine))
    plain, chosen = texture < NOISE_LIKE, texture < FAIRLY_FLAT
    # In a fine texture some squares look so by chance, but not most of their neighbours.
    rows, columns = (
        np.floor(at * size / NEIGHBOURHOOD)
        for at, size in zip((squares.row, squares.column), shape, strict=True)
    )
    cells = np.unique(rows * shape[1] + columns, return_inverse=True)[1]
    plain &= (np.bincount(cells, plain) > MOST_OF_NEIGHBOURS * np.bincount(cells))[cells]
    if plain.sum() < max(FEWEST_SQUARES, len(plain) / 20):
        return None
    knots = [int(np.clip(size // LEAST_SPACING, 1, MOST_KNOTS)) for size in shape]
    down, across = hats(squares.row[chosen], knots[0]), hats(squares.column[chosen], knots[1])
    surface = (down[:, :, None] * across[:, None]).reshape(len(down), -1)
    terms = np.hstack([surface, _brightness_terms(squares)[chosen]])
    eye = np.eye(surface.shape[1]).reshape(*knots, -1)
    bends = [np.diff(eye, 2, axis).reshape(-1, surface.shape[1]) / BEND for axis in (0, 1)]
    prior = np.pad(np.vstack([*bends, np.eye(surface.shape[1])]), [(0, 0), (0, BRIGHTNESS_KNOTS)])
    fine, weights = squares.fine[chosen], np.ones(len(terms))
    for _ in range(3):  # Hot pixels and clipped squares lie far off, and count for little.
        weighted = terms.T * weights / SCATTER**2
        fit = np.linalg.lstsq(weighted @ terms + prior.T @ prior, weighted @ fine)[0]
        above = (fine - terms @ fit) / SCATTER
        weights = 1 / (1 + np.square(np.where((above > 0) & ~plain[chosen], above, above / 2)))
    logs = surface @ fit[: surface.shape[1]]
    (low, middle), high = np.quantile(logs, [0.02, 0.5]), np.quantile(logs[plain[chosen]], 0.98)
    if high - low < np.log(UNEVEN):
        return None
    # Detail hides faint noise, so the quietest part may lie beyond the squares that were chosen.
    low = min(low, float(np.quantile(fit[: surface.shape[1]], 0.1)))
    levels = np.linspace(low, high, 1 + int(np.ceil((high - low) / np.log(ZONE_STEP))))
    main = int(np.abs(levels - middle).argmin())
    grid = np.exp(fit[: surface.shape[1]].reshape(knots) - levels[main])
    spreads = tuple(np.exp(levels - levels[main]).tolist())
    return NoiseMap(spreads, main, grid=tuple(map(tuple, grid.tolist())))


def _brightness_terms(squares: Readings) -> Array:
    """Knots lie halfway between equal widths and equal counts."""
    levels = np.sort(squares.brightness)
    rank = np.searchsorted(levels, squares.brightness) / len(levels)
    return hats(
        (rank + (squares.brightness - levels[0]) / (np.ptp(levels) or 1)) / 2, BRIGHTNESS_KNOTS
    )
