"""A stored treatment is judged by what it does to each file's own error."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import data

SCENE = data.camera()[100:196, 200:296] / 255


@pytest.fixture
def files(run):
    """Two 16-bit files, each tuned. The bright one's noise is clipped at 0."""
    rng = np.random.default_rng(0)
    for name, scene, sigma in (("bright", 40000 * SCENE, 3000), ("dim", 200 + 400 * SCENE, 25)):
        tifffile.imwrite(f"{name}.tif", np.rint(rng.normal(scene, sigma)).clip(0).astype("u2"))
        run(f"{name}.tif", "--fast", "--out-dir", "tuned")


@pytest.mark.usefixtures("files")
def test_a_treatment_for_far_stronger_noise_is_refused(run):
    line = run("dim.tif", "--apply", "tuned/bright_tuning").error(1)
    before, after = map(float, line.split(" from ")[1].split(". ")[0].split(" to "))
    assert before == pytest.approx(25, rel=0.1)
    assert after > 100
    assert not Path("outputs/dim_denoised.tif").exists()


@pytest.mark.usefixtures("files")
def test_a_treatment_for_far_weaker_noise_is_said_to_do_nothing(run):
    report = run("bright.tif", "--apply", "tuned/dim_tuning", "--json").report
    assert "next to nothing" in report["warnings"][0]
    assert report["estimated_error"] == pytest.approx(report["estimated_error_before"], rel=0.03)


@pytest.mark.parametrize(
    ("sigma", "status", "warns"), [(15, 0, False), (10, 0, False), (2, 1, None)]
)
def test_it_is_the_error_that_counts_and_not_the_full_scale(run, sigma, status, warns):
    run("noisy.png", "--fast")
    np.save("other.npy", np.random.default_rng(2).normal(5000 + 128 * SCENE, sigma))
    outcome = run("other.npy", "--apply", "outputs/noisy_tuning")
    assert outcome.status == status
    assert status or bool(outcome.err) == warns


def test_a_file_without_noise_is_refused_unless_its_sigma_is_given(run):
    run("noisy.png", "--fast")
    np.save("drawing.npy", np.kron([[0.0, 100], [100, 50]], np.ones((32, 32))))
    apply = "drawing.npy", "--apply", "outputs/noisy_tuning"
    assert "shows no noise" in run(*apply).error(1)
    assert run(*apply, "--sigma", "15", "--json").report["estimated_error_before"] == 15


def test_the_tuned_file_is_repeated_however_strong_the_treatment(run):
    first = run("clean.png", "--sigma", "1", "--lambdas", "40", "--json").report
    again = run("clean.png", "--apply", "outputs/clean_tuning", "-o", "again.png", "--json").report
    assert Path(again["output"]).read_bytes() == Path(first["output"]).read_bytes()
