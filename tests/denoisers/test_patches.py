from functools import partial
from itertools import compress, product

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import data

from benchmarks.camera import photograph
from benchmarks.common import psnr
from benchmarks.volume_scenes import pan
from denoise_tune import Noise, denoise_files, tune
from denoise_tune.noise.pilot import BAND, in_bands, pilot
from denoise_tune.noise.variance import AffineVariance
from denoise_tune.solvers.patches.forms import CUBE, IN_PLANE, MIXED, SQUARE
from denoise_tune.solvers.patches.matching import find_matches

CLEAN = data.astronaut()[40:136, 170:282].astype(float)
GREY = CLEAN.mean(axis=2)
ONCE = {"denoiser": "patches", "grid": [1], "fast": True, "draws": 2}


@pytest.fixture
def rng():
    return np.random.default_rng(13)


@pytest.mark.parametrize("levels", [2, 1000])
@pytest.mark.parametrize(
    ("form", "depth"),
    [(IN_PLANE, 1), (SQUARE, 6), (CUBE, 9), *((each.form, 9) for each in MIXED.passes)],
)
def test_matches_are_the_nearest_patches_in_the_window(rng, levels, form, depth):
    volume = rng.integers(0, levels, (depth, 32, 40)).astype(np.float32)
    patches = np.lib.stride_tricks.sliding_window_view(volume, form.patch)
    grid = list(compress(product(*form.grid(volume.shape)), form.grouped(volume.shape).flat))
    covered = np.zeros(volume.shape, bool)
    for place in grid:
        covered[*map(slice, place, np.add(place, form.patch))] = True
    assert covered.all()
    for place, found in list(zip(grid, find_matches(volume, form, 32), strict=True))[::3]:
        distances = np.square(patches - patches[place]).sum(axis=(3, 4, 5))
        spans = zip(place, form.window, strict=True)
        window = distances[*(slice(max(0, at - n // 2), at + n - n // 2) for at, n in spans)]
        assert (found[0], len(set(found))) == (np.ravel_multi_index(place, volume.shape), 32)
        nearest = np.sort(window.ravel())[:32]
        np.testing.assert_allclose(distances[np.unravel_index(found, volume.shape)], nearest, 4e-4)


def test_patches_beat_the_fused_lasso_in_colour_and_know_their_error(rng):
    noisy = rng.normal(CLEAN, 25)
    lasso = tune(noisy, 25, channel_axis=-1, fast=True)
    tuning = tune(noisy, 25, channel_axis=-1, **ONCE | {"draws": 8})
    assert psnr(tuning.image, CLEAN) > psnr(lasso.image, CLEAN) + 0.8
    assert tuning.error**2 == pytest.approx(np.mean((tuning.image - CLEAN) ** 2), rel=0.2)


def test_patches_follow_a_variance_that_differs_from_place_to_place(rng):
    variances = np.broadcast_to(np.linspace(3, 40, GREY.shape[1]) ** 2, GREY.shape)
    noisy = rng.normal(GREY, np.sqrt(variances))
    told = tune(noisy, noise=Noise.gaussian(variances), **ONCE)
    assert psnr(told.image, GREY) > psnr(tune(noisy, told.noise.sigma, **ONCE).image, GREY) + 1
    assert told.apply(noisy[:50]).shape == (50, GREY.shape[1])


def test_coarse_chroma_noise_leaves_no_blotches(rng):
    scene = ndimage.gaussian_filter(data.coffee()[:192, :192].astype(float), (6, 6, 0))
    noisy, truth = photograph(rng, scene, photons=100)
    denoised = tune(noisy, denoiser="blend", channel_axis=-1, fast=True, draws=2).image

    def blotches(image):
        return ndimage.gaussian_filter((image - truth * 1.0) @ [1, 0, -1], 2).std()

    assert blotches(denoised) < 0.7 * blotches(noisy)


def test_a_smooth_16_bit_dome_gets_no_terraces(rng):
    dome = 60000 - 3 * np.square(np.indices((96, 96)) - 48).sum(axis=0)
    noisy = np.rint(rng.normal(dome, 100)).astype(np.uint16)
    patches, terraced = tune(noisy, 100, **ONCE).image, tune(noisy, 100, fast=True).image
    assert np.mean(np.abs(np.diff(patches)) < 0.01) < 0.01 < np.mean(np.diff(terraced) == 0)
    assert np.std(np.diff(patches - dome)) < np.std(np.diff(terraced - dome)) / 3


def test_threads_give_the_same_bytes_and_an_outlier_does_no_harm_afar(rng):
    noisy = rng.normal(CLEAN, 20)
    one, several = (tune(noisy, 20, channel_axis=-1, workers=n, **ONCE) for n in (1, 3))
    assert one.image.tobytes() == several.image.tobytes()
    noisy[5, 5] = 1e30
    assert psnr(one.apply(noisy)[40:], CLEAN[40:]) > psnr(one.image[40:], CLEAN[40:]) - 0.1


def test_the_blend_is_no_worse_than_the_default_on_a_dim_film(rng):
    light = np.array([0.3 + ndimage.gaussian_filter(GREY[:64, :64], 4) / 100] * 4)
    film = rng.poisson(light)
    blend, plain = (tune(film, denoiser=name, fast=True) for name in ("blend", "fused-lasso"))
    assert psnr(blend.image, light) > psnr(plain.image, light) - 0.05


@pytest.mark.parametrize("seed", range(3))
def test_dim_photon_images_keep_their_light(seed):
    counts = np.random.default_rng(seed).poisson(data.camera()[100:164, 200:264] / 100)
    denoised = tune(counts.astype("u2"), denoiser="patches", fast=True, draws=2).image
    assert denoised.mean() == pytest.approx(counts.mean(), rel=0.01)


def test_the_blend_takes_in_the_fused_lasso_for_a_volume_of_flat_levels(rng):
    foam = 120.0 * (ndimage.gaussian_filter(rng.normal(size=(16, 40, 40)), 4) > 0)
    noisy = rng.normal(foam, 25)
    blend, lasso = (
        tune(noisy, 25, joint="Z", denoiser=name, fast=True) for name in ("blend", "fused-lasso")
    )
    assert psnr(blend.image, foam) > psnr(lasso.image, foam) - 0.1


@pytest.mark.parametrize("rows", [3, BAND, BAND + 1, 2 * BAND + 5])
def test_a_pilot_made_in_bands_has_no_seams(rng, rows):
    make = partial(pilot, variance=AffineVariance(gain=2.0))
    plane = rng.poisson(data.camera()[:rows, 200:240]).astype(float)
    np.testing.assert_allclose(in_bands(make, plane), make(plane), 1e-9)


def test_channels_whose_blends_have_other_members_are_reported_together(rng, tmp_path):
    foam = 120.0 * (ndimage.gaussian_filter(rng.normal(size=(9, 40, 40)), 4) > 0)
    film = np.stack([foam, pan(shape=foam.shape)], axis=1)
    noisy = rng.normal(film, 20).astype("f4")
    tifffile.imwrite(tmp_path / "a.tif", noisy, imagej=True, metadata={"axes": "TCYX"})
    (done,) = denoise_files(tmp_path / "a.tif", out_dir=tmp_path, denoiser="blend", joint="T")
    first, second = done.report["params"]["weights"]
    first, second = ([name for name in each if "busy" not in name] for each in (first, second))
    assert len(first) != len(second)
    rows = (tmp_path / "a_tuning/curves.csv").read_text().splitlines()[1:]
    assert len(rows) == len(first) + len(second) + 2
