"""Sampled curves, tiles, executors and lazy arrays."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from benchmarks.common import oracle, psnr
from denoise_tune import Image, coupled_bootstrap, fused_lasso, tune
from denoise_tune.image.region import Region
from denoise_tune.image.source import Source


def in_two_tiles(tuning, image, cut):
    """The treatment, rendered left and right of a column as it would be in a huge image."""
    source, rows = Source(Image(image, "YX")), slice(0, len(image))
    tiles = [Region(0, (rows, span)) for span in (slice(0, cut), slice(cut, image.shape[1]))]
    assert tuning._fit.treatment.halo < cut
    return np.hstack([tuning._fit.treatment.render(source, tile)[0] for tile in tiles])


@pytest.mark.slow
def test_a_sample_finds_detail_that_sits_in_one_corner():
    clean = np.full((1300, 1300), 120.0)
    clean[:400, :400] = data.grass()[:400, :400]
    noisy = np.random.default_rng(0).normal(clean, 20)
    tuning = tune(noisy, 20, fast=True)
    curve, error = tuning.curves["sure"], np.mean((tuning.image - clean) ** 2)
    assert tuning._fit.evidence.sampled_share < 1
    assert psnr(oracle(noisy, clean), clean) - psnr(tuning.image, clean) <= 0.02
    assert 0 < curve.stderr[curve.risk.argmin()] < 0.2 * error
    assert curve.risk.min() == pytest.approx(error, abs=3 * curve.stderr[curve.risk.argmin()])


def test_sampled_bootstrap_curves_follow_the_whole_ones():
    noisy = np.random.default_rng(0).normal(np.tile(data.camera(), (2, 3))[:, :1100], 25)
    tuning = tune(noisy, 25, grid=[15], alphas=[0.5])
    sampled = tuning.curves["cb-0.5"]
    whole = coupled_bootstrap(
        noisy, lambda y: fused_lasso(y, 15), 25, alpha=0.5, draws=2, antithetic=True
    )
    assert tuning._fit.evidence.sampled_share < 1
    assert abs(sampled.risk - whole.risk) < 3 * sampled.stderr
    assert sampled.stderr < 0.15 * whole.risk
    np.testing.assert_allclose(sampled.df, whole.df, rtol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("scene", ["photograph", "flat", "smooth"])
def test_tiles_leave_no_seam(scene):
    camera = np.hstack([data.camera(), data.camera()[:, ::-1]])[:384, :900].astype(float)
    scenes = {
        "photograph": camera,
        "flat": 0 * camera,
        "smooth": ndimage.gaussian_filter(camera, 25) / 4,
    }
    noisy = np.random.default_rng(0).normal(scenes[scene], 20)
    tuning = tune(noisy, 20, fast=True)
    assert np.abs(in_two_tiles(tuning, noisy, 448) - fused_lasso(noisy, tuning.lam)).max() < 0.2


@pytest.mark.parametrize("denoiser", ["tv", "nl-means", "wavelet", "gaussian", "median"])
def test_tiles_leave_no_trace_in_a_local_filter(noisy, denoiser):
    wide = np.tile(noisy[:40], 5)
    tuning = tune(wide[:, :64], 20, denoiser=denoiser, fast=True, draws=2)
    np.testing.assert_allclose(in_two_tiles(tuning, wide, 250), tuning.apply(wide), atol=1e-6)


def test_tiles_leave_no_seam_between_patches(noisy):
    wide = np.random.default_rng(0).normal(np.tile(ndimage.gaussian_filter(noisy[:40], 1), 5), 20)
    tuning = tune(wide[:, :64], 20, denoiser="patches", grid=[1], fast=True, draws=2)
    assert np.abs(in_two_tiles(tuning, wide, 256) - tuning.apply(wide)).max() < 0.01 * 20


@pytest.mark.slow
@pytest.mark.parametrize(("axes", "tiles"), [("YX", 4), ("TYXS", 2)])
def test_a_lazy_image_gives_a_lazy_result_with_the_same_bits(tmp_path, axes, tiles):
    da, zarr = pytest.importorskip("dask.array"), pytest.importorskip("zarr")
    clean = (
        np.tile(data.camera(), (5, 4))[:2100]
        if axes == "YX"
        else data.astronaut().reshape(2, 256, 512, 3)[:, :64]
    )
    noisy = np.random.default_rng(0).normal(clean, 15).clip(0, 255).astype(np.uint8)
    noisy[:, :20] = 0
    options = {"axes": axes, "fast": True, "denoiser": "gaussian", "grid": [0.7, 1]}
    local = tune(noisy, 15, **options)
    assert local.params["keep_padding"]
    for lazy in (da.from_array(noisy, 377), zarr.create_array(tmp_path, data=noisy)):
        image = tune(lazy, 15, **options).image
        assert isinstance(image, da.Array)
        assert image.npartitions == tiles
        assert image.compute().tobytes() == local.image.tobytes()


def test_any_executor_gives_the_same_bits(noisy):
    with ThreadPoolExecutor(3) as pool:
        pooled = tune(noisy, 20, fast=True, executor=pool)
        assert pool.submit(int).result() == 0  # it is the user's to shut down
    assert pooled.image.tobytes() == tune(noisy, 20, fast=True).image.tobytes()
    with pytest.raises(TypeError, match="Executor or a Dask client"):
        tune(noisy, 20, executor="tcp://127.0.0.1:1")


@pytest.mark.slow
def test_a_cluster_gives_the_same_bits_though_a_worker_is_killed(noisy, cluster):
    victims = list(cluster.run(os.getpid).values())[:1]

    def kill_midway(done, total):
        if done > total / 5 and victims:
            os.kill(victims.pop(), 9)

    remote = tune(noisy, 20, draws=4, executor=cluster, progress=kill_midway)
    local = tune(noisy, 20, draws=4)
    assert not victims
    assert remote.image.tobytes() == local.image.tobytes()
    for name, curve in local.curves.items():
        assert remote.curves[name].risk.tobytes() == curve.risk.tobytes()


def test_a_stores_own_names_give_its_axes(noisy, tmp_path):
    zarr = pytest.importorskip("zarr")
    group = zarr.create_group(tmp_path)
    array = group.create_array("a", data=np.stack([noisy, noisy / 2]), dimension_names=list("cyx"))
    lams = tune(array, fast=True).lam
    assert lams[0] == pytest.approx(2 * lams[1])
    with pytest.raises(TypeError, match="Zarr group"):
        tune(group)
