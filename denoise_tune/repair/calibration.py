"""What dark frames and flat fields show of each pixel of a sensor."""

from typing import Any, NamedTuple

import numpy as np

from ..image import Array
from ..noise.pilot import local_mean

# A flat field is unlit if its light is under this many times the noise of a pixel, and saturated if
# this share of it lies at one highest value.
LEAST_LIGHT, MOST_SATURATED = 3.0, 0.02
# A pixel is bad if its gain is this factor from its neighbours', or its dark level is this many
# times the usual spread from theirs.
BAD_GAIN, BAD_OFFSET = 2.0, 30.0
NEIGHBOURHOOD = 9
# An area with less of the flat field's light lies outside the field of view, and is left as it is.
# A lens at its widest leaves its corners about an eighth.
UNLIT = 0.1
NOISY = 0.015
LIT = 3  # how many times its noise a dark frame may be brighter than the others
FULL_SCALES = tuple(2**bits - 1 for bits in range(8, 17))


class Sensor(NamedTuple):
    """Each is (plane, row, column), where a plane is a channel or a mosaic's site."""

    offset: Array
    gain: Array  # with a mean of 1
    read_variance: Array  # infinite for a bad pixel; 0 where it is not known
    photon_gain: float  # the variance for each level of light; 0 if it is not known


def measure_sensor(
    dark: Array | None, flat: Array | None, top: float | None, image: Array
) -> Sensor:
    """From stacks of (frame, plane, row, column). `top` is the highest level that a file holds,
    and `image` a frame of what is to be calibrated."""
    shape = next(each for each in (dark, flat) if each is not None).shape[1:]
    offset, variance, is_bad = np.zeros(shape), np.zeros(shape), np.zeros(shape, bool)
    if dark is not None:
        offset, variance = _of_dark(dark)
        excess = np.abs(offset - _median(offset))
        usual = np.hypot(_median(excess), np.sqrt(_median(variance)))
        is_bad |= np.isnan(offset) | ((usual > 0) & (excess > BAD_OFFSET * usual))
        offset = np.where(np.isnan(offset), _median(offset), offset)
    gain, photon_gain = np.ones(shape), 0.0
    if flat is not None:
        _check_unsaturated(flat, top)
        if dark is None:
            offset += _black_beside_the_field(flat.mean(axis=0), image)
        unlit = _unlit(flat.mean(axis=0) - offset)
        lit = np.where(unlit, np.nan, flat)
        gain, photon_gain = _of_flat(lit, offset, variance, float(np.nanmedian(image)))
        around = local_mean(gain, NEIGHBOURHOOD)
        is_usual = (gain > around / BAD_GAIN) & (gain < around * BAD_GAIN) & (gain > 1e-3)
        gain, is_bad = np.where(unlit, 1, gain), is_bad | ~(is_usual | unlit)
    return Sensor(
        offset, np.where(is_bad, 1, gain), np.where(is_bad, np.inf, variance), photon_gain
    )


def _of_dark(dark: Array) -> tuple[Array, Array]:
    """With few frames, the offsets and variances are drawn towards their mean as far as their
    scatter is chance."""
    offset, count = dark.mean(axis=0), len(dark)
    if count == 1:
        return offset, np.zeros(offset.shape)
    levels = np.nanmean(dark, axis=(1, 2, 3))
    grain = np.nanmedian(np.abs(np.diff(dark[:9], axis=0)))
    if (lit := np.abs(levels - np.median(levels)) > LIT * grain).any() and grain:
        raise ValueError(
            f"Dark frame {1 + lit.argmax()} has a mean of {levels[lit.argmax()]:.4g}, where the "
            f"others have {np.median(levels):.4g}. Light may have reached it: leave it out."
        )
    variance = dark.var(axis=0, ddof=1)
    usual = np.nanmean(np.minimum(variance, 10 * _median(variance)), axis=(1, 2), keepdims=True)
    # As if two more frames had shown the usual noise.
    variance = np.nan_to_num(((count - 1) * variance + 2 * usual) / (count + 1))
    return _shrunk(offset, variance / count), variance


def _check_unsaturated(flat: Array, top: float | None) -> None:
    highest = np.nanmax(flat)
    below = np.nanmax(flat, where=flat < highest, initial=-np.inf)
    share, beside = np.mean(flat == highest), np.mean(flat == below)
    # A camera of 12 bits saturates short of its file's limit, with a pile at one value.
    is_limit = highest in (top, *FULL_SCALES) or share > 2 * beside > 0
    if share > MOST_SATURATED and is_limit:
        raise ValueError(
            f"The flat field is saturated: {share:.0%} of it is at {highest:g}, "
            "where no gain shows. Take it again with less light, at about half of full scale."
        )


def _black_beside_the_field(flat: Array, image: Array) -> float:
    """The camera's offset, if an area of the flat field is as dark as the image is there, is level,
    and is far darker than the rest. No light reaches it. Otherwise 0."""
    smooth, seen = (local_mean(each.mean(axis=0), NEIGHBOURHOOD) for each in (flat, image))
    lowest, low, high = np.nanquantile(smooth, [0.002, 0.02, 0.98])
    darkest = smooth <= low
    steps = (np.abs(np.diff(each.mean(axis=0)))[darkest[:, 1:]] for each in (flat, image))
    grain = max(np.median(np.append(each[~np.isnan(each)], 0)) for each in steps)
    gaps = np.abs(seen - smooth)[darkest & ~np.isnan(seen)]
    is_black = gaps.size and max(low - lowest, np.median(gaps)) <= grain and low < high / BAD_GAIN
    return float(np.nanmean(flat[:, smooth <= low + grain])) if is_black else 0.0


def _unlit(light: Array) -> Any:
    """Areas, and not lone dead pixels or lines."""
    from scipy.ndimage import binary_dilation, binary_erosion

    smooth = local_mean(light, NEIGHBOURHOOD)
    is_dark = light < UNLIT * np.nanquantile(smooth, 0.98, axis=(1, 2), keepdims=True)
    square = np.ones((1, 3, 3))
    inside = binary_erosion(is_dark, square, border_value=1)
    return binary_dilation(inside, square, iterations=NEIGHBOURHOOD, mask=is_dark)


def _of_flat(flat: Array, offset: Array, variance: Array, brightness: float) -> tuple[Array, float]:
    light = flat.mean(axis=0) - offset
    level = _median(light)
    grain = 1.05 * _median(np.abs(np.diff(flat[0] - offset)))
    # With no dark frame to tell, a flat field that is dimmer than the image, and noisy, is one.
    may_be_dark = not offset.any() and level.max() < brightness and np.any(grain > NOISY * level)
    if may_be_dark or not np.all(level > LEAST_LIGHT * np.maximum(grain, _median(variance) ** 0.5)):
        raise ValueError(
            "The flat field is unlit: it stands no higher above the dark level than its noise. "
            "Take it in even light, at about half of full scale. Were the two kinds swapped?"
        )
    if len(flat) == 1:
        return light / np.nanmean(light, axis=(1, 2), keepdims=True), 0.0
    # A lamp may flicker.
    lit = flat - offset
    scatter = (lit / _median(lit) * level).var(axis=0, ddof=1)
    photon_gain = max(0.0, float(np.nanmean(scatter - variance) / np.nanmean(light)))
    light = _shrunk(light, np.nan_to_num(local_mean(scatter, NEIGHBOURHOOD)) / len(flat))
    return light / np.nanmean(light, axis=(1, 2), keepdims=True), photon_gain


def _shrunk(values: Array, error_variance: Array) -> Array:
    """Wiener's filter for what differs from the neighbours. A plain outlier is kept whole."""
    around = local_mean(values, NEIGHBOURHOOD)
    own = np.square(values - around)
    real = np.maximum(np.nanmean(own - error_variance, axis=(1, 2), keepdims=True), 0)
    real = np.maximum(real, own - 9 * error_variance)
    total = real + error_variance
    return np.asarray(
        around + (values - around) * np.divide(real, total, out=np.ones(own.shape), where=total > 0)
    )


def _median(planes: Array) -> Array:
    return np.asarray(np.nanmedian(planes, axis=(-2, -1), keepdims=True))


def calibrated(planes: Array, sensor: Sensor, rng: np.random.Generator | None = None) -> Array:
    """At the sensor's mean offset and gain, with each noisy pixel drawn towards its neighbours.

    A pixel keeps the share of its own value that its precision earns. That evens the noise out, so
    any denoiser, told nothing more, trusts such a pixel less. A bad one keeps none.
    With `rng`, a draw of the noise in that result is returned instead.
    """
    from scipy.ndimage import correlate

    is_bad = np.isinf(sensor.read_variance)
    black = np.mean(sensor.offset, axis=(1, 2), keepdims=True, where=~is_bad)
    light = (planes - sensor.offset) / sensor.gain
    known = ~np.isnan(light)

    def among_neighbours(values: Array, weights: Array) -> Array:
        near = np.array([[[1, 2, 1], [2, 0, 2], [1, 2, 1]]], float)
        total = correlate(weights, near, mode="constant")
        sums = correlate(weights * np.nan_to_num(values), near, mode="constant")
        return np.asarray(np.divide(sums, total, out=values.copy(), where=total > 0))

    shot = sensor.photon_gain * np.maximum(
        np.nan_to_num(among_neighbours(light, np.where(known & ~is_bad, 1.0, 0.0))), 0
    )
    usual = shot + _median(np.where(is_bad, np.nan, sensor.read_variance))
    own = shot + sensor.read_variance
    trust = np.divide(usual, own, out=1.0 * ~is_bad, where=own > usual)
    if rng:
        variance = np.where(is_bad, 0, shot + sensor.read_variance / sensor.gain**2)
        vignette = local_mean(sensor.gain, NEIGHBOURHOOD)
        variance += shot * (1 / vignette - 1)
        light, black = np.sqrt(variance.clip(0)) * rng.standard_normal(light.shape), 0 * black
    return np.asarray(black + trust * light + (1 - trust) * among_neighbours(light, known * trust))
