"""Denoisers that see a volume, or all colours, at once."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, restoration

from benchmarks.common import psnr
from denoise_tune import Noise, tune
from denoise_tune.denoisers.protocol import Denoiser, Traits

FIELD = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(24, 48, 56)), (1, 2.5, 2.5))
VOLUME = 100 + 40 * FIELD / FIELD.std()
NOISY = np.random.default_rng(1).normal(VOLUME, 25)
COLOUR = data.astronaut()[40:136, 170:266].astype(float)


def blur(volume, across, deep):
    return ndimage.gaussian_filter(volume, (deep, across, across))


@pytest.mark.parametrize("sigma", [25, None])
def test_a_3d_gaussian_is_tuned_as_a_whole(sigma):
    grid = {"across": [0.7, 1, 1.4, 2], "deep": [0, 0.4, 0.6, 0.9]}
    tuning = tune(NOISY, sigma, denoiser=blur, grid=grid, joint="Z", fast=True)
    best = max(psnr(blur(NOISY, a, d), VOLUME) for a in grid["across"] for d in grid["deep"])
    assert psnr(tuning.image, VOLUME) > best - 0.1
    np.testing.assert_array_equal(tuning.image, blur(NOISY, **tuning.params))
    np.testing.assert_array_equal(
        tuning.apply([NOISY[:9]] * 2)[1], blur(NOISY[:9], **tuning.params)
    )


@pytest.mark.parametrize("noise", ["white", "chroma", "grey"])
def test_a_bilateral_filter_gets_rgb_and_its_true_risk(noise):
    rng, clean = np.random.default_rng(0), COLOUR
    drawn = rng.normal(0, 15, clean.shape)
    if noise == "chroma":
        drawn -= 0.6 * drawn.mean(axis=2, keepdims=True)
    if noise == "grey":
        clean, drawn = clean[..., [1] * 3], drawn[..., [1] * 3]
    g = partial(restoration.denoise_bilateral, win_size=5, sigma_spatial=2)
    grid = {"sigma_color": [10, 20, 40, 80, 160]}
    tuning = tune(
        clean + drawn + 100, denoiser=g, grid=grid, joint="S", truth=clean + 100, fast=True
    )
    estimated, true = tuning.curves["cb-0.01"].risk, tuning.curves["true"].risk
    assert true[estimated.argmin()] < 1.02 * true.min()
    assert estimated.min() == pytest.approx(true.min(), rel=0.3)
    expected = g(clean + drawn + 100, sigma_color=tuning.lam, channel_axis=-1)
    np.testing.assert_array_equal(tuning.image, expected)


@pytest.mark.parametrize(
    ("axes", "joint", "kept", "settings"),
    [
        ("TZCYX", "Z", (1,), (4,)),
        ("TZCYX", "CZ", (1, 2), ()),
        ("TZCYX", "tz", (0, 1), (4,)),
        ("CTZYX", "Z", (2,), (2,)),
        ("CSTYX", "S", (1,), (2,)),
        ("CSTYX", "C", (0,), (3,)),
        ("CSTYX", "SCT", (0, 1, 2), ()),
    ],
)
def test_a_function_gets_just_the_joint_axes_in_the_images_order(axes, joint, kept, settings):
    image = np.random.default_rng(0).normal(50, 5, (2, 3, 4, 10, 12))
    image[0, 1, 2, 3, 4] = np.nan

    def running_sum(block, k):
        return k * block.cumsum(axis=0)

    tuning = tune(image, 5, denoiser=running_sum, grid=[1], axes=axes, joint=joint, fast=True)
    assert np.shape(tuning.lam) == settings
    expected = image.cumsum(axis=kept[0])
    np.testing.assert_array_equal(tuning.image[..., 5:, :], expected[..., 5:, :])
    assert np.isnan(tuning.image).sum() == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gaussian", "median", "tv", "nl-means", "wavelet"])
def test_each_built_in_gains_from_depth_and_takes_colour(name):
    noisy, clean = NOISY[:12, :32, :32], VOLUME[:12, :32, :32]
    options = {"denoiser": name, "fast": True, "draws": 2}
    slowly = np.random.default_rng(0).normal([clean[0]] * 12, 25)
    joint, apart = (tune(slowly, 25, joint=axes, **options) for axes in ("Z", None))
    assert psnr(joint.image, clean[0]) > psnr(apart.image, clean[0]) + 0.5
    colour = tune(noisy[:3], 25, axes="SYX", joint="S", **options)
    assert psnr(colour.image, clean[:3]) > psnr(noisy[:3], clean[:3]) + 3


@pytest.mark.slow
def test_a_large_volume_goes_through_in_blocks_with_no_seam():
    zarr = pytest.importorskip("zarr")
    volume = np.random.default_rng(0).integers(90, 110, (40, 660, 660), np.uint8)
    sizes = set()

    def shift(block, step):
        sizes.add(block.size)
        return np.roll(block, step, axis=(0, 1, 2))

    tuning = tune(volume, 6, denoiser=shift, grid=[9], joint="Z", fast=True)
    assert tuning._fit.evidence.sampled_share < 1
    assert max(sizes) < volume.size
    np.testing.assert_array_equal(tuning.image[9:, 9:, 9:], volume[:-9, :-9, :-9])
    assert np.array_equal(tuning.apply(zarr.create_array({}, data=volume)).compute(), tuning.image)


def test_a_function_that_fails_on_a_plane_is_pointed_to_joint():
    with pytest.raises(ValueError, match=r"one 2D plane.*joint"):
        tune(NOISY[:2], 25, denoiser=blur, grid={"across": [1], "deep": [1]})


def test_columns_are_never_taken_for_channels():
    def smooth(image, width, channel_axis=-1):
        axes = [at for at in (0, 1) if channel_axis is None or at != channel_axis % image.ndim]
        return ndimage.gaussian_filter(image, width, axes=axes)

    tuning = tune(NOISY[0], 25, denoiser=smooth, grid=[1], fast=True)
    np.testing.assert_array_equal(tuning.image, ndimage.gaussian_filter(NOISY[0], 1))
    with pytest.raises(ValueError, match="joint"):
        tune(COLOUR, 25, denoiser=partial(smooth, channel_axis=-1), grid=[1], channel_axis=-1)


@pytest.mark.parametrize(("axes", "joint"), [("TYX", "Z"), ("ZYX", "S"), ("ZYX", "Z1")])
def test_an_axis_that_is_not_there_is_named(axes, joint):
    with pytest.raises(ValueError, match=f"has the axes {axes}"):
        tune(NOISY, 25, denoiser="gaussian", axes=axes, joint=joint)


def test_a_denoiser_is_handed_the_noise_while_tuning_and_rendering():
    class Wiener(Denoiser):
        name, traits = "wiener", Traits(reads_noise=True)

        def path(self, block, noise, settings):
            return (block * each["power"] / (each["power"] + noise.std**2) for each in settings)

        def halo(self, params, sigma):
            return 0

    rng = np.random.default_rng(0)
    variances = rng.uniform(1, 100, (2, 64, 64))
    noisy = rng.normal(0, np.sqrt(variances + 25))
    grid = {"power": [5, 25, 125]}
    tuning = tune(noisy, noise=Noise.gaussian(variances), denoiser=Wiener(), grid=grid, fast=True)
    np.testing.assert_allclose(tuning.image, noisy * 25 / (25 + variances))


@pytest.mark.slow
def test_many_channels_take_little_memory():
    image = np.random.default_rng(0).normal(VOLUME[0], 20, (40, 48, 56))
    tracemalloc.start()
    tune(image, axes="CYX", grid=[10], fast=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
