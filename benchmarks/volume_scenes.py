"""Clean volumes and films, from 0 to about 255."""

import numpy as np
from scipy import ndimage
from skimage import data


def nuclei(rng, shape=(32, 96, 96), step=2.0):
    """Textured ellipsoids under a microscope's blur. `step` is the depth of a slice, in pixels."""
    places = np.indices(shape) * np.reshape([step, 1, 1], (3, 1, 1, 1))
    extent, light = np.multiply(shape, [step, 1, 1]), np.zeros(shape)
    for _ in range(max(2, int(extent.prod() / 25000))):
        away = (places.T - rng.uniform(0, extent)) / rng.uniform(8, 14, 3)
        light = np.maximum(light, rng.uniform(0.5, 1) * (np.square(away).sum(axis=-1).T < 1))
    grain = ndimage.gaussian_filter(rng.normal(size=shape), (1.5 / step, 1.5, 1.5))
    light *= (1 + 0.25 * grain / grain.std()).clip(0)
    return 10 + 170 * ndimage.gaussian_filter(light, (1.6 / step, 0.8, 0.8))


def stent(folder, part):
    """Part of a real CT volume, from the reference data in `folder`."""
    with np.load(folder / "volumes" / "stent.npz") as file:
        volume = file[file.files[0]][part].astype(float)
    return volume * 255 / volume.max()


def pan(picture=None, shape=(24, 96, 96), speed=(0.6, 1.7)):
    """A camera that sweeps over a photograph."""
    picture = (data.camera()[100:, 150:] if picture is None else picture).astype(float)
    moved = (ndimage.shift(picture[:400, :400], -t * np.array(speed)) for t in range(shape[0]))
    return np.array([frame[: shape[1], : shape[2]] for frame in moved]).clip(0)


def swimmers(rng, shape=(32, 96, 96), count=14):
    """Spots that move and flicker over a still background."""
    rows, columns = np.indices(shape[1:])
    film = (
        np.zeros(shape)
        + 15
        + ndimage.zoom(data.cell()[250:450, 330:530], 0.5)[rows % 100, columns % 100] / 3
    )
    for _ in range(count):
        path = rng.uniform(0, shape[1:]) + np.cumsum(
            rng.normal(rng.normal(0, 1, 2), 0.7, (shape[0], 2)), axis=0
        )
        for frame, (row, column) in zip(film, path % shape[1:], strict=True):
            frame += rng.uniform(90, 130) * np.exp(
                -((rows - row) ** 2 + (columns - column) ** 2) / 8
            )
    return film
