import numpy as np
import pytest
from skimage import data

from tests.fits import fitted


@pytest.fixture(scope="session")
def clean():
    return data.camera()[100:160, 200:272].astype(float)


@pytest.fixture(scope="session")
def noisy(clean):
    return clean + np.random.default_rng(1).normal(0, 20, clean.shape)


@pytest.fixture(scope="session")
def grey(noisy, clean):
    return fitted(noisy, 20, truth=clean, draws=4, limits=(0, 255))


@pytest.fixture(scope="session")
def colour(clean):
    pixels = clean[..., None] + np.random.default_rng(2).normal(0, 20, (*clean.shape, 3))
    return fitted(pixels, 20, channel_axis=-1, alphas=(0.1,), draws=2)
