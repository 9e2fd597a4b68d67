import numpy as np
import pytest
from skimage import data

from benchmarks.measuring import spot_field, with_spikes
from denoise_tune import tune

UNTOUCHED = {"grid": [0.0], "fast": True}


@pytest.fixture
def rng():
    return np.random.default_rng(15)


def test_spikes_are_named_counted_in_the_error_and_removed(rng):
    clean = data.cell()[200:400, 250:450].astype(float)
    noisy = rng.normal(clean, 5)
    spiked, at = with_spikes(rng, noisy, 60, (100, 2000))
    kept = tune(spiked, fast=True)
    assert any("--repair hot-pixels" in warning for warning in kept.warnings)
    assert kept.error**2 == pytest.approx(np.mean((kept.image - clean) ** 2), rel=0.1)
    mended = tune(spiked, repair="auto", fast=True)
    assert (mended.params["repair"], mended.warnings) == (["hot-pixels"], ())
    assert np.all(np.abs(mended.image - clean)[at] < 0.05 * np.abs(spiked - noisy)[at])


def test_stars_and_thin_lines_are_left_alone(rng):
    clean = spot_field(rng, (200, 200), np.geomspace(3, 1e4, 20), width=1.2)[0]
    clean[0] += 100
    noisy = rng.poisson(clean + 50).astype(float)
    np.testing.assert_array_equal(tune(noisy, repair="hot-pixels", **UNTOUCHED).image, noisy)
    assert "repair" not in tune(noisy, repair="auto", **UNTOUCHED).params


def test_a_stack_shows_defects_that_are_too_faint_for_one_frame(rng):
    stack = rng.normal(100, 10, (30, 48, 48))
    stack[:, 5::9, 4::11] += 30
    result = tune(stack, repair="auto", **UNTOUCHED).image
    assert result[:, 5::9, 4::11].mean() == pytest.approx(100, abs=1.5)
    assert np.count_nonzero(result != stack) == 30 * 5 * 4


@pytest.mark.parametrize("turned", [False, True])
def test_stripes_go_and_a_straight_edge_stays(rng, turned):
    clean = 100.0 * (np.indices((256, 1024))[1] > 400)
    noisy, offsets = rng.normal(clean, 10), rng.normal(0, 10, 1024)
    turn = np.transpose if turned else np.asarray
    striped = turn(noisy + offsets)
    warnings = tune(striped, 10, **UNTOUCHED).warnings
    assert any(f"The {'rows' if turned else 'columns'} seem to have" in each for each in warnings)
    result = turn(tune(striped, 10, repair="auto", **UNTOUCHED).image)
    assert (result - noisy).mean(axis=0).std() < 0.15 * offsets.std()
    assert result[:, 401:404].mean() - result[:, 398:401].mean() == pytest.approx(100, abs=5)


def test_edges_and_gratings_are_no_stripes(rng):
    columns = np.indices((128, 128))[1]
    for clean in (100 * (columns // 16 % 2), 50 * np.sin(columns / 2)):
        noisy = rng.normal(clean, 5)
        np.testing.assert_array_equal(tune(noisy, 5, repair="stripes", **UNTOUCHED).image, noisy)


def test_an_unknown_repair_is_refused():
    with pytest.raises(ValueError, match="no repair 'dust': choose from hot-pixels"):
        tune(np.zeros((8, 8)), repair=["stripes", "dust"])


def test_narrow_spots_that_stay_in_place_are_no_defects(rng):
    film = rng.normal(spot_field(rng, (96, 96), [10], width=0.6, spacing=12)[0], 1, (16, 96, 96))
    assert "repair" not in tune(film, 1, repair="auto", **UNTOUCHED).params


def test_an_automatic_repair_spares_a_pin_and_owns_up_to_what_it_leaves(rng):
    columns = np.arange(160)
    truth = np.tile(50 + 6 * np.exp(-(((columns - 80) / 1.3) ** 2)), (180, 1))
    noisy = rng.normal(truth, 1) + rng.normal(0, 1, 160)
    tuning = tune(noisy, 1, repair="auto", fast=True)
    assert tuning.params["repair"] == ["stripes"]
    assert tuning.image[:, 79:82].mean() - 50 > 0.8 * (noisy[:, 79:82].mean() - 50)
    assert tuning.error > 0.4 * np.sqrt(np.mean((tuning.image - truth) ** 2))


def test_a_defect_counts_once_and_a_speck_of_the_scene_stays(rng):
    scene = np.full((48, 48), 100.0)
    scene[:, 7:] += rng.normal(0, 0.7, (48, 41))
    scene[8::12, 8::12] += 1.8  # among other detail
    scene[14::12, 14::12] += 1.8
    scene[2::15, 3] += 60
    noisy = rng.normal(scene, 1, (12, 48, 48))
    tuning = tune(noisy, 1, repair="auto", **UNTOUCHED)
    assert "4 pixels were replaced" in tuning.methods
    np.testing.assert_array_equal(tuning.image[:, 8::12, 8::12], noisy[:, 8::12, 8::12])
