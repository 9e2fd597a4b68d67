"""Made-up scenes without noise, from 0 to 255."""

import string

import numpy as np
import PIL.Image
import PIL.ImageDraw
import PIL.ImageFont
from scipy import fft, ndimage
from scipy.spatial import cKDTree


def stretched(image):
    return 255 * (image - image.min()) / (np.ptp(image) or 1)


def clouds(rng, side, slope):
    """A Gaussian field whose amplitude falls as a power of the frequency."""
    radius = np.hypot(*np.indices((side, side))) + 1
    return fft.idctn(rng.standard_normal((side, side)) * radius**-slope, norm="ortho")


def spots(rng, side, count, width):
    """Each of height about 1."""
    sources = np.zeros((side, side))
    heights = rng.lognormal(0, rng.uniform(0, 0.7), count)
    np.add.at(sources, tuple(rng.integers(0, side, (2, count))), 2 * np.pi * width**2 * heights)
    return ndimage.gaussian_filter(sources, width)


def labels(rng, side, count):
    """Touching cells, numbered from 1 in no order."""
    tree = cKDTree(rng.uniform(0, side, (count, 2)))
    return 1 + tree.query(np.indices((side, side)).reshape(2, -1).T)[1].reshape(side, side)


def text(rng, side, size):
    """A page that is full of black letters with soft edges."""
    page = PIL.Image.new("L", (side, side), 255)
    pen, font = PIL.ImageDraw.Draw(page), PIL.ImageFont.load_default(size)
    for top in range(0, side, int(size * rng.uniform(0.95, 1.5))):
        letters = rng.choice([*string.ascii_letters, *" " * 8], 3 * side // size)
        pen.text((0, top), "".join(letters), fill=0, font=font)
    return np.asarray(page, float)


def litter(rng, side, count, length, width):
    """Strokes that cover each other, like straw or gravel, drawn at twice the size."""
    page = PIL.Image.new("RGB", (2 * side, 2 * side), (90, 90, 90))
    pen, heading = PIL.ImageDraw.Draw(page), rng.uniform(0, np.pi)
    angles = heading + rng.normal(0, rng.choice([0.3, 3]), count)
    reach = 2 * length * rng.lognormal(0, 0.5, count) * np.array([np.cos(angles), np.sin(angles)])
    starts = rng.uniform(0, 2 * side, (2, count))
    tones = rng.uniform(20, 235, (count, 1)) + rng.normal(0, rng.uniform(0, 25), (count, 3))
    for ends, tone in zip(np.vstack([starts, starts + reach]).T, tones.clip(0, 255), strict=True):
        pen.line(ends.tolist(), tuple(map(int, tone)), round(2 * width))
    return np.asarray(page.resize((side, side), PIL.Image.Resampling.LANCZOS), float)
