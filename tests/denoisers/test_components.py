"""Films and series: what happened in them is still there afterwards."""

import json

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter, shift
from skimage import data

from benchmarks.series_scenes import (
    Film,
    anisotropy,
    case,
    cell_film,
    diffusion_series,
    gain,
    kept_and_leaked,
    spectral_cube,
)
from denoise_tune import denoise_files, load_treatment, read_image, tune
from denoise_tune.cli import main
from denoise_tune.denoisers.components import Components
from denoise_tune.solvers.components.joint import refit_together

SCENE = 40 + data.camera()[100:148, 200:248] / 2


@pytest.fixture
def rng():
    return np.random.default_rng(22)


@pytest.mark.slow
@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize(("name", "decibels"), [("spikes", 19), ("calcium", 16)])
def test_best_keeps_the_events_of_the_reference_films(name, decibels):
    film = Film(**case(name))
    tuning = tune(film.noisy, axes="TYX", best=True)
    kept, leaked = kept_and_leaked(tuning.image, film)
    assert 0.85 <= kept < 1.1
    assert abs(leaked) < 0.05
    assert gain(tuning.image, film.noisy, film.truth) >= decibels
    assert not tuning.warnings


@pytest.mark.slow
def test_components_keep_spikes_and_the_joined_lasso_says_how_much_it_keeps(rng):
    film = cell_film(rng, (80, 32, 32))
    own, lasso = (
        tune(film.noisy, axes="TYX", joint="T", denoiser=name, fast=True)
        for name in ("components", "fused-lasso")
    )
    assert kept_and_leaked(own.image, film)[0] > 0.85
    assert own.image.mean() == pytest.approx(film.noisy.mean(), rel=0.003)
    assert own.events_kept > 0.7
    assert not own.warnings
    assert lasso.events_kept == pytest.approx(kept_and_leaked(lasso.image, film)[0], abs=0.15)
    assert lasso.events_kept > 0.7
    assert tune(film.noisy, axes="ZYX", joint="Z", fast=True).events_kept is None


def test_a_still_film_gets_no_event_and_a_cut_stays_sharp(rng):
    truth = np.array([SCENE] * 30 + [SCENE.T] * 30)
    result = tune(rng.normal(truth, 12), axes="TYX", joint="T", denoiser="components").image
    change = SCENE.T - SCENE
    for frame in (29, 30):
        assert abs(np.sum((result[frame] - truth[frame]) * change)) < 0.03 * np.sum(change**2)
        # Restoring the whole cut as an event would leave 1.6 times the usual error.
        assert np.std(result[frame] - truth[frame]) < 1.4 * np.std(result - truth)
    still = tune(rng.normal([SCENE] * 60, 12), axes="TYX", joint="T", denoiser="components").image
    assert np.ptp(still, axis=0).max() < 12 / 10


@pytest.mark.slow
@pytest.mark.usefixtures("shared")
def test_best_is_3_db_above_mppca_on_diffusion_and_keeps_its_anisotropy():
    noisy, truth = case("diffusion").values()
    result = tune(noisy, axes="TZYX", best=True).image
    assert gain(result, noisy, truth) >= 11.6 + 3
    assert anisotropy(result) == pytest.approx(anisotropy(truth), rel=0.03)


@pytest.mark.parametrize("count", [3, 50])
@pytest.mark.parametrize("height", [3, 3e9])
def test_maps_lend_each_other_an_edge_that_one_has_lost(rng, count, height):
    """With 50 maps, there are more of them than pixels in a window."""
    truth = np.zeros((count, 1, 31, 33))
    truth[0, ..., 16:], truth[1, ..., 16:] = height, 2
    blurred = np.concatenate([truth[:1], gaussian_filter(truth[1:], (0, 0, 0, 3))])
    mended = refit_together(rng.normal(truth), blurred, np.ones(truth.shape[1:]))
    assert gain(mended[1], blurred[1], truth[1]) > 2


@pytest.mark.parametrize("letter", "CEZ")
def test_auto_finds_the_bands_whatever_they_are_called(rng, letter):
    noisy, truth = spectral_cube(rng, 24, 40)
    tuning = tune(noisy, axes=f"{letter}YX", denoiser="components", joint="auto")
    assert tuning._fit.treatment.axes.joint == letter
    assert gain(tuning.image, noisy, truth) > 12.5


@pytest.mark.parametrize("letter", "CE")
def test_an_object_in_one_band_keeps_most_of_its_height(rng, letter):
    noisy, truth = spectral_cube(rng, 20, 40)
    disc = np.hypot(*(np.indices((40, 40)) - 12)) < 3
    noisy[11, disc] += 25
    result = tune(noisy, axes=f"{letter}YX", denoiser="components", joint=letter).image
    assert (result - truth)[11, disc].mean() > 0.6 * 25


def test_the_errors_range_allows_for_a_rician_sigma_that_no_background_shows(rng):
    is_inside = np.hypot(*(np.indices((24, 24)) - 11.5)) < 9.5  # Its edge passes for noise.
    truth = diffusion_series(rng, (5, 24, 24), 18)[1] * np.where(is_inside, 0.5, 0.2)
    noisy = np.hypot(rng.normal(truth, 10), rng.normal(0, 10, truth.shape))
    tuning = tune(noisy, axes="TZYX", denoiser="components", joint="TZ", noise="rician")
    low, high = tuning.error_range
    assert low < np.sqrt(np.mean((tuning.image - truth) ** 2)) < high


@pytest.mark.parametrize("axes", ["TZYX", "ZTYX"])
def test_diffusion_keeps_its_anisotropy_in_any_order_of_axes(rng, axes):
    noisy, truth = diffusion_series(rng, (8, 20, 20), 20)
    order = ["TZYX".index(letter) for letter in axes]
    options = {"axes": axes, "joint": "TZ", "denoiser": "components", "noise": "rician"}
    result = tune(noisy.transpose(order), 20, **options).image.transpose(order)
    assert gain(result, noisy, truth) > 9
    assert anisotropy(result) == pytest.approx(anisotropy(truth), rel=0.03)


@pytest.mark.slow
def test_blocks_leave_no_seam_and_a_lazy_film_gets_the_same_bits(rng, monkeypatch):
    da = pytest.importorskip("dask.array")
    film = cell_film(rng, (60, 40, 150))
    noisy = film.noisy.astype(float)
    noisy[7, 3:9, 5] = np.nan
    tuning = tune(noisy, axes="TYX", joint="T", denoiser="components")
    np.testing.assert_array_equal(np.isnan(tuning.image), np.isnan(noisy))
    small = Components.traits.__class__(**vars(Components.traits) | {"most_voxels": 2**17})
    monkeypatch.setattr(Components, "traits", small)
    assert len(tuning._fit.treatment.tiles(tuning._fit.scene.source)[-1]) > 1
    tiled = tuning.apply(noisy)
    by_column = np.sqrt(np.nanmean((tiled - tuning.image) ** 2, axis=(0, 1)))
    assert by_column.max() < 0.02 * tuning.noise.sigma  # an eighth of the result's error
    np.testing.assert_array_equal(tuning.apply(da.from_array(noisy, 32)).compute(), tiled)


def test_it_needs_a_series():
    with pytest.raises(ValueError, match="works along a series"):
        tune(SCENE, 5, denoiser="components")


def test_auto_joins_a_film_whose_frames_were_resampled(rng):
    frames = (rng.normal(np.kron(SCENE[:16, :16], np.ones((4, 4))), 10) for _ in range(8))
    film = np.array(
        [
            shift(f, rng.uniform(0, 0.5, 2) * (n > 0), order=1, mode="nearest")
            for n, f in enumerate(frames)
        ]
    )
    tuning = tune(film, axes="TYX", joint="auto", fast=True)
    assert tuning._fit.treatment.axes.joint == "T"
    assert not any("frame to frame" in each for each in tuning.warnings)


def test_a_thin_stack_is_denoised_across_its_depth(rng):
    truth = SCENE[:40, None]
    noisy = rng.normal(truth, 15)
    result = tune(noisy, 15, denoiser="patches", joint="Z", fast=True, draws=2).image
    assert gain(result, noisy, truth) > 5


@pytest.mark.slow
def test_the_command_tells_of_events_and_repeats_its_result(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    film = cell_film(rng, (60, 32, 32)).noisy
    tifffile.imwrite("a.tif", film, imagej=True, metadata={"axes": "TYX"})
    assert main(["a.tif", "--best", "--dtype", "float32"]) == 0
    assert "% of their height" in capsys.readouterr().out
    report = json.loads((tmp_path / "outputs/a_tuning/report.json").read_bytes())
    assert report["params"]["keep_events"] is True
    assert report["events_kept"] > 0.7
    again = load_treatment("outputs/a_tuning").apply(film)
    np.testing.assert_array_equal(again.astype("f4"), read_image(report["output"]).pixels)


def test_a_joined_lasso_keeps_the_next_films_events(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = (cell_film(rng, (40, 32, 32)).noisy for _ in range(2))
    tune(first, axes="TYX", joint="T", fast=True).save("report.json")
    tifffile.imwrite("b.tif", second, imagej=True, metadata={"axes": "TYX"})
    (done,) = denoise_files(["b.tif"], apply="report.json")
    assert done.report["events_kept"] > 0.7
    assert not any("erases brief events" in each for each in done.report["warnings"])


def test_the_command_joins_channels_for_components(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisy, truth = spectral_cube(rng, 12, 40)
    tifffile.imwrite("a.tif", noisy.astype("f4"), imagej=True, metadata={"axes": "CYX"})
    assert main(["a.tif", "--denoiser", "components", "--joint", "C", "--fast", "-o", "b.tif"]) == 0
    assert gain(read_image("b.tif").pixels, noisy, truth) > 10


def test_a_still_film_of_few_photons_gets_no_dark_events(rng):
    film = rng.poisson(SCENE / 60, (40, 48, 48))
    result = tune(film, axes="TYX", denoiser="components", joint="T", fast=True).image
    assert (result / np.median(result, axis=0)).min() > 0.7
