"""The fused lasso, patches and the blend across depth and time."""

import csv
import json

import numpy as np
import pytest
import tifffile
from skimage import data

from benchmarks import volume_scenes
from benchmarks.common import psnr
from denoise_tune import Image, count_groups, fused_lasso, sure, tune
from denoise_tune.cli import main
from denoise_tune.image.region import Region
from denoise_tune.image.source import Source

NUCLEI = volume_scenes.nuclei(np.random.default_rng(3), (12, 32, 32))
PICTURE = data.camera()[100:400, 150:450].astype(float)
UNRELATED = np.array([PICTURE[at : at + 40, 5 * at % 250 :][:, :40] for at in range(0, 250, 42)])
ONCE = {"grid": [1], "fast": True, "draws": 2}


@pytest.fixture
def rng():
    return np.random.default_rng(14)


# In a smaller volume, SURE's own scatter costs more than 0.1 dB.
LARGER = volume_scenes.nuclei(np.random.default_rng(3), (24, 48, 48))


@pytest.mark.parametrize("clean", [LARGER, np.array([PICTURE[40:88, 60:108]] * 24)])
def test_both_strengths_come_close_to_the_best(rng, clean):
    noisy = rng.normal(clean, 25)
    tuning = tune(noisy, 25, joint="Z", fast=True)
    lam, depth = tuning.lam, tuning.params["lam_depth"]
    np.testing.assert_allclose(tuning.image, fused_lasso(noisy, (depth, lam, lam)), atol=1e-9)
    others = ((depth * a, lam * b, lam * b) for a in (0.7, 1, 1.4) for b in (0.7, 1, 1.4))
    assert psnr(tuning.image, clean) > max(psnr(fused_lasso(noisy, o), clean) for o in others) - 0.1
    expected = sure(noisy, tuning.image, 25, df=count_groups(tuning.image))
    assert tuning.curves["sure"].risk.min() == pytest.approx(expected.risk)


@pytest.mark.slow
@pytest.mark.parametrize("denoiser", ["fused-lasso", "patches", "gaussian"])
def test_auto_joins_only_where_the_risk_falls(rng, denoiser):
    options = {"denoiser": denoiser, "joint": "auto", "fast": True, "draws": 2}
    if denoiser == "patches":
        options |= ONCE
    stack = rng.normal([[frame] * 8 for frame in UNRELATED[:3]], 20)
    assert tune(stack, 20, axes="ZTYX", **options)._fit.treatment.axes.joint == "T"
    assert tune(rng.normal(UNRELATED, 20), 20, **options)._fit.treatment.axes.joint == ""


def test_unrelated_frames_are_never_mixed(rng):
    noisy = rng.normal(UNRELATED, 20)
    tuning = tune(noisy, 20, joint="T", fast=True)
    assert tuning.params["lam_depth"] == 0
    np.testing.assert_allclose(tuning.image[2], fused_lasso(noisy[2], tuning.lam), atol=1e-9)


def test_patches_gain_from_depth_and_the_blend_more(rng):
    noisy = rng.normal(NUCLEI, 25)
    noisy[3, 4, 5] = np.nan
    apart, joined = (tune(noisy, 25, denoiser="patches", joint=j, **ONCE) for j in (None, "Z"))
    blend = tune(noisy, 25, denoiser="blend", joint="Z", fast=True, draws=4)
    errors = [np.nanmean((each.image - NUCLEI) ** 2) for each in (apart, joined, blend)]
    assert errors[0] / 1.5 > errors[1] > errors[2]
    assert np.isnan(blend.image).sum() == 1


@pytest.mark.parametrize("denoiser", ["patches", "blend"])
def test_a_moving_spot_leaves_no_trail_and_a_flash_stays_in_its_frame(rng, denoiser):
    rows, columns = np.indices((40, 64))

    def spot(row, column):
        return 100 * np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / 8)

    clean = np.array([spot(12, 4 + 5 * t) + (t == 6) * spot(29, 30) for t in range(12)])
    options = ONCE if denoiser == "patches" else {"fast": True, "draws": 4}
    film = tune(rng.normal(clean, 15), 15, denoiser=denoiser, joint="T", **options).image
    times = np.arange(1, 11)
    assert film[times, 12, 4 + 5 * times].mean() > 85
    assert (film - clean)[times, 12, 5 * times - 1].mean() < 3
    assert film[6, 29, 30] > 65
    assert film[[5, 7], 28:31, 29:32].mean() < 4


@pytest.mark.parametrize("shape", [(1, 20, 20), (2, 60, 3), (9, 1, 30), (8, 4, 4)])
def test_thin_volumes_are_denoised(rng, shape):
    noisy = rng.normal(50, 10, shape)
    for denoiser in ("fused-lasso", "blend"):
        options = {"denoiser": denoiser, "axes": "ZYX", "joint": "Z", "fast": True, "draws": 2}
        assert np.std(tune(noisy, 10, **options).image - 50) < 6


def test_two_axes_of_depth_are_refused_with_the_way_out(rng):
    with pytest.raises(ValueError, match="choose T or Z, or auto"):
        tune(rng.normal(size=(2, 2, 8, 8)), 1, axes="TZYX", joint="ZT")


@pytest.mark.parametrize("letter", "ZT")
@pytest.mark.slow
def test_the_command_suggests_joining_then_reports_and_repeats_it(
    rng, tmp_path, monkeypatch, capsys, letter
):
    monkeypatch.chdir(tmp_path)
    counts = rng.poisson(NUCLEI / 5).astype(np.uint16)
    tifffile.imwrite("a.tif", counts, imagej=True, metadata={"axes": f"{letter}YX"})
    assert main(["a.tif", "--fast"]) == 0
    assert {"Z": "--joint Z would", "T": "--best would"}[letter] in capsys.readouterr().out
    assert main(["a.tif", "--joint", "auto", "--alphas", "0.1", "--draws", "2"]) == 0
    said = capsys.readouterr().out
    assert f"({letter}) at once" in said
    assert "λ between frames = " in said
    folder = tmp_path / "outputs/a_tuning"
    report = json.loads((folder / "report.json").read_bytes())
    rows = list(csv.DictReader((folder / "curves.csv").read_text().splitlines()))
    depths = {float(row["param_lam_depth"]) for row in rows if row["curve"] == "sure-depth"}
    assert {0, report["params"]["lam_depth"]} < depths
    assert main(["a.tif", "--apply", str(folder / "report.json"), "-o", "b.tif"]) == 0
    np.testing.assert_array_equal(tifffile.imread("b.tif"), tifffile.imread(report["output"]))


@pytest.mark.parametrize("denoiser", ["fused-lasso", "patches"])
def test_blocks_leave_no_seam_and_dask_gives_the_same_bits(rng, denoiser):
    noisy = rng.normal(volume_scenes.nuclei(rng, (12, 24, 128)), 25)
    options = ONCE if denoiser == "patches" else {"fast": True}
    tuning = tune(noisy[..., :32], 25, denoiser=denoiser, joint="Z", **options)
    left = Region(0, (slice(0, 12), slice(0, 24), slice(0, 64)))
    block = tuning._fit.treatment.render(Source(Image(noisy, "ZYX"), "Z"), left)[0]
    assert np.abs(block - tuning.apply(noisy)[..., :64])[..., -2:].mean() < 0.01 * 25
    lazy = pytest.importorskip("dask.array").from_array(noisy[..., :32], 8)
    np.testing.assert_array_equal(tuning.apply(lazy).compute(), tuning.image)


def test_a_treatment_for_unnamed_frames_suits_a_named_stack(rng):
    noisy = rng.normal(NUCLEI, 25)
    tuning = tune(noisy, 25, joint="auto", fast=True)
    np.testing.assert_array_equal(tuning.apply(Image(noisy, "ZYX")), tuning.image)
    with pytest.raises(ValueError, match="is for the axes QYX, not YX"):
        tuning.apply(Image(noisy[0], "YX"))
