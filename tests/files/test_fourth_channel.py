"""A noisy fourth channel that is taken for alpha is named, and the advice on it works."""

import re

import numpy as np
import PIL.Image
import PIL.ImageDraw
import pytest
import tifffile

from denoise_tune import tune
from denoise_tune.files import losses, read_image, save, write_image

pytestmark = pytest.mark.filterwarnings("ignore:.*stored as RGB:DeprecationWarning")
LAYOUTS = [("a.npy", (40, 48, 4)), ("a.npy", (2, 40, 48, 4)), ("a.tif", (40, 48, 4))]
LAYOUTS += [("a.tif", (4, 40, 48)), ("a.tif", (2, 40, 48, 4)), ("a.tif", (2, 4, 40, 48))]


def photons(shape, mean=30.0, dtype="u2"):
    return np.random.default_rng(0).poisson(mean, shape).astype(dtype)


def saved(path, array):
    (np.save if path.suffix == ".npy" else tifffile.imwrite)(path, array)
    return path


def advised_axes(path):
    (sentence,) = losses(path, read_image(path))
    assert "fourth channel" in sentence
    return re.search(r"--axes (\w+)", sentence)[1]


@pytest.mark.parametrize(("name", "shape"), LAYOUTS)
def test_the_advised_axes_denoise_all_four_in_the_same_layout(tmp_path, name, shape):
    noisy = photons(shape)
    path, output = saved(tmp_path / name, noisy), tmp_path / f"out_{name}"
    image = read_image(path, axes=advised_axes(path))
    assert losses(output, image) == []
    save(output, tune(image, fast=True).image, image)
    result = (np.load if name == "a.npy" else tifffile.imread)(output)
    assert (result.shape, result.dtype) == (shape, noisy.dtype)
    for channel in np.moveaxis(result, shape.index(4), 0):
        assert channel.std() < noisy.std() / 2


@pytest.mark.parametrize("axes", ["YXC", "CYX", "syx", "ZYX"])
def test_separate_planes_may_be_named_before_or_after_the_rows(tmp_path, axes):
    planes = photons((4, 40, 48))
    image = read_image(saved(tmp_path / "a.tif", planes), axes=axes)
    assert image.axes[:2] == "YX"
    np.testing.assert_array_equal(image.pixels, np.moveaxis(planes, 0, -1))
    save(tmp_path / "b.tif", image.pixels + 1, image)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), planes + 1)


@pytest.mark.parametrize("name", ["a.npy", "a.tif"])
@pytest.mark.parametrize(("mean", "dtype"), [(0.05, "u1"), (2, "u1"), (5000, "u2"), (9, "f4")])
def test_dim_and_bright_channels_are_noticed(tmp_path, name, mean, dtype):
    assert advised_axes(saved(tmp_path / name, photons((40, 48, 4), mean, dtype))) == "YXC"


def masks():
    y, x = np.mgrid[:64, :96]
    lettering = PIL.Image.new("L", (96, 64))
    PIL.ImageDraw.Draw(lettering).text((2, 2), "Some small\nlettering, in\nthree lines", fill=255)
    return {
        "opaque": np.full(x.shape, 255),
        "fade": 2 * x + y,
        "soft disc": np.clip(40 * (25 - np.hypot(y - 32, x - 48)), 0, 255),
        "dithered": 255 * (np.random.default_rng(0).random(x.shape) < x / 96),
        "lettering": np.asarray(lettering),
    }


@pytest.mark.parametrize("name", ["a.npy", "a.tif"])
@pytest.mark.parametrize("mask", masks())
def test_real_transparency_gets_no_warning(tmp_path, name, mask):
    picture = photons((64, 96, 4), dtype="u1")
    picture[..., 3] = masks()[mask]
    image = read_image(saved(tmp_path / name, picture))
    assert losses(name, image) == []
    np.testing.assert_array_equal(image.alpha, picture[..., 3])


@pytest.mark.filterwarnings("error::UserWarning")
def test_writing_a_bare_array_gives_no_warning(tmp_path):
    write_image(tmp_path / "a.tif", photons((40, 48, 4)))
