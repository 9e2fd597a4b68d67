"""A fourth channel is alpha only where the file, or its values, leave no doubt."""

import numpy as np
import PIL.Image
import pytest
import tifffile
from scipy import ndimage

from denoise_tune import tune
from denoise_tune.files import losses, output_suffix, read_image, save

pytestmark = pytest.mark.filterwarnings("ignore:.*stored as RGB:DeprecationWarning")
LAYOUTS = [("a.npy", (40, 48, 4)), ("a.npy", (2, 40, 48, 4)), ("a.tif", (40, 48, 4))]
LAYOUTS += [("a.tif", (4, 40, 48)), ("a.tif", (2, 40, 48, 4)), ("a.tif", (2, 4, 40, 48))]
Y, X = np.mgrid[:64, :96]
DISC = np.clip(40 * (25 - np.hypot(Y - 32, X - 48)), 0, 255)


def photons(shape, mean=30.0, dtype="u2"):
    return np.random.default_rng(0).poisson(mean, shape).astype(dtype)


def saved(path, array):
    (np.save if path.suffix == ".npy" else tifffile.imwrite)(path, array)
    return path


def with_fourth(fourth, dtype="u1"):
    picture = photons((*X.shape, 4), dtype=dtype)
    picture[..., 3] = fourth
    return picture


@pytest.mark.parametrize(("name", "shape"), LAYOUTS)
def test_all_four_are_denoised_in_the_same_layout(tmp_path, name, shape):
    noisy = photons(shape)
    image, output = read_image(saved(tmp_path / name, noisy)), tmp_path / f"out_{name}"
    assert (output_suffix(image), losses(output, image)) == (output.suffix, [])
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


MEASUREMENTS = {
    "empty": with_fourth(0),
    "sparse": with_fourth(photons(X.shape, 0.002)),
    "sparse floats": with_fourth(photons(X.shape, 0.002), "f4"),
    "single events": with_fourth(255 * (photons(X.shape, 0.002) > 0)),
    "saturated": with_fourth(photons(X.shape, 255).clip(0, 255)),
    "blurred": with_fourth(ndimage.gaussian_filter(photons(X.shape, 254, "f4"), 2).clip(0, 255)),
    "labels": with_fourth(DISC > 0, "f4"),
}
MASKS = {
    "opaque": with_fourth(255),
    "fade": with_fourth(np.minimum(2 * X + 2 * Y, 255)),
    "soft disc": with_fourth(DISC),
    "with specks": with_fourth(np.where((X % 40 == 1) & (Y % 40 == 1), 9, DISC)),
    "floats": with_fourth(DISC, "f4") / 255,
}


@pytest.mark.parametrize("name", ["a.npy", "a.tif"])
@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_a_measurement_is_a_channel(tmp_path, name, kind):
    image = read_image(saved(tmp_path / name, MEASUREMENTS[kind]))
    assert image.alpha is None
    np.testing.assert_array_equal(image.pixels, MEASUREMENTS[kind])


@pytest.mark.parametrize("name", ["a.npy", "a.tif"])
@pytest.mark.parametrize("kind", MASKS)
def test_a_plain_mask_is_alpha(tmp_path, name, kind):
    image = read_image(saved(tmp_path / name, MASKS[kind]))
    np.testing.assert_array_equal(image.alpha, MASKS[kind][..., 3])


def test_a_tiff_that_is_meant_to_have_alpha_keeps_it(tmp_path):
    picture = photons((40, 48, 4), dtype="u1")
    PIL.Image.fromarray(picture).save(tmp_path / "a.tif")
    tifffile.imwrite(tmp_path / "b.tif", picture, extrasamples=["assocalpha"])
    for name in ("a.tif", "b.tif"):
        image = read_image(tmp_path / name)
        save(tmp_path / "c.tif", image.pixels, image)
        np.testing.assert_array_equal(read_image(tmp_path / "c.tif").alpha, picture[..., 3])
