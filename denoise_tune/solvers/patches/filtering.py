"""Filters for groups of like patches, whose estimates are averaged back into the volume.

A group is a matrix with a row for each patch. It holds the patch's cosine transform, with each
coefficient divided by the spread that noise has in it, so that the noise is white in every group.

- `threshold` shrinks small coefficients of the group's Haar transform (Dabov, Foi, Katkovnik and
  Egiazarian, 2007), smoothly, so that the risk can be estimated.
- `regress` is a ridge regression of each patch on the others, fitted to a pilot estimate or to the
  noisy patches themselves (Herbreteau and Kervrann, 2022). That is the same in any orthonormal
  basis, so in white noise it works on the pixels.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inline, kernel
from .matching import Floats, Matches, Places
from .vectors import LANES, load, load_halves, spread, store, store_halves, total, turn, zero

SIDE = LANES
AREA = SIDE * SIDE
HALF_ROOT = np.float32(0.5**0.5)


class Transform(NamedTuple):
    """A patch is handled as 8×8 numbers. A cube's are four rows of two slices side by side, above
    those of the next two."""

    rows: Places  # where each of the eight begins, from the patch's first pixel
    gap: int  # and from there, its second half
    cosines: Floats
    transposed: Floats
    spreads: Floats  # of the noise in each coefficient, where its variance is 1
    whitening: Floats  # their inverses
    window: Floats  # how much each pixel of a patch counts
    is_white: bool


class Sums(NamedTuple):
    """Weighted estimates of each pixel, and their weights."""

    values: Floats
    weights: Floats


class Workspace(NamedTuple):
    """Each has room for a group."""

    noisy: Floats
    pilot: Floats
    spare: Floats
    matrix: Floats
    means: Floats


@inline
def _product(
    a: Floats,
    a_at: int,
    depth: int,
    b: Floats,
    b_at: int,
    b_step: int,
    c: Floats,
    c_at: int,
    c_step: int,
) -> None:
    """8×8 of C = AB, from the given elements on. A's rows are `depth` long. C may be A or B."""
    r0 = r1 = r2 = r3 = r4 = r5 = r6 = r7 = zero()
    for k in range(depth):
        row, at = load(b, b_at + k * b_step), a_at + k
        r0, r1 = r0 + spread(a, at) * row, r1 + spread(a, at + depth) * row
        r2, r3 = r2 + spread(a, at + 2 * depth) * row, r3 + spread(a, at + 3 * depth) * row
        r4, r5 = r4 + spread(a, at + 4 * depth) * row, r5 + spread(a, at + 5 * depth) * row
        r6, r7 = r6 + spread(a, at + 6 * depth) * row, r7 + spread(a, at + 7 * depth) * row
    for i, sums in enumerate((r0, r1, r2, r3, r4, r5, r6, r7)):
        store(c, c_at + i * c_step, sums)


@inline
def _multiply(a: Floats, b: Floats, c: Floats, rows: int, depth: int, columns: int) -> None:
    for i in range(0, rows, LANES):
        for j in range(0, columns, LANES):
            _product(a, i * depth, depth, b, j, columns, c, i * columns + j, columns)


@inline
def _forwards(group: Floats, at: int, t: Transform) -> None:
    _product(t.cosines, 0, SIDE, group, at, SIDE, group, at, SIDE)
    _product(group, at, SIDE, t.transposed, 0, SIDE, group, at, SIDE)
    for i in range(0, AREA, LANES):
        store(group, at + i, load(group, at + i) * load(t.whitening, i))


@inline
def _backwards(group: Floats, at: int, t: Transform) -> None:
    for i in range(0, AREA, LANES):
        store(group, at + i, load(group, at + i) * load(t.spreads, i))
    _product(t.transposed, 0, SIDE, group, at, SIDE, group, at, SIDE)
    _product(group, at, SIDE, t.cosines, 0, SIDE, group, at, SIDE)


@inline
def _gather(volume: Floats, places: Places, t: Transform, transformed: bool, group: Floats) -> None:
    for k in range(places.size):
        for i in range(SIDE):
            store(group, k * AREA + i * SIDE, load_halves(volume, places[k] + t.rows[i], t.gap))
    for k in range(places.size * transformed):
        _forwards(group, k * AREA, t)


@inline
def _scatter(
    group: Floats, places: Matches, weights: Floats, t: Transform, transformed: bool, sums: Sums
) -> None:
    for k in range(places.size):
        if transformed:
            _backwards(group, k * AREA, t)
        for i in range(SIDE):
            at, share = places[k] + t.rows[i], load(t.window, i * SIDE) * weights[k]
            part = share * load(group, k * AREA + i * SIDE)
            if t.gap == SIDE // 2:
                store(sums.values, at, load(sums.values, at) + part)
                store(sums.weights, at, load(sums.weights, at) + share)
            else:
                store_halves(sums.values, at, t.gap, load_halves(sums.values, at, t.gap) + part)
                store_halves(sums.weights, at, t.gap, load_halves(sums.weights, at, t.gap) + share)


@inline
def _haar(group: Floats, count: int, forwards: bool) -> None:
    """Along the patches, in place. The first row becomes their mean, times √count."""
    gap = 1 if forwards else count // 2
    while 0 < gap < count:
        for k in range(0, count, 2 * gap):
            for at in range(k * AREA, (k + 1) * AREA, LANES):
                first, second = load(group, at), load(group, at + gap * AREA)
                store(group, at, (first + second) * HALF_ROOT)
                store(group, at + gap * AREA, (first - second) * HALF_ROOT)
        gap = gap * 2 if forwards else gap // 2


@inline
def _variance(variances: Floats, places: Matches) -> np.float32:
    found = zero()
    for place in places:
        found += spread(variances, place)
    return np.float32(total(found) / (LANES * places.size))


@kernel
def threshold(
    noisy: Floats, t: Transform, sums: Sums, work: Workspace, variances: Floats, matches: Matches
) -> None:
    """`variances` holds the square of the threshold, for the patch that begins at each pixel."""
    count, group = matches.shape[1], work.noisy
    for number in range(len(matches)):
        places = matches[number]
        variance, kept = _variance(variances, places), zero()
        _gather(noisy, places, t, True, group)
        _haar(group, count, True)
        mean = group[0]
        for at in range(0, count * AREA, LANES):
            value = load(group, at)
            ratio = variance / (value * value + 1e-12)
            gain = 1 / (1 + ratio * ratio * (ratio * ratio))
            store(group, at, gain * value)
            kept += gain * gain
        group[0] = mean
        _haar(group, count, False)
        work.matrix[:count] = 1 / (variance * (total(kept) + 1))
        _scatter(group, places, work.matrix, t, True, sums)


@inline
def _invert(matrix: Floats, size: int, spare: Floats) -> None:
    """In place, by Gauss and Jordan. It is positive definite, so it needs no pivoting."""
    for k in range(size):
        inverse = 1 / matrix[np.uint64(k * size + k)]
        for i in range(size):
            spare[np.uint64(i)] = matrix[np.uint64(i * size + k)]
            matrix[np.uint64(i * size + k)] = i == k
        spare[k] = 0
        for j in range(0, size, 2 * LANES):
            left = load(matrix, k * size + j) * inverse
            right = load(matrix, k * size + j + LANES) * inverse
            store(matrix, k * size + j, left)
            store(matrix, k * size + j + LANES, right)
            for i in range(size):
                at, factor = i * size + j, spread(spare, i)
                store(matrix, at, load(matrix, at) - left * factor)
                store(matrix, at + LANES, load(matrix, at + LANES) - right * factor)


@inline
def _centre(group: Floats, count: int, mean: Floats, mean_at: int) -> None:
    for at in range(0, AREA, LANES):
        sums = zero()
        for k in range(count):
            sums += load(group, k * AREA + at)
        sums = sums * (1 / count)
        store(mean, mean_at + at, sums)
        for k in range(count):
            store(group, k * AREA + at, load(group, k * AREA + at) - sums)


@inline
def _add_mean(group: Floats, count: int, mean: Floats) -> None:
    for k in range(count):
        for at in range(0, AREA, LANES):
            store(group, k * AREA + at, load(group, k * AREA + at) + load(mean, at))


@inline
def _shrink_mean(means: Floats, variance: np.float32, t: Transform) -> None:
    """A Wiener filter for the group's mean patch, which the pilot's follows."""
    if t.is_white:
        _forwards(means, 0, t)
        _forwards(means, AREA, t)
    level = means[0]
    for at in range(0, AREA, LANES):
        power = load(means, AREA + at) * load(means, AREA + at)
        store(means, at, load(means, at) * power / (power + variance))
    means[0] = level
    if t.is_white:
        _backwards(means, 0, t)


@inline
def _mixture(work: Workspace, count: int, penalty: np.float32, is_noisy: bool) -> None:
    """`matrix` = I − r(PPᵀ + rI)⁻¹, which is the best mixture of patches if the pilot P is true.

    A noisy P has that r in its products already.
    """
    for i in range(0, count, LANES):
        for j in range(0, AREA, LANES):
            turn(work.pilot, i * AREA + j, AREA, work.spare, j * count + i, count)
        for j in range(0, i + 1, LANES):
            _product(
                work.pilot, i * AREA, AREA, work.spare, j, count, work.matrix, i * count + j, count
            )
            turn(work.matrix, i * count + j, count, work.matrix, j * count + i, count)
    size = np.float32(0)
    for k in range(count):
        size += work.matrix[k * count + k]
    for k in range(count):  # The second term keeps it positive definite in single precision.
        work.matrix[k * count + k] += penalty * (0.02 if is_noisy else 1) + 1e-6 * size
    if is_noisy:  # Taking out the mean patch has left no noise along it.
        for at in range(0, count * count, LANES):
            store(work.matrix, at, load(work.matrix, at) + penalty / count)
    _invert(work.matrix, count, work.spare)
    if is_noisy:  # With less noise than was assumed, the patches would be pushed past their mean.
        size = np.float32(0)
        for k in range(count):
            size += work.matrix[k * count + k]
        penalty = min(penalty, np.float32(AREA / (AREA - count) * count) / size)
    for at in range(0, count * count, LANES):
        store(work.matrix, at, load(work.matrix, at) * -penalty)
    for k in range(count):
        work.matrix[k * count + k] += 1


@kernel
def regress(
    noisy: Floats,
    t: Transform,
    sums: Sums,
    work: Workspace,
    pilot: Floats,
    variances: Floats,
    is_noisy: bool,
    matches: Matches,
) -> None:
    count, transformed = matches.shape[1], not t.is_white
    for number in range(len(matches)):
        places = matches[number]
        variance = _variance(variances, places)
        _gather(noisy, places, t, transformed, work.noisy)
        _gather(pilot, places, t, transformed, work.pilot)
        _centre(work.noisy, count, work.means, 0)
        _centre(work.pilot, count, work.means, AREA)
        _shrink_mean(work.means, variance / np.float32(count), t)
        _mixture(work, count, np.float32(AREA * variance), is_noisy)
        _multiply(work.matrix, work.noisy, work.pilot, count, count, AREA)
        _add_mean(work.pilot, count, work.means)
        for k in range(count):  # A patch counts for less, the more noise its mixture keeps.
            kept = zero()
            for at in range(k * count, (k + 1) * count, LANES):
                kept += load(work.matrix, at) * load(work.matrix, at)
            work.spare[k] = 1 / (variance * (total(kept) + 0.02))
        _scatter(work.pilot, places, work.spare, t, transformed, sums)
