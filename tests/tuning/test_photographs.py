"""Where a camera's files are spared work, and the progress of long work."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from benchmarks.camera import photograph
from denoise_tune import fused_lasso, load_treatment, tune
from denoise_tune.cli.progress import time_left
from denoise_tune.solvers.tv.bounded import solve_within
from denoise_tune.tuning.scene import sample

SCENE = gaussian_filter(data.astronaut()[:320, 100:420].astype(float), (1, 1, 0))
NOISY, TRUTH = photograph(np.random.default_rng(3), SCENE, photons=1200)


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


@pytest.mark.parametrize(("lam", "tolerance"), [(3, 0.25), (10, 0.25), (10, 1.0)])
def test_a_bounded_solution_keeps_its_bound(lam, tolerance):
    plane = NOISY[:150, :200, 1].astype(float)
    plane[40:50, 60:90] = np.nan
    near = solve_within(plane, lam, tolerance)
    np.testing.assert_array_equal(np.isnan(near), np.isnan(plane))
    assert 0 < rms(near - fused_lasso(plane, lam)) < tolerance


def test_only_a_large_photograph_is_solved_roughly_and_its_report_says_so(monkeypatch, tmp_path):
    assert "solved exactly" in tune(NOISY[:128, :128], channel_axis=-1, fast=True).methods
    monkeypatch.setattr(sample, "MOST_PIXELS", 2**16)
    one, two = (tune(NOISY, channel_axis=-1, fast=True, workers=n) for n in (1, 2))
    assert "within 0.25 grey levels" in one.methods
    np.testing.assert_array_equal(one.image, two.image)
    one.save(tmp_path)
    np.testing.assert_array_equal(load_treatment(tmp_path).apply(NOISY), one.image)


@pytest.mark.slow
def test_members_that_gain_too_little_on_a_photograph_are_dropped(tmp_path):
    scene = gaussian_filter(data.astronaut().astype(float), (1, 1, 0))
    noisy, truth = photograph(np.random.default_rng(3), scene, photons=1200)
    quick = tune(noisy, channel_axis=-1, best=True)
    assert all("patches (sparse, one pass)" in each for each in quick.params["weights"])
    quick.save(tmp_path)
    np.testing.assert_array_equal(load_treatment(tmp_path).apply(noisy), quick.image)
    whole = tune(noisy, channel_axis=-1, denoiser=["patches", "fused-lasso", "gaussian"])
    assert rms(quick.image - truth) < 1.04 * rms(whole.image - truth) < rms(noisy - 1.0 * truth)


@pytest.mark.slow
def test_progress_never_falls_and_tells_the_time_left():
    shares = []
    tune(NOISY[:96, :96], channel_axis=-1, progress=lambda done, total: shares.append(done / total))
    assert shares == sorted(shares)
    assert shares[0] < 0.3 < shares[-2] < shares[-1] == 1
    assert [time_left(*each) for each in ((1, 0.5), (20, 0.5), (60, 0.1))] == [
        "",
        "about 20 s left",
        "about 9 min left",
    ]
