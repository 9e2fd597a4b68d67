"""Simulated noise that one σ describes badly. Each function returns (noisy, truth)."""

import numpy as np
from scipy import fft, ndimage

from benchmarks.common import DATA
from denoise_tune import read_image


def case(name):
    with np.load(DATA / "cases" / f"{name}.npz") as file:
        return dict(file)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def gain(result, noisy, truth):
    return 20 * np.log10(rms(noisy - truth) / rms(result - truth))


def blobs(rng, shape, count, radii=(3, 9)):
    """Soft balls, from 0 to about 1."""
    places, scene = np.indices(shape).T, np.zeros(shape)
    for _ in range(count):
        distance = np.linalg.norm(places - rng.uniform(0, shape), axis=-1).T
        scene = np.maximum(scene, rng.uniform(0.4, 1) * (distance < rng.uniform(*radii)))
    return ndimage.gaussian_filter(scene, 1)


def scanned(rng, scene, photons=20, lag=0.1):
    """Photon noise, of which a slow amplifier carries a share into the next pixel."""
    truth = photons * (0.05 + scene / scene.max())
    noise = rng.poisson(truth) - truth
    return truth + noise + lag * np.roll(noise, 1, axis=-1), truth


def tomogram_noise(rng, shape, tilt=60):
    """As back-projection about Y leaves it: rising with frequency, with a wedge missing."""
    z, _, x = np.meshgrid(*map(fft.fftfreq, shape), indexing="ij", sparse=True)
    radius = np.hypot(z, x)
    power = radius * np.sinc(radius) ** 4 * (np.abs(z) <= np.tan(np.radians(tilt)) * np.abs(x))
    noise = fft.ifftn(fft.fftn(rng.standard_normal(shape)) * np.sqrt(power)).real
    return noise / noise.std()


def tomogram(rng, shape=(24, 64, 64), sigma=0.5, tilt=60):
    truth = blobs(rng, shape, 10)
    return truth + sigma * tomogram_noise(rng, shape, tilt), truth


def smeared_volume(rng, shape=(24, 64, 64), sigma=0.2, widths=(1.0, 0.6, 0.6)):
    truth = blobs(rng, shape, 10)
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), widths, mode="wrap")
    return truth + sigma * noise / noise.std(), truth


def ct_slice(rng, scene, sigma=15):
    radius = np.hypot(*np.meshgrid(*map(fft.fftfreq, scene.shape), indexing="ij"))
    power = radius * np.sinc(radius) ** 2
    noise = fft.ifft2(fft.fft2(rng.standard_normal(scene.shape)) * np.sqrt(power)).real
    return scene + sigma * noise / noise.std(), scene


def speckled(rng, scene, looks=4, grain=0.0):
    truth = (0.05 + scene / scene.max()) ** 2
    waves = ndimage.gaussian_filter(
        rng.standard_normal((2 * looks, *scene.shape)), (0, grain, grain)
    )
    return truth * np.mean(waves**2, axis=0) / waves.var(), truth


def specked(rng, scene, share=0.05, sigma=5):
    noisy = np.rint(rng.normal(scene, sigma)).clip(0, 255)
    hit = rng.random(scene.shape) < share
    return np.where(hit, 255 * rng.integers(2, size=scene.shape), noisy).astype(np.uint8), scene


def sensor_frames(rng, scene, photons=15, darks=40, flats=8):
    """With dark frames and flat fields, from a camera whose every pixel is unlike the next."""
    shape = scene.shape
    offset = 100 + rng.normal(0, 1, shape) + rng.normal(0, 1.5, shape[-1])
    gains, read = 2 * rng.normal(1, 0.03, shape), 2.2 * rng.lognormal(0, 0.45, shape)

    def frames(light, count):
        counts = rng.poisson(light, (count, *shape))
        return np.rint(rng.normal(offset + gains * counts, read)).clip(0).astype(np.uint16)

    light = 1 + photons * scene / scene.max()
    truth = offset.mean() + gains.mean() * light
    return frames(light, 1)[0], truth, frames(0, darks), frames(3000, flats)


def microscope_fields():
    """Each field's name, its distinct exposures, and their average over 50 as the file holds it."""
    for first in sorted((DATA / "real").glob("fmd_*_noisy.png")):
        name = first.stem.removesuffix("_noisy")
        paths = first, *sorted((DATA / "repeats").glob(f"{name}_*"))
        noisy, *more = (read_image(path).pixels for path in paths)
        more = [each for each in more if not np.array_equal(each, noisy)]
        yield name, [noisy, *more], read_image(DATA / "real" / f"{name}_truth.png").pixels


def fitted(average, noisy):
    """The average at the gain and offset of a noisy frame."""
    return np.polyval(np.polyfit(average.ravel() * 1.0, noisy.ravel() * 1.0, 1), average * 1.0)
