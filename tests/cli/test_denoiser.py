import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from scipy.ndimage import gaussian_filter

from denoise_tune.tuning.fit import fit

REPORT = "outputs/noisy_tuning/report.json"
MODULE = """
import threading
from pathlib import Path
from scipy.ndimage import gaussian_filter

print("imported")
answer = 42

def blur(image, width, mode="reflect"):
    print("called")
    if threading.current_thread() is not threading.main_thread():
        Path("threaded").touch()
    return gaussian_filter(image, width, mode=mode)

alias = blur
"""


@pytest.fixture
def run(run, monkeypatch):
    """With mine.py in the current folder."""
    Path("mine.py").write_text(MODULE)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield lambda words: run(*words.split())
    sys.modules.pop("mine", None)


def assert_apply_repeats(run, extra=""):
    outcome = run(f"noisy.png --apply {REPORT} -o again.png {extra}")
    assert f"as in {Path(REPORT)}" in outcome.out
    assert Path("again.png").read_bytes() == Path("outputs/noisy_denoised.png").read_bytes()


@pytest.mark.parametrize(
    ("words", "varied"),
    [
        ("tv --lambdas 5,10", ["weight"]),
        ("median --lambdas 3,5 --select cb-0.01", ["size"]),
        ("nl-means --lambdas 5,10 --param patch_size=3", ["h", "patch_size"]),
        ("wavelet --param threshold=30,40 --param mode=soft", ["threshold", "mode"]),
        ("gaussian --noise correlated", ["sigma"]),
        ("blend", []),
    ],
)
def test_every_denoiser_is_reported_and_repeated(run, words, varied):
    report = run(f"noisy.png --fast --json --denoiser {words}").report
    assert (report["denoiser"], report["varied"]) == (words.split()[0], varied)
    assert report["curves"]["cb-0.01"]["params"] == {key: report["params"][key] for key in varied}
    assert_apply_repeats(run)


def test_a_users_function_is_tuned_and_must_be_named_again(run):
    words = "--denoiser mine:alias --param width=0.1,1,9 --param mode=constant,nearest"
    report = run(f"noisy.png --sigma 15 --fast --json {words}").report
    assert report["denoiser"] == "mine:alias"
    assert (report["lam"], report["params"]) == (None, {"width": 1, "mode": "nearest"})
    expected = gaussian_filter(np.array(PIL.Image.open("noisy.png"), float), 1, mode="nearest")
    assert np.abs(np.array(PIL.Image.open(report["output"])) - expected).max() <= 0.5

    del sys.modules["mine"]
    assert "--denoiser mine:alias" in run(f"noisy.png --apply {REPORT}").error(1)
    assert "mine" not in sys.modules
    assert_apply_repeats(run, "--denoiser mine:alias")


def test_apply_refuses_another_denoiser(run):
    run("noisy.png --fast")
    assert "fused-lasso, not tv" in run(f"noisy.png --apply {REPORT} --denoiser tv").error(2)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent:f", "No module named 'absent'"),
        ("mine:absent", "no attribute 'absent'"),
        ("mine:answer", "no function"),
        ("broken:f", "SyntaxError"),
        ("leaves:f", "SystemExit"),
    ],
)
def test_a_function_that_cannot_be_imported_is_told_once(run, name, cause):
    Path("mine.py").write_text("answer = 42")
    Path("broken.py").write_text("def f(:")
    Path("leaves.py").write_text("raise SystemExit(0)")
    assert cause in run(f"noisy.png clean.png --denoiser {name} --param h=1").error(2)


@pytest.mark.parametrize(("jobs", "threaded"), [("", False), ("--jobs 4", True)])
def test_a_users_function_gets_threads_only_from_jobs(run, monkeypatch, jobs, threaded):
    monkeypatch.setattr("denoise_tune.runs.workers.available_cores", lambda: 4)
    out = run(f"noisy.png clean.png --sigma 15 --fast --denoiser mine:blur --lambdas 1 {jobs}").out
    assert out.count("width = 1 ") == 2
    assert Path("threaded").exists() == threaded


def test_a_blend_gives_each_members_weight_and_psnr(run):
    out = run("noisy.png --sigma 15 --fast --denoiser blend").out
    report = json.loads(Path(REPORT).read_bytes())
    members = report["blend"]["members"]
    assert sum(each["weight"] for each in members.values()) == pytest.approx(1)
    assert members["input"]["weight"] == report["params"]["weights"]["input"]
    assert members["input"]["estimated_psnr"] == pytest.approx(20 * np.log10(255 / 15), abs=0.5)
    low, high = report["error_range"]
    assert low < 255 * 10 ** (-report["blend"]["estimated_psnr"] / 20) < high
    assert "a blend of several denoisers" in out
    assert "undefined" not in out


def test_a_given_camera_is_the_noise_model(run):
    counts = np.random.default_rng(0).poisson(np.kron([[2, 40]], np.ones((48, 32))))
    PIL.Image.fromarray((3 * counts + 20).astype(np.uint8)).save("noisy.png")
    assert "from the given gain" in run("noisy.png --gain 3 --offset 20 --fast").out
    report = json.loads(Path(REPORT).read_bytes())
    assert report["noise"]["channels"][0]["variance"] == {"gain": 3, "read_sigma": 0, "offset": 20}
    assert report["sigma_source"] == "given"
    assert_apply_repeats(run)


def test_a_named_noise_model_is_used(run):
    report = run("noisy.png --noise poisson-gaussian --fast --json").report
    assert (report["noise"]["kind"], report["sigma_source"]) == ("poisson-gaussian", "estimated")


def test_unclipping_is_named_and_repeated(run):
    assert "unclip" not in run("noisy.png --sigma 15 --fast").out
    dark = np.random.default_rng(0).normal(np.kron([[5, 60]], np.ones((48, 32))), 25)
    PIL.Image.fromarray(dark.clip(0, 255).astype(np.uint8)).save("noisy.png")
    out = run("noisy.png --sigma 25 --fast").out
    assert all(words in out for words in ("clipped at 0", "unclip", "repeat it with --apply"))
    assert_apply_repeats(run)


def test_a_sample_of_tiles_is_told(run, patch_job):
    assert "sample" not in run("noisy.png --fast").out

    def sampled(request, **options):
        whole = fit(request, **options)
        return replace(whole, evidence=replace(whole.evidence, sampled_share=0.25))

    patch_job("fit", sampled)
    assert "sample of tiles, 25%" in run("noisy.png --fast").out
    assert json.loads(Path(REPORT).read_bytes())["sampled_share"] == 0.25


def test_a_joint_treatment_is_told_and_repeated(run):
    volume = np.random.default_rng(0).normal([np.array(PIL.Image.open("clean.png"))] * 6, 15)
    np.save("noisy.npy", volume)
    assert "mine:blur, on one plane" in run("noisy.npy --denoiser mine:blur --lambdas 1 --fast").out
    out = run("noisy.npy --denoiser mine:blur --lambdas 0.5,1 --joint z --alphas 0.1").out
    assert "mine:blur, on Y and X with depth (Z) at once" in out
    run(f"noisy.npy --apply {REPORT} --denoiser mine:blur -o again.npy")
    np.testing.assert_array_equal(np.load("again.npy"), gaussian_filter(volume, 1))
    assert "for the axes ZYX, not YX" in run(
        f"noisy.png --apply {REPORT} --denoiser mine:blur"
    ).error(1)


def test_joint_colour_is_reported_as_one_setting(run):
    colour = np.random.default_rng(0).normal(np.dstack([PIL.Image.open("clean.png")] * 3), 15)
    PIL.Image.fromarray(colour.clip(0, 255).astype(np.uint8)).save("noisy.png")
    report = run("noisy.png --denoiser nl-means --joint S --lambdas 8,12 --draws 2 --json").report
    assert (report["joint"], report["channels"], np.shape(report["lam"])) == ("S", [], ())
    assert_apply_repeats(run)
