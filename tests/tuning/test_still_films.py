"""A still film is tuned by its own next frames, and no other is."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, shift
from skimage import data

from benchmarks import hard_noises as hard
from denoise_tune import denoise_files, tune

SCENE = 10 + data.camera()[100:196, 180:276].astype(float)


@pytest.fixture
def rng():
    return np.random.default_rng(30)


def strange_noise(rng, kind, frames):
    shape = (frames, *SCENE.shape)
    if kind == "heavy tails":
        return SCENE + 12 * rng.standard_t(3, shape)
    if kind == "speckle":
        return SCENE * rng.exponential(size=shape)
    return SCENE + 70 * gaussian_filter(rng.standard_normal(shape), (0, 0.7, 0.7))


@pytest.mark.parametrize("frames", [2, 6])
@pytest.mark.parametrize("kind", ["heavy tails", "speckle", "blurred"])
def test_the_choice_and_the_error_need_no_model(rng, kind, frames):
    film = strange_noise(rng, kind, frames)
    tuning = tune(film, truth=np.broadcast_to(SCENE, film.shape), fast=True)
    true = hard.rms(tuning.image - SCENE)
    assert tuning.selected_by == "next-frame"
    assert true < 1.02 * hard.rms(tuning.image_for("true") - SCENE)
    assert tuning.error == pytest.approx(true, rel=0.15)


def test_bleaching_is_no_change(rng):
    clean = SCENE * np.linspace(1, 0.7, 8)[:, None, None]
    tuning = tune(rng.normal(clean, 20), fast=True)
    assert tuning.selected_by == "next-frame"
    assert tuning.error == pytest.approx(hard.rms(tuning.image - clean), rel=0.06)


@pytest.mark.parametrize("change", ["drift", "pan", "blinking", "unrelated", "depth"])
def test_a_film_that_changes_is_tuned_frame_by_frame(rng, change):
    spots = 1200 * gaussian_filter(1.0 * (rng.random((6, 96, 96)) < 0.003), (0, 1.3, 1.3))
    clean = {
        "drift": [shift(SCENE, (0, 0.4 * at), mode="mirror") for at in range(6)],
        "pan": [shift(SCENE, (3 * at, 0), mode="mirror") for at in range(2)],
        "blinking": SCENE + spots,
        "unrelated": [np.rot90(SCENE, turns) for turns in range(4)],
        "depth": [SCENE] * 4,
    }[change]
    axes = "ZYX" if change == "depth" else "TYX"
    assert tune(rng.normal(clean, 20), axes=axes, fast=True).selected_by == "sure"


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("name", ["calcium", "spikes"])
def test_faint_events_do_not_make_a_film_smoother(name):
    noisy, truth = map(hard.case(name).get, ("noisy", "truth"))
    ours, by_sure = (tune(noisy, select=curve, fast=True) for curve in (None, "sure"))
    assert hard.rms(ours.image - truth) < 1.01 * hard.rms(by_sure.image - truth)


def test_the_command_shows_its_curve_and_applies_it_alike(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", strange_noise(rng, "heavy tails", 5)[:, :48])
    for _ in range(2):
        (tuned,) = denoise_files("a.npy", alphas=[0.1])
    assert tuned.output.name == "a_denoised.npy"
    assert list(tuned.report["curves"]) == ["next-frame", "sure", "cb-0.1"]
    (applied,) = denoise_files("a.npy", apply="outputs/a_tuning", out_dir="again")
    assert applied.report["error_range"] == pytest.approx(tuned.report["error_range"])


@pytest.mark.parametrize("joint", ["T", "auto"])
def test_the_joined_fused_lasso_keeps_a_flash(rng, joint):
    disc, clean = np.hypot(*np.ogrid[-24:24, -24:24]) < 5, np.array([SCENE[:48, :48]] * 24)
    clean[12] += 36 * disc
    result = tune(rng.normal(clean, 20), joint=joint, fast=True).image
    assert (result[12] - result[5:10].mean(axis=0))[disc].mean() > 0.7 * 36


def test_joined_frames_each_keep_their_own_noise(rng, tmp_path):
    sigmas = np.array([8, 8, 40, 8, 8, 8])[:, None, None]
    noisy = rng.normal(SCENE, sigmas)
    tuning = tune(noisy, denoiser="components", joint="auto", fast=True)
    assert hard.gain(tuning.image[2], noisy[2], SCENE) > 15
    assert tuning.error_before == pytest.approx(hard.rms(noisy - SCENE), rel=0.1)
    np.testing.assert_array_equal(tuning.apply(noisy), tuning.image)
