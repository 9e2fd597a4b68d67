"""Flux, the error map, and the paragraph on methods."""

import json
import pickle

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter
from skimage import data

from benchmarks.common import psnr
from benchmarks.measuring import apertures, bleaching_time, block_means, spot_field, with_spikes
from denoise_tune import __version__, tune
from denoise_tune.cli import main

PICTURE = data.camera()[64:320, 128:384].astype(float)


@pytest.fixture
def rng():
    return np.random.default_rng(15)


def kept(image, noisy, clean, centres):
    inside = apertures(clean.shape, centres)
    return 1 + (image - noisy)[inside].sum() / clean[inside].sum()


@pytest.mark.parametrize(("shape", "joint"), [((176, 176), None), ((22, 66, 66), "Z")])
@pytest.mark.slow
def test_faint_spots_keep_their_flux_and_planted_ones_measure_that(rng, shape, joint):
    clean, centres = spot_field(rng, shape, [2, 3])
    noisy = rng.normal(clean, 1)
    plain, fair = (tune(noisy, 1, joint=joint, keep_flux=k, fast=True) for k in (False, True))
    assert kept(plain.image, noisy, clean, centres) < 0.75
    assert plain._fit.flux_kept() == pytest.approx(
        kept(plain.image, noisy, clean, centres[1::2]), abs=0.1
    )
    assert kept(fair.image, noisy, clean, centres) == pytest.approx(1, abs=0.05)
    assert psnr(fair.image, clean) > psnr(plain.image, clean) - 0.5
    np.testing.assert_array_equal(fair.apply(noisy), fair.image)


def test_puncta_that_differ_threefold_are_measured_so(rng):
    def light(peak):
        clean, centres = spot_field(rng, (220, 220), [peak])
        noisy = rng.normal(clean, 1)
        inside, result = (
            apertures(clean.shape, centres),
            tune(noisy, keep_flux=True, fast=True).image,
        )
        return np.divide(*(each[inside].mean() - each[~inside].mean() for each in (result, noisy)))

    assert light(6) / light(2) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_keeping_the_light_of_bright_or_dark_spots_costs_no_accuracy(rng, sign):
    clean = sign * spot_field(rng, (220, 220), [2, 3, 10])[0]
    noisy = rng.normal(clean, 1)
    plain, fair = (tune(noisy, keep_flux=k, fast=True).image for k in (False, True))
    assert np.mean((fair - clean) ** 2) < np.mean((plain - clean) ** 2)


@pytest.mark.parametrize("photons", [False, True])
def test_an_empty_field_gets_no_spots(rng, photons):
    noisy = rng.poisson(30, (200, 200)).astype(float) if photons else rng.normal(size=(200, 200))
    plain, fair = (tune(noisy, grid=[9.0], keep_flux=k, fast=True).image for k in (False, True))
    np.testing.assert_array_equal(fair, plain)


def test_no_error_is_claimed_to_be_zero(rng):
    assert tune(rng.normal(size=(64, 64)), 1.1, fast=True).error_map().min() > 0


def test_a_bleaching_time_comes_back(rng):
    clean, centres = spot_field(rng, (110, 110), [4])
    film = rng.normal(np.exp(-np.arange(30) / 15)[:, None, None] * clean, 1)
    inside = apertures(clean.shape, centres, 6)
    times = [
        bleaching_time(tune(film, 1, keep_flux=k, fast=True).image, inside) for k in (False, True)
    ]
    assert times[0] < 12
    assert times[1] == pytest.approx(15, rel=0.1)


def test_the_error_map_follows_the_true_error(rng):
    tuning = tune(rng.normal(PICTURE, 25), 25, fast=True)
    squares, true = tuning.error_map() ** 2, (tuning.image - PICTURE) ** 2
    assert np.corrcoef(block_means(squares).ravel(), block_means(true).ravel())[0, 1] > 0.85
    # The map is scaled to the risk, so only the truth can judge its level: in calm and busy parts.
    calm = block_means(true) < np.median(block_means(true))
    for part in (calm, ~calm):
        assert block_means(squares)[part].mean() == pytest.approx(
            block_means(true)[part].mean(), rel=0.25
        )
    assert squares.mean() == pytest.approx(true.mean(), rel=0.2)


@pytest.mark.parametrize(("axes", "joint"), [("YXS", None), ("ZTYX", "Z"), ("TCYX", None)])
def test_every_step_suits_any_layout_in_memory_or_lazily(rng, axes, joint):
    da = pytest.importorskip("dask.array")
    shape = [{"Y": 41, "X": 50, "T": 2}.get(letter, 3) for letter in axes]
    part = tuple(slice(1, 2) if letter in "TS" else slice(None) for letter in axes)
    clean = np.zeros(shape)
    clean[part] = rng.normal(0, 30, clean[part].shape) * (axes != "YXS")
    noisy = with_spikes(rng, rng.normal(clean, 10), 9, (900, 1000))[0]
    noisy.flat[77] = np.nan
    options = {"axes": axes, "joint": joint, "keep_flux": True, "repair": "auto", "fast": True}
    eager, lazy = (tune(each, 10, **options) for each in (noisy, da.from_array(noisy, 16)))
    np.testing.assert_array_equal(lazy.image.compute(), eager.image)
    errors = pickle.loads(pickle.dumps(eager)).error_map()
    np.testing.assert_allclose(lazy.error_map().compute(), errors, rtol=1e-5)
    assert np.argwhere(np.isnan(errors))[:, :2].tolist()[0] == list(np.unravel_index(77, shape)[:2])
    assert np.nanmax(np.abs(eager.image)) < 500
    if axes != "YXS":
        assert errors[part].mean() > 1.1 * np.nanmean(errors)


def test_the_methods_say_what_was_done_and_nothing_else(rng):
    counts = rng.poisson(PICTURE[:96, :96] / 20).astype(float)
    plain = tune(counts, 2.5, fast=True)
    for words in (__version__, "given", f"λ = {plain.lam:.4g}", "Stein C (1981)"):
        assert words in plain.methods
    other = tune(counts, denoiser="patches", grid=[1], keep_flux=True, repair="stripes", fast=True)
    for words in ("estimated from", "coupled bootstrap", "Dabov K", "added back", "Stripes"):
        assert words in other.methods
        assert words not in plain.methods
    assert "Stein" not in other.methods


def test_the_command_reports_each_step_and_repeats_it(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    counts = rng.poisson(500 + spot_field(rng, (96, 96), [80, 3000])[0]).astype(np.uint16)
    counts[5::20, 3::25] = 9000
    tifffile.imwrite("a.tif", counts)
    assert main(["a.tif", "--fast"]) == 0
    said = capsys.readouterr()
    assert "20 pixel(s) look hot or dead" in said.err
    assert "--repair hot-pixels" in said.out
    assert "times less" in said.out
    assert "dB" not in said.out  # The image fills a seventh of its file's scale.
    assert "% of their flux" in said.out
    assert (
        main(["a.tif", "--best", "--repair", "auto", "--keep-flux", "--error-map", "--draws", "2"])
        == 0
    )
    folder = tmp_path / "outputs/a_tuning"
    report = json.loads((folder / "report.json").read_bytes())
    assert report["denoiser"] == "blend"
    assert report["repaired"]["hot_pixels"] == 20
    assert report["flux_kept"] > 0.9
    assert "20 pixels were replaced" in (folder / "methods.txt").read_text("utf-8")
    errors = tifffile.imread(folder / "error-map.tif")
    assert (errors.shape, errors.dtype) == (counts.shape, np.float32)
    assert main(["a.tif", "--apply", str(folder / "report.json"), "-o", "b.tif"]) == 0
    assert (tmp_path / "b.tif").read_bytes() == (tmp_path / report["output"]).read_bytes()


def test_objects_under_the_planted_spots_do_not_flatter_the_flux(rng):
    noise, clean = rng.normal(100, 10, (192, 192)), np.zeros((192, 192))
    clean[12:90:24, 12::24] = 1000
    crowded = noise + gaussian_filter(clean, 1.5)
    kept = [
        tune(each, 10, grid={"lam": [10]}, fast=True)._fit.flux_kept() for each in (noise, crowded)
    ]
    assert kept[1] == pytest.approx(kept[0], abs=0.05)
