import json
import pickle
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
from skimage.metrics import peak_signal_noise_ratio

from denoise_tune import fused_lasso
from denoise_tune.cli.arguments import parse
from denoise_tune.runs.destination import Destination
from denoise_tune.runs.job import process

FOLDER = Path("outputs/noisy_tuning")


def pixels(path):
    with PIL.Image.open(path) as image:
        return np.asarray(image)


def assert_is_rounded_solution(path, noisy, lam):
    assert np.abs(pixels(path) - fused_lasso(noisy, lam).clip(0, 255)).max() <= 0.5 + 1e-6


def test_the_main_job_writes_the_image_and_its_evidence(run, contents):
    outcome = run("noisy.png", "--sigma", "15")
    report = json.loads((FOLDER / "report.json").read_bytes())
    names = ["sure", "cb-0.1", "cb-0.3", "cb-0.5"]
    images = {f"chosen-by-{name}.png" for name in report["curves"]}

    assert outcome.status == 0
    assert set(names) <= set(report["curves"])
    assert set(contents(FOLDER)) == set(report["files"])
    assert set(report["files"]) == images | {
        "methods.txt",
        "risk.png",
        "comparison.png",
        "noise.png",
        "curves.csv",
        "report.json",
    }
    assert_is_rounded_solution("outputs/noisy_denoised.png", pixels("noisy.png"), report["lam"])
    for name, curve in report["curves"].items():
        assert_is_rounded_solution(
            FOLDER / f"chosen-by-{name}.png", pixels("noisy.png"), curve["lam"]
        )
        assert f"λ = {curve['lam']:.4g}" in outcome.out
    for fact in (
        "given",
        "({:.2g} to {:.2g}) after".format(*report["error_range"]),
        *report["files"],
    ):
        assert fact in outcome.out
    assert "\x1b" not in outcome.err  # no progress bar without a terminal


def test_json_is_the_report_on_one_line_and_fast_writes_no_plots(run, contents):
    outcome = run("noisy.png", "--fast", "--json")
    assert outcome.out.count("\n") == 1
    assert outcome.report == json.loads((FOLDER / "report.json").read_bytes())
    assert outcome.report["sigma_source"] == "estimated"
    assert outcome.report["sigma"] == pytest.approx(15, rel=0.2)
    assert set(contents("outputs")) == {
        "noisy_denoised.png",
        "noisy_tuning/report.json",
        "noisy_tuning/methods.txt",
    }


def test_true_psnr_is_that_of_the_files(run):
    report = run("noisy.png", "--sigma", "15", "--truth", "clean.png", "--fast", "--json").report
    for key, path in (("true_psnr_before", "noisy.png"), ("true_psnr", report["output"])):
        assert report[key] == pytest.approx(
            peak_signal_noise_ratio(pixels("clean.png"), pixels(path))
        )
    assert report["estimated_psnr_before"] == pytest.approx(20 * np.log10(255 / 15), abs=0.01)


def test_added_noise_is_saved_as_it_was_tuned(run):
    report = run("clean.png", "--sigma", "20", "--add-noise", "--fast", "--json").report
    noisy = tifffile.imread("outputs/clean_tuning/noisy.tif")
    assert np.std(noisy - pixels("clean.png")) == pytest.approx(20, rel=0.05)
    assert np.abs(pixels(report["output"]) - fused_lasso(noisy, report["lam"])).max() < 0.501
    assert "true" in report["curves"]
    assert report["true_psnr"] > report["true_psnr_before"] + 3


@pytest.mark.parametrize("sigma", ["10%", "0.1"])
def test_sigma_can_be_a_share_of_full_scale(run, sigma):
    assert "10% of full scale, which is 25.5" in run("noisy.png", "--sigma", sigma, "--fast").out
    assert json.loads((FOLDER / "report.json").read_bytes())["sigma"] == pytest.approx(25.5)


def test_a_small_sigma_on_a_float_file_is_in_its_units(run):
    tifffile.imwrite("float.tif", (pixels("noisy.png") / 100).astype(np.float32))
    assert run("float.tif", "--sigma", "0.15", "--fast", "--json").report["sigma"] == 0.15


def test_the_users_grid_and_curve_decide(run):
    words = "--sigma 15 --lambdas 1,2,3 --alphas 0.2 --select cb-0.2 --draws 4 --json"
    outcome = run("noisy.png", *words.split())
    assert (outcome.report["lam"], outcome.report["selected_by"]) == (3, "cb-0.2")
    assert outcome.report["warnings"][0] in outcome.err


def test_lam_writes_the_image_alone(run, contents):
    report = run("noisy.png", "--lam", "9", "--json").report
    assert set(contents("outputs")) == {"noisy_denoised.png"}
    assert_is_rounded_solution(report["output"], pixels("noisy.png"), 9)
    assert list(report) == list(run("noisy.png", "--fast", "--json").report)


def test_lam_zero_copies_the_pixels(run):
    assert run("noisy.png", "--lam", "0", "-o", "copy.tif").status == 0
    np.testing.assert_array_equal(tifffile.imread("copy.tif"), pixels("noisy.png"))


@pytest.mark.slow
def test_the_same_seed_gives_the_same_bytes_whatever_the_jobs(run, contents):
    def written(seed, jobs):
        shutil.rmtree("outputs", ignore_errors=True)
        run("clean.png", "--sigma", "15", "--add-noise", "--seed", seed, "--jobs", jobs)
        return contents("outputs")

    first = written("3", "1")
    assert first == written("3", "4")
    assert first["clean_tuning/curves.csv"] != written("4", "1")["clean_tuning/curves.csv"]


def test_quiet_keeps_only_warnings(run):
    assert run("noisy.png", "--sigma", "15", "--fast", "--quiet") == (0, "", "")
    outcome = run("clean.png", "--sigma", "40", "--fast", "--quiet")
    assert outcome.out == ""
    assert "--add-noise" in outcome.err


def test_an_image_without_noise_comes_back_unchanged(run):
    PIL.Image.new("L", (40, 30), 77).save("flat.png")
    outcome = run("flat.png")
    assert "unchanged" in outcome.out
    assert "warning" in outcome.err
    assert (pixels("outputs/flat_denoised.png") == 77).all()


def test_each_colour_channel_gets_a_strength_that_lam_takes_back(run):
    colour = pixels("clean.png")[..., None] + np.random.default_rng(0).normal(0, 12, (48, 64, 3))
    PIL.Image.fromarray(colour.clip(0, 255).astype(np.uint8)).save("colour.png")
    report = run("colour.png", "--sigma", "12", "--alphas", "0.1", "--json").report
    assert len(report["lam"]) == len(report["channels"]) == 3
    run("colour.png", "--lam", ",".join(map(repr, report["lam"])), "-o", "again.png")
    np.testing.assert_array_equal(pixels("again.png"), pixels(report["output"]))


@pytest.mark.parametrize(
    "words",
    ["gone.png", "text.png", "noisy.png --truth gone.png", "noisy.png --truth small.png"],
)
def test_a_bad_file_is_named_once_in_one_line(run, words):
    Path("text.png").write_text("no image")
    PIL.Image.new("L", (5, 5)).save("small.png")
    assert run(*words.split()).error(1).count(words.split()[-1]) == 1
    assert not Path("outputs").exists()


def test_a_share_on_a_float_file_needs_a_scale_of_0_to_1(run):
    tifffile.imwrite("unit.tif", (pixels("noisy.png") / 255).astype(np.float32))
    tifffile.imwrite("wide.tif", pixels("noisy.png").astype(np.float32))
    assert run("unit.tif", "--sigma", "6%", "--fast", "--json").report["sigma"] == 0.06
    assert "no full scale" in run("wide.tif", "--sigma", "6%").error(2)


def test_a_truth_of_another_size_is_told_as_width_by_height(run):
    PIL.Image.new("RGB", (7, 5)).save("small.png")
    line = run("noisy.png", "--truth", "small.png").error(1)
    assert "(7 × 5, 3 channels) is not the image's (64 × 48)" in line


@pytest.mark.parametrize(("scale", "warned"), [(1 / 255, True), (1, False), (257, True)])
def test_a_truth_in_other_units_gets_a_warning(run, scale, warned):
    np.save("truth.npy", pixels("clean.png") * float(scale))
    assert ("other units" in run("noisy.png", "--truth", "truth.npy", "--lam", "0").err) == warned


def test_dim_counts_keep_their_units_as_floats(run):
    counts = np.random.default_rng(0).poisson(np.kron([[2.5, 4.5]], np.ones((48, 32))))
    tifffile.imwrite("counts.tif", counts.astype(np.uint16))
    words = ("counts.tif", "--sigma", "1.8", "--fast")
    rounded, kept = run(*words, "--dtype", "same"), run(*words)
    result = tifffile.imread("outputs/counts_denoised.tif")
    assert result.dtype == np.float32
    assert np.median(result[:, :32]) == pytest.approx(2.5, abs=0.25)

    photograph = run("noisy.png", "--fast")
    said = ["% of their flux" in outcome.out for outcome in (rounded, kept, photograph)]
    assert said == [True, True, False]


def test_a_large_image_gets_the_curves_images_only_on_request(run, monkeypatch):
    monkeypatch.setattr("denoise_tune.runs.writing.MOST_PIXELS_FOR_CURVE_IMAGES", 48 * 64 - 1)
    for extra in ([], ["--all-images"]):
        options = parse(["noisy.png", "--lambdas", "5,10", *extra]).options
        process(Path("noisy.png"), Destination(Path("outputs"), "noisy"), options)
        assert (FOLDER / "chosen-by-sure.png").exists() == bool(extra)


def test_the_job_and_its_arguments_survive_pickling(run):
    options = parse(["noisy.png", "--sigma", "6%", "--fast"]).options
    job = partial(process, Path("noisy.png"), Destination(Path("outputs"), "noisy"), options)
    assert pickle.loads(pickle.dumps(job))() == json.loads((FOLDER / "report.json").read_bytes())
