import os
import shutil
from pathlib import Path

import pytest

FOLDER = Path("outputs/noisy_tuning")


@pytest.mark.parametrize(
    "output",
    ["noisy.png", "clean.png", "new/../noisy.png", "soft.png", "hard.png", "here/noisy.png"],
)
def test_no_input_is_overwritten_by_any_path(run, contents, output):
    Path("soft.png").symlink_to("noisy.png")
    Path("here").symlink_to(".")
    os.link("noisy.png", "hard.png")
    before = contents(".")
    assert "overwrite" in run("noisy.png", "--truth", "clean.png", "-o", output).error(2)
    assert contents(".") == before


@pytest.mark.parametrize("name", ["risk.png", "chosen-by-cb-0.7.png"])
def test_a_truth_in_the_tuning_folder_is_neither_replaced_nor_cleared(run, name):
    FOLDER.mkdir(parents=True)
    shutil.copy("clean.png", FOLDER / name)
    assert run("noisy.png", "--fast", "--truth", str(FOLDER / name)).status == 0
    assert (FOLDER / name).read_bytes() == Path("clean.png").read_bytes()


def test_the_tuning_folder_goes_beside_the_output(run, contents):
    run("noisy.png", "--fast", "-o", "a/b/result.tif")
    assert set(contents("a/b")) == {
        "result.tif",
        "noisy_tuning/report.json",
        "noisy_tuning/methods.txt",
    }


def test_a_new_run_clears_stale_evidence_and_keeps_the_users_files(run, contents):
    run("noisy.png", "--sigma", "15", "--add-noise", "--alphas", "0.25")
    (FOLDER / "notes.txt").write_text("mine")
    run("noisy.png", "--fast")
    assert set(contents(FOLDER)) == {"report.json", "methods.txt", "notes.txt"}


def test_lam_clears_only_the_evidence_for_the_image_that_it_replaces(run, contents):
    run("noisy.png", "--fast")
    run("noisy.png", "--lam", "5", "-o", "outputs/other.png")
    assert set(contents(FOLDER)) == {"report.json", "methods.txt"}
    run("noisy.png", "--lam", "5")
    assert not contents(FOLDER)


def test_a_failed_run_leaves_the_earlier_one_whole(run, contents):
    run("noisy.png", "--fast")
    before = contents("outputs")
    run("noisy.png", "--lam", "1,2").error(1)
    assert contents("outputs") == before


def test_an_unwritable_folder_is_found_before_the_work(run, patch_job):
    patch_job("fit", lambda *_, **__: pytest.fail("tuned"))
    assert "cannot write in" in run("noisy.png", "--out-dir", "clean.png/results").error(1)
    assert "cannot write in" in run(".", "--out-dir", "clean.png/results").error(1)
