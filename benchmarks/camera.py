"""A simulated camera, whose truth is what it would have made of the scene without noise."""

import io

import numpy as np
import PIL.Image
from scipy import ndimage

_BILINEAR = np.outer([1, 2, 1], [1, 2, 1]) / 4, np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
_LUMA = np.float32([0.299, 0.587, 0.114])


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def blur(image, width):
    return ndimage.gaussian_filter(image, width, axes=(0, 1), truncate=3)


def jpeg(image, quality, subsampling):
    PIL.Image.fromarray(image).save(
        file := io.BytesIO(), "JPEG", quality=quality, subsampling=subsampling
    )
    return np.asarray(PIL.Image.open(file))


def photograph(rng, scene, photons=None, *, averaged=False):
    """(noisy, truth) in 8 bits, of an RGB scene from 0 to 255, by a camera drawn at random.

    `photons` is the count at white, which is drawn too if it is not given. An `averaged` truth is
    the mean of many files, in which the errors of compression cancel.
    """
    photons = photons or log_uniform(rng, 40, 6000)
    balance = np.float32([rng.uniform(1.3, 2.4), 1, rng.uniform(1.3, 2.6)])
    crosstalk = np.float32(rng.uniform(0.05, 0.45, (3, 3)) * (1 - np.eye(3)))
    colours = np.diag(1 + crosstalk.sum(axis=1)) - crosstalk
    light = (np.float32(scene) / 255) ** 2.2 @ np.linalg.inv(colours).T / balance
    site = (np.indices(scene.shape[:2]) % 2).sum(axis=0)
    raw = np.take_along_axis(light, site[..., None], axis=2)[..., 0]
    variance = raw.clip(0) / photons + (rng.uniform(0.3, 3) / photons) ** 2
    exposed = raw + np.sqrt(variance) * rng.standard_normal(raw.shape, np.float32)

    by_green, toe = rng.random() < 0.6, log_uniform(rng, 0.002, 0.03)
    chroma_blur, sharpening = log_uniform(rng, 0.4, 3), rng.uniform(0, 1.2)
    smoothing = rng.uniform(0, 0.9) * (rng.random() < 0.7)
    quality = rng.choice(
        [0, 75, rng.integers(60, 90), rng.integers(90, 100)], p=[0.2, 0.4, 0.15, 0.25]
    )
    subsampling = 2 if quality == 75 else int(rng.integers(3))
    kept = None
    for mosaic in (exposed, raw):
        rgb = _demosaiced(np.float32(mosaic * balance[site]), site, by_green) @ colours.T
        toned = ((rgb.clip(0, 1) + toe) ** (1 / 2.2) - toe ** (1 / 2.2)) / (1 - toe ** (1 / 2.2))
        luma = toned @ _LUMA
        chroma, base = blur(toned - luma[..., None], chroma_blur), blur(luma, 1.2)
        if kept is None:  # The camera smooths where it sees no detail, and the truth follows it.
            activity = blur(np.square(luma - base), 2) + 1e-12
            kept = 1 - smoothing * (np.quantile(activity[::4, ::4], 0.4) / activity).clip(max=1)
        luma = base + kept * (1 + sharpening) * (luma - base)
        picture = np.rint(255 * (luma[..., None] + chroma)).clip(0, 255).astype(np.uint8)
        is_compressed = quality and not (averaged and mosaic is raw)
        yield jpeg(picture, int(quality), subsampling) if is_compressed else picture


def _demosaiced(mosaic, site, by_green):
    """Bilinear, or with red and blue as differences from green, which keeps edges grey."""
    green = ndimage.convolve(mosaic * (site == 1), _BILINEAR[1], mode="mirror")
    base = green * by_green
    red, blue = (
        base + ndimage.convolve((mosaic - base) * (site == at), _BILINEAR[0], mode="mirror")
        for at in (0, 2)
    )
    return np.dstack([red, green, blue])
