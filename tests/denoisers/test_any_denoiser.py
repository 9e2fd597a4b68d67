import threading
from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, restoration

from benchmarks.common import psnr
from benchmarks.noises import blurred, eight_bit
from benchmarks.own_denoisers import dct_threshold, rounded_blur
from denoise_tune import load_treatment, tune
from denoise_tune.denoisers.table import BUILT_IN

CLEAN = data.camera()[64:320:2, 128:384:2].astype(float)
NOISY = np.random.default_rng(3).normal(CLEAN, 25)
SMALL = NOISY[:48, :40]
OTHERS = [name for name in BUILT_IN if name not in ("fused-lasso", "components", "blend")]


def blur(image, width, unused=0):
    return ndimage.gaussian_filter(image, width)


def regret(tuning):
    return 10 * np.log10(np.mean((tuning.image - CLEAN) ** 2) / tuning.curves["true"].risk.min())


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_each_built_in_finds_its_best_strength(name):
    tuning = tune(NOISY, 25, denoiser=name, truth=CLEAN, fast=True)
    curve = tuning.curves[tuning.selected_by]
    assert tuning.selected_by == "cb-0.01"
    assert curve.grid[0] < tuning.lam == curve.best < curve.grid[-1]
    assert -1e-6 <= regret(tuning) <= 0.1
    assert curve.risk.min() == pytest.approx(tuning.curves["true"].risk.min(), rel=0.15)


@pytest.mark.parametrize("name", [*OTHERS, "blend"])
def test_each_built_in_works_in_any_units_and_on_thin_images(name):
    plain, scaled = (
        tune(SMALL * k, 25 * k, denoiser=name, fast=True, draws=2) for k in (1, 2**-20)
    )
    np.testing.assert_allclose(scaled.image * 2**20, plain.image, atol=1e-6)
    assert tune(SMALL[:1], 25, denoiser=name, fast=True, draws=2).image.shape == (1, 40)


@pytest.mark.parametrize(
    ("g", "grid"),
    [(dct_threshold, np.linspace(30, 120, 10)), (rounded_blur, np.linspace(0.4, 2, 9))],
)
def test_a_denoiser_that_jumps_is_tuned(g, grid):
    assert regret(tune(NOISY, 25, denoiser=g, grid=grid, truth=CLEAN, fast=True)) <= 0.05


def test_several_parameters_give_every_combination():
    grid = {"h": [10, 25, 80], "patch_size": np.array([3, 5]), "patch_distance": 3}
    tuning = tune(SMALL, 25, denoiser=restoration.denoise_nl_means, grid=grid, draws=2)
    curve = tuning.curves["cb-0.01"]
    assert list(tuning.curves) == ["cb-0.01", "cb-0.1", "cb-0.3", "cb-0.5"]
    assert len(curve.grid) == 6
    assert tuning.params == curve.best == curve.grid[curve.risk.argmin()]
    assert tuning.lam is None
    np.testing.assert_array_equal(tuning.image, restoration.denoise_nl_means(SMALL, **curve.best))


def test_a_built_in_finds_the_strength_that_a_grid_leaves_out():
    tuning = tune(SMALL, 25, denoiser="gaussian", grid={"mode": ["constant", "nearest"]}, fast=True)
    assert tuning.params["mode"] == "nearest"
    assert 0.5 < tuning.params["sigma"] < 2.5


def test_a_parameter_that_changes_nothing_is_warned_about():
    tuning = tune(
        NOISY, 25, denoiser=blur, grid={"width": [0.2, 1, 4], "unused": [1, 2]}, fast=True
    )
    (warning,) = tuning.warnings
    assert "unused changes nothing" in warning


def test_a_grid_on_the_wrong_scale_is_warned_about():
    tuning = tune(SMALL, 25, denoiser=restoration.denoise_nl_means, grid={"h": [0.1]}, fast=True)
    assert any("no better than the input" in warning for warning in tuning.warnings)


def test_a_function_may_spoil_its_input_and_runs_on_one_thread():
    threads = set()

    def in_place(image, width):
        threads.add(threading.get_ident())
        image[:] = blur(image, width)
        return image

    results = [tune(SMALL, 25, denoiser=g, grid=[0.5, 1, 2], fast=True) for g in (in_place, blur)]
    np.testing.assert_array_equal(*(tuning.curves["cb-0.01"].risk for tuning in results))
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize(
    ("body", "cause"),
    [(lambda y: 1 // 0, "ZeroDivisionError"), (np.ravel, "shape"), (lambda y: y * np.nan, "NaN")],
)
def test_a_failing_function_is_named_with_its_parameters(body, cause):
    def broken(image, level):
        return body(image)

    with pytest.raises(ValueError, match=rf"broken\(level=7\).*{cause}"):
        tune(SMALL, 25, denoiser=broken, grid={"level": [7]})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"denoiser": "bm3d"}, "choose from fused-lasso"),
        ({"denoiser": "tv", "select": "sure"}, "degrees of freedom"),
        ({"denoiser": blur}, "needs a grid"),
        ({"grid": {"h": [1]}}, "no parameter 'h'"),
        ({"denoiser": "blend", "grid": [1]}, "takes no grid"),
        ({"denoiser": []}, "empty"),
        ({"denoiser": partial(blur, width=1), "grid": [1, 2]}, "Name the parameter"),
        ({"denoiser": "tv", "grid": {"channel_axis": [-1]}}, "one plane at a time"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        tune(SMALL, 25, **options)


def pictures():
    rng, clean = np.random.default_rng(0), CLEAN[:56, :56]
    film = rng.poisson([clean / 6, clean.T / 6]).astype(float)
    film[0, 5:9, 5:20] = np.nan
    colour = clean[..., None] + 15 * blurred(0.8)(rng, (56, 56, 3))
    yield film, {"noise": "poisson-gaussian"}
    yield colour, {"noise": "correlated", "channel_axis": -1}
    yield eight_bit(rng.normal(clean, 40)), {"sigma": 40}


@pytest.mark.parametrize("denoiser", [*OTHERS, "fused-lasso", "blend", blur])
def test_every_denoiser_takes_every_picture_and_repeats_from_its_record(denoiser, tmp_path):
    own = None if isinstance(denoiser, str) else denoiser
    for image, options in pictures():
        tuning = tune(
            image, denoiser=denoiser, grid=own and [0.3, 1], fast=True, draws=2, **options
        )
        assert (np.isnan(tuning.image) == np.isnan(image)).all()
        tuning.save(tmp_path)
        restored = load_treatment(tmp_path, denoiser=own)
        for each in (tuning, restored):
            assert each.apply(image).tobytes() == tuning.image.tobytes()


def test_a_blend_beats_its_members_and_knows_its_own_error():
    members = ["fused-lasso", "nl-means", "gaussian"]
    tuning = tune(NOISY, 25, denoiser=members, truth=CLEAN, fast=True, draws=8)
    estimated, true = (tuning.curves[name] for name in ("cb-0.01", "true"))
    assert list(true.grid) == [*tuning.params["weights"], "blend"]
    assert sum(tuning.params["weights"].values()) == pytest.approx(1)
    assert true.risk[-1] == pytest.approx(np.mean((tuning.image - CLEAN) ** 2))
    assert true.risk[-1] < 0.92 * true.risk[:-1].min()
    np.testing.assert_allclose(estimated.risk, true.risk, rtol=0.15)


def test_the_standard_blend_beats_the_patches_in_it_and_the_default_by_far():
    tuning = tune(NOISY, 25, denoiser="blend", truth=CLEAN, fast=True, draws=8)
    true = dict(zip(tuning.curves["true"].grid, tuning.curves["true"].risk, strict=True))
    assert true["blend"] == pytest.approx(np.mean((tuning.image - CLEAN) ** 2))
    assert true["blend"] == min(true.values()) < 0.82 * true["fused-lasso (tuned)"]
    assert tuning.error**2 == pytest.approx(true["blend"], rel=0.15)


def test_twins_share_their_weight_on_a_small_image():
    twins = [partial(blur, width=width) for width in (1.0, 1.0, 1.0001)]
    tuning = tune(NOISY[:20, :20], 25, denoiser=[*twins, "fused-lasso"])
    weights = np.array(list(tuning.params["weights"].values()))
    assert np.ptp(weights[1:4]) < 0.01
    assert np.abs(weights).max() < 1
    assert psnr(tuning.image, CLEAN[:20, :20]) > psnr(NOISY[:20, :20], CLEAN[:20, :20]) + 5


def test_a_blend_takes_channels_with_unlike_noise():
    counts = 8 * np.random.default_rng(0).poisson(CLEAN / 8)
    tuning = tune(np.stack([counts, NOISY]), axes="CYX", denoiser="blend", draws=2)
    assert tuning.noise.kind == "poisson-gaussian"
    assert min(psnr(channel, CLEAN) for channel in tuning.image) > psnr(NOISY, CLEAN) + 5
