"""Python has all that the command has, to the same bytes."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from denoise_tune import (
    Noise,
    denoise_files,
    list_series,
    load_treatment,
    read_image,
    tune,
    write_image,
)
from denoise_tune.cli import main

CLEAN = 60 + data.camera()[100:164, 200:264] / 2
NOISY = np.rint(np.random.default_rng(1).normal(CLEAN, 15)).astype(np.uint8)
REPORTS = sorted((Path(__file__).parents[1] / "releases").glob("*/*/report.json"))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("a.png", NOISY)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def blur(image, width):
    return gaussian_filter(image, width)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--best --draws 2 --fast", {"best": True, "draws": 2, "fast": True}),
        ("--strength 1.5 --alphas 0.2 --draws 2", {"strength": 1.5, "alphas": [0.2], "draws": 2}),
        ("--flat 0,0,20,16 --fast --seed 3", {"flat": (0, 0, 20, 16), "fast": True, "rng": 3}),
        ("--sigma 15 --keep-flux --fast", {"sigma": 15, "keep_flux": True, "fast": True}),
        ("--param lam=4,9 --fast", {"grid": {"lam": [4, 9]}, "fast": True}),
    ],
)
@pytest.mark.slow
def test_the_command_and_both_functions_agree(flags, options):
    assert main(["a.png", *flags.split()]) == 0
    expected = contents("outputs")
    shutil.rmtree("outputs")
    (result,) = denoise_files("a.png", **options)
    assert contents("outputs") == expected
    assert result.report == json.loads(expected[Path("outputs/a_tuning/report.json")])

    image = read_image("a.png")
    tuning = tune(image, **options)
    write_image("tuned.png", tuning.image, like=image)
    tuning.save("saved/mine.json")
    assert main(["a.png", "--apply", "saved/mine.json", "-o", "applied.png"]) == 0
    for name in ("tuned.png", "applied.png"):
        assert Path(name).read_bytes() == expected[result.output]
    stated = result.report["estimated_error"] or np.nan
    assert tuning.error == pytest.approx(stated, rel=0.01, nan_ok=True)
    np.testing.assert_array_equal(load_treatment("saved/mine.json").apply(NOISY), tuning.image)


def test_a_folder_has_a_result_for_each_file_and_can_be_resumed(capsys):
    Path("in").mkdir()
    shutil.copy("a.png", "in")
    Path("in/b.png").write_bytes(b"")
    for _ in range(2):
        good, bad = denoise_files(["in"], out_dir="o", fast=True, skip_existing=True)
        assert (good.input, good.output) == (Path("in/a.png"), Path("o/a_denoised.png"))
        assert (good.failure, good.report["denoiser"]) == (None, "fused-lasso")
        assert (bad.output, bad.report, bad.failure) == (None, None, "the file is empty")
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"sigmaa": 3}, TypeError, "Did you mean sigma"),
        ({"sigma": -1}, ValueError, "sigma: σ must be a positive"),
        ({"fast": "yes"}, TypeError, "True or False"),
        ({"lam": 3, "best": True}, ValueError, "tunes nothing"),
        ({"output": "a.png"}, ValueError, "overwrite the input"),
    ],
)
def test_a_wrong_option_is_raised_before_any_work(options, error, words):
    with pytest.raises(error, match=words):
        denoise_files("a.png", **options)
    assert not Path("outputs").exists()


def test_a_function_of_ones_own_is_tuned_and_must_be_given_again():
    (result,) = denoise_files("a.png", denoiser=blur, grid=[0.5, 1.5], fast=True, dtype="float32")
    with pytest.raises(ValueError, match="never causes code to be imported"):
        load_treatment("outputs/a_tuning")
    treated = load_treatment("outputs/a_tuning", denoiser=lambda y, width: blur(y, width)).apply(
        NOISY
    )
    np.testing.assert_array_equal(treated.astype("f4"), read_image(result.output).pixels)


def test_a_changed_function_is_not_skipped():
    def result(factor):
        options = {"denoiser": lambda y, width: blur(y, factor * width), "grid": [1.0]}
        (done,) = denoise_files("a.png", fast=True, skip_existing=True, **options)
        return done.output.read_bytes()

    assert result(0.5) != result(3)


def test_save_replaces_no_image():
    with pytest.raises(ValueError, match="write_image"):
        tune(NOISY, fast=True).save("a.png")
    np.testing.assert_array_equal(read_image("a.png").pixels, NOISY)


def test_given_variances_are_stored_beside_the_report():
    variances = np.broadcast_to(np.linspace(5, 30, 64) ** 2, CLEAN.shape)
    noisy = np.random.default_rng(2).normal(CLEAN, variances**0.5)
    tuning = tune(noisy, noise=Noise.gaussian(variances), denoiser="patches", grid=[1], fast=True)
    tuning.save("a.json")
    assert json.loads(Path("a.json").read_bytes())["format_version"] == 4
    np.save("a.npy", noisy)
    assert main(["a.npy", "--apply", "a.json", "--json"]) == 0
    for result in (load_treatment("a.json").apply(noisy), np.load("outputs/a_denoised.npy")):
        np.testing.assert_array_equal(result, tuning.image)
    Path("a.arrays.npz").unlink()
    with pytest.raises(ValueError, match=r"a\.arrays\.npz, which is missing"):
        load_treatment("a.json")


@pytest.mark.parametrize("sigma", [None, 14])
def test_apply_states_the_error_of_its_own_image(sigma):
    tune(NOISY, sigma, fast=True).save("a.json")
    scene = 60 + data.camera()[200:392, 150:342] / 2
    write_image("b.tif", np.random.default_rng(5).normal(scene, 30))
    (result,) = denoise_files("b.tif", apply="a.json")
    true = np.sqrt(np.mean((read_image(result.output).pixels - scene) ** 2))
    assert result.report["estimated_error"] == pytest.approx(true, rel=0.08)


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: "/".join(path.parts[-3:-1]))
def test_every_releases_report_loads(path):
    report, release = json.loads(path.read_bytes()), path.parents[1]
    image, expected = (read_image(release / report[key]) for key in ("input", "output"))
    if "repeats" in report["params"]:
        image = image.pixels.mean(axis=0)
    result = load_treatment(path).apply(image)
    result = result.clip(*expected.limits) if expected.limits else result
    np.testing.assert_allclose(result, expected.pixels, atol=0.501 if expected.limits else 1e-3)


def test_the_series_of_a_file_are_listed():
    np.savez("two.npz", cells=NOISY, mask=np.zeros((64, 64), "u1"))
    assert list_series("two.npz") == ["cells", "mask"]
    assert len(list_series("a.png")) == 1


def test_a_tuning_shows_itself_in_a_notebook():
    tuning = pickle.loads(pickle.dumps(tune(NOISY, 40, fast=True)))
    shown = tuning._repr_html_()
    assert shown.count("<img") == 2
    assert "σ = 40, as given" in shown
    assert tuning.warnings[0][:20] in shown
    assert repr(tuning).startswith(f"Tuning(lam={tuning.lam!r}")
