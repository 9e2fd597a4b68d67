"""The random pictures, with known noise, that the noise regression is fitted to.

All the noise is simulated, on sample pictures and on drawn scenes. Set aside, and so fit to judge
it: `clean/`, `real/`, `camera/` and `field/` of the reference data, and scikit-image's grass.
"""

from functools import cache

import numpy as np
import PIL.Image
import scenes
from camera import blur, jpeg, log_uniform, photograph
from common import DATA
from noises import demosaiced, eight_bit
from scipy import ndimage
from skimage import data
from sklearn.datasets import load_sample_images

from denoise_tune.noise.estimate.regression import INDEPENDENT, NO_NOISE, OTHER

SAMPLES = """astronaut brick camera cell chelsea clock coffee coins gravel hubble_deep_field
immunohistochemistry moon page retina rocket text"""
FILES = """jpeg/Portrait_2.jpg jpeg/flower2.jpg jpeg/sugarshack.mpo jpeg/progressive3.jpg
tiff/poppies.tif"""


@cache
def pictures():
    arrays = [getattr(data, name)() for name in SAMPLES.split()]
    arrays += [data.stereo_motorcycle()[0], *load_sample_images().images]
    files = [PIL.Image.open(DATA / "formats" / name) for name in FILES.split()]
    return [each.convert("RGB") for each in (*map(PIL.Image.fromarray, arrays), *files)]


@cache
def textures():
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        length, width = log_uniform(rng, 1.5, 20), log_uniform(rng, 0.5, 5)
        count = int(min(12000, 256**2 * log_uniform(rng, 0.4, 3) / length / width))
        found.append(PIL.Image.fromarray(eight_bit(scenes.litter(rng, 256, count, length, width))))
    return found + [PIL.Image.fromarray(f()).convert("RGB") for f in (data.gravel, data.brick) * 6]


def view(rng, side, choices, zooms, aliased=0.25):
    """A random crop, at a random scale, in random colours."""
    picture = choices[rng.integers(len(choices))]
    span = min(*picture.size, side * log_uniform(rng, *zooms))
    left, top = (rng.uniform(0, size - span) for size in picture.size)
    method = (
        PIL.Image.Resampling.NEAREST
        if span > side and rng.random() < aliased
        else PIL.Image.Resampling.LANCZOS
    )
    crop = picture.resize((side, side), method, (left, top, left + span, top + span))
    scene = np.asarray(crop, np.float32)[..., rng.permutation(3)] / 255
    scene = np.rot90(scene, rng.integers(4))[:, :: rng.choice([-1, 1])]
    scene = 255 * (scene * rng.uniform(0.75, 1.05, 3)).clip(0, 1) ** log_uniform(rng, 0.7, 1.6)
    return np.float32(scene)


def scene_of(rng, side):
    kind = rng.choice(7, p=[0.44, 0.12, 0.16, 0.12, 0.06, 0.04, 0.06])
    if kind < 3:
        return view(
            rng,
            side,
            *[(pictures(), (0.9, 3)), (pictures(), (0.4, 1)), (textures(), (0.8, 3))][kind],
        )
    if kind == 3:
        count = int(side**2 * log_uniform(rng, 3e-4, 0.15)) + 1
        grey = scenes.stretched(scenes.spots(rng, side, count, log_uniform(rng, 0.7, 4)))
        grey = 0.9 * grey + rng.uniform(0, 25) * rng.integers(2)
    elif kind == 4:
        grey = scenes.stretched(scenes.clouds(rng, side, rng.uniform(1.2, 3))) * rng.uniform(0.1, 1)
    elif kind == 5:
        grey = drawing(rng, side)
    else:  # as the difference of two frames is
        grey = np.full((side, side), rng.uniform(30, 220))
    return np.float32(grey[..., None] * rng.uniform(0.6, 1, 3))


def drawing(rng, side):
    if rng.random() < 0.6:
        page = scenes.text(rng, side, int(log_uniform(rng, 7, 28)))
        return rng.choice([page, 255 - page, 30 + 0.8 * page])
    cells = scenes.labels(rng, side, int(side**2 / log_uniform(rng, 12, 2000)) + 2)
    return scenes.stretched(cells * (cells % 4 >= rng.integers(3)))


def case(rng):
    """(noisy, truth, kind), both shaped (row, column, 1 or 3)."""
    side = int(rng.choice([56, 80, 128, 192, 256], p=[0.04, 0.08, 0.28, 0.3, 0.3]))
    which = rng.choice(6, p=[0.12, 0.27, 0.27, 0.22, 0.09, 0.03])
    is_grey = rng.random() < (0.15 if which < 2 else 0.6)
    if which == 0:
        # A camera with many pixels sees a soft scene.
        side = int(rng.choice([192, 256, 320]))
        scene = blur(view(rng, side, pictures(), (0.25, 1)), log_uniform(rng, 0.6, 2))
        noisy, truth = photograph(rng, scene, log_uniform(rng, 200, 5000), averaged=True)
        noisy, kind = (noisy if rng.random() < 0.7 else truth), OTHER
    elif which == 1:
        choices = pictures() if rng.random() < 0.9 else textures()
        scene = blur(view(rng, side, choices, (0.4, 1.6)), log_uniform(rng, 0.4, 1.6))
        (noisy, truth), kind = photograph(rng, scene, 3e5 if rng.random() < 0.15 else None), OTHER
    elif which == 5:
        truth = np.rint(
            drawing(rng, side)[..., None] * rng.choice([np.ones(3), rng.uniform(0.5, 1, 3)])
        )
        noisy, kind = truth, NO_NOISE
    else:
        truth = scene_of(rng, side)
        truth = truth.mean(axis=2, keepdims=True) if is_grey else truth
        noisy, truth, kind = [independent, correlated, untouched][which - 2](rng, truth)
    if is_grey and noisy.shape[2] == 3:
        noisy, truth = (np.rint(x @ [[0.299], [0.587], [0.114]]) for x in (noisy, truth))
    return np.float32(noisy), np.float32(truth), kind


def hard_case(rng):
    """As `case`, with no flat area: fine texture or crowded spots."""
    side = int(rng.choice([64, 128, 192, 256], p=[0.1, 0.35, 0.25, 0.3]))
    which = rng.choice(3, p=[0.4, 0.3, 0.3])
    if which == 0:
        count = int(side**2 * log_uniform(rng, 0.01, 0.3))
        light = scenes.spots(rng, side, count, log_uniform(rng, 0.6, 2.2))
        truth = rng.uniform(0, 40) + rng.uniform(0.3, 1) * scenes.stretched(light)[..., None]
    else:
        truth = view(rng, side, textures() if which == 1 else pictures(), (1, 4), aliased=0.6)
        truth = truth.mean(axis=2, keepdims=True) if rng.random() < 0.85 else truth
    if rng.random() < 0.5:
        noisy, kind = rng.normal(truth, log_uniform(rng, 1, 25)), INDEPENDENT
    else:
        noisy, truth, kind = rng.choice([independent, correlated, untouched])(rng, truth)
    return np.float32(noisy), np.float32(truth), kind


def deep_case(rng):
    """As `case`, beyond what 8 bits hold: slopes, hills or stars far steeper than the noise."""
    side, which = int(rng.choice([80, 128, 192])), rng.integers(3)
    if which == 0:
        scene = np.tensordot(rng.normal(size=2), np.indices((side, side)), 1)
    elif which == 1:
        scene = blur(rng.standard_normal((side, side, 1)), log_uniform(rng, 3, 20))[..., 0]
    else:
        count = int(side**2 * log_uniform(rng, 3e-4, 0.01)) + 1
        scene = scenes.spots(rng, side, count, log_uniform(rng, 0.8, 3))
    truth = log_uniform(rng, 1, 200) + log_uniform(rng, 1, 30) * scenes.stretched(scene)[..., None]
    noise, kind = rng.standard_normal(truth.shape), INDEPENDENT if rng.random() < 0.8 else OTHER
    noise = noise if kind == INDEPENDENT else blur(noise, log_uniform(rng, 0.5, 1.5))
    spread = np.sqrt(truth) if rng.random() < 0.5 else log_uniform(rng, 1, 10)
    return np.float32(truth + spread * noise / noise.std()), np.float32(truth), kind


def camera_case(rng):
    """As `case`: a sharp or busy scene, by a camera that smooths flat areas hard."""
    side = int(rng.choice([128, 192, 256, 320], p=[0.15, 0.35, 0.35, 0.15]))
    scene = view(rng, side, pictures() if rng.random() < 0.8 else textures(), (0.3, 1.5))
    grey = scene.mean(axis=2, keepdims=True)
    scene = blur(
        (grey + rng.uniform(0.7, 2) * (scene - grey)).clip(0, 255), log_uniform(rng, 0.4, 1.2)
    )
    photons = log_uniform(rng, 100, 2500)
    noisy, truth = photograph(rng, scene, photons, averaged=rng.random() < 0.5)
    noisy, truth = np.float32(noisy), np.float32(truth)
    edges = blur(np.abs(truth - blur(truth, 1.5)).mean(axis=2, keepdims=True), 2)
    kept = 1 - rng.uniform(0, 0.85) / (1 + np.square(edges / log_uniform(rng, 0.3, 2)))
    noisy = truth + kept * (noisy - truth)
    if rng.random() < 0.65:
        noisy, truth = (jpeg(eight_bit(each), 75, 2) for each in (noisy, truth))
    return np.float32(eight_bit(noisy)), np.float32(truth), OTHER


def stored(rng, noisy, truth):
    """In floats, or rounded and clipped."""
    return (noisy, truth) if rng.random() < 0.5 else (eight_bit(noisy), truth)


def independent(rng, truth):
    normal = rng.standard_normal(truth.shape, np.float32)
    if rng.random() < 0.35:
        gain = 255 / log_uniform(rng, 0.15, 1500)
        read = gain * rng.uniform(0, 2) * rng.integers(2) * (gain < 200)
        noisy = gain * rng.poisson(truth.clip(0) / gain) + read * normal
        if gain > 30 or rng.random() < 0.6:
            noisy[rng.random(noisy.shape) < 0.004 * (rng.random() < 0.1)] += 3000
            return noisy, np.where(noisy > 2500 + truth, noisy, truth), INDEPENDENT
    else:
        sigma = log_uniform(rng, 1, 70) * np.exp(
            rng.normal(0, 0.5 * (rng.random() < 0.2), truth.shape[2])
        )
        noisy = truth + sigma * normal
    return *stored(rng, noisy, truth), INDEPENDENT


def correlated(rng, truth):
    normal, which = (
        rng.standard_normal(truth.shape, np.float32),
        rng.choice(5, p=[0.4, 0.2, 0.25, 0.08, 0.07]),
    )
    if which == 0:
        noise = blur(normal, log_uniform(rng, 0.42, 1.7))
    elif which == 1:
        noise = demosaiced(rng, truth.shape if truth.shape[2] == 3 else truth.shape[:2]).reshape(
            truth.shape
        )
    elif which == 2:  # as a camera's own processing leaves it: fine grain over blotches
        noise = blur(normal, rng.uniform(0.3, 0.9))
        coarse = blur(rng.standard_normal(truth.shape, np.float32), log_uniform(rng, 0.9, 3))
        noise = noise / noise.std() + log_uniform(rng, 0.2, 1.5) * coarse / coarse.std()
    elif which == 3:
        noise = ndimage.uniform_filter1d(normal, int(rng.integers(2, 4)), axis=int(rng.integers(2)))
    else:
        noise = normal
    if truth.shape[2] == 3 and rng.random() < 0.3:
        noise = noise + rng.uniform(-0.7, 1.5) * noise.mean(axis=2, keepdims=True)
    if rng.random() < 0.4:
        noise = noise * np.sqrt(truth + rng.uniform(2, 80))
    noisy = truth + log_uniform(rng, 2, 45) * noise / noise.std()
    if which < 4:
        return *stored(rng, noisy, truth), OTHER
    how = int(rng.integers(60, 96)), int(rng.integers(3))
    return *(jpeg(eight_bit(x).squeeze(), *how).reshape(truth.shape) for x in (noisy, truth)), OTHER


def untouched(rng, truth):
    picture = eight_bit(truth)
    if rng.random() < 0.4:
        picture = jpeg(picture.squeeze(), int(rng.integers(70, 98)), 2).reshape(truth.shape)
    return picture, picture, OTHER
