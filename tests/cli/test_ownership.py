"""A name that we choose never replaces anything but our own untouched result of the same input."""

import errno
import multiprocessing
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from denoise_tune import denoise_files, load_treatment, read_image, tune, write_image
from denoise_tune.files import atomic_path
from denoise_tune.runs import naming, writing
from denoise_tune.runs.inputs import Input

FOLDER = Path("outputs/a_tuning")
each_format = pytest.mark.parametrize("ending", [".png", ".h5", ".zarr"])


@pytest.fixture
def run(run, monkeypatch):
    """With mon/a.png and tue/a.png, which differ, and no extended attributes."""

    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(os, "setxattr", unsupported, raising=False)
    two_days(".png")
    return lambda words: run(*words.split())


def two_days(ending):
    pytest.importorskip({".h5": "h5py", ".zarr": "zarr"}.get(ending, "PIL"))
    noisy = read_image("noisy.png").pixels
    for day, pixels in (("mon", noisy), ("tue", noisy[::-1])):
        Path(day).mkdir(exist_ok=True)
        write_image(f"{day}/a{ending}", pixels)


def written(run, words):
    return Path(run(f"{words} --json").report["output"]).name


def is_skipped(run, words):
    outcome = run(f"{words} --skip-existing")
    assert outcome.status == 0, outcome.err
    return "skipped" in outcome.err


@each_format
@pytest.mark.parametrize("flags", ["--lam 8", "--fast"])
def test_another_input_gets_another_name_and_finds_it_again(run, contents, ending, flags):
    two_days(ending)
    run(f"mon/a{ending} {flags}")
    first = contents("outputs")
    assert not is_skipped(run, f"tue/a{ending} {flags}")
    both = contents("outputs")
    assert first.items() < both.items()
    assert written(run, f"tue/a{ending} {flags}") == f"a_2_denoised{ending}"
    assert contents("outputs") == both
    assert all(is_skipped(run, f"{day}/a{ending} {flags}") for day in ("mon", "tue"))


def test_a_name_is_found_again_after_a_deletion_a_move_or_a_change(run):
    for day in ("mon", "tue"):
        run(f"{day}/a.png --lam 8")
    shutil.copytree("outputs", "copy", copy_function=shutil.copyfile)
    Path("outputs/a_denoised.png").unlink()
    assert written(run, "tue/a.png --lam 9") == "a_2_denoised.png"
    shutil.copytree("tue", "moved")
    assert written(run, "moved/a.png --lam 9 --out-dir copy") == "a_2_denoised.png"
    shutil.copy("clean.png", "tue/a.png")
    assert not is_skipped(run, "tue/a.png --lam 9")
    assert [path.name for path in Path("outputs").glob("a*")] == ["a_2_denoised.png"]


@pytest.mark.parametrize("flags", ["--lam 8", "--fast"])
@pytest.mark.parametrize(
    "touch",
    [
        lambda path: os.truncate(path, 100),
        lambda path: path.write_bytes(path.read_bytes()[:-1] + b"!"),
        lambda path: path.with_name(f".{path.name}.receipt").unlink(),  # as of an earlier release
    ],
    ids=["cut", "edited", "unknown"],
)
def test_a_touched_result_is_neither_skipped_nor_replaced(run, contents, touch, flags):
    run(f"mon/a.png {flags}")
    whole = (result := Path("outputs/a_denoised.png")).read_bytes()
    touch(result)
    before = contents("outputs")
    assert [is_skipped(run, f"mon/a.png {flags}") for _ in range(2)] == [False, True]
    assert before.items() < contents("outputs").items()
    assert Path("outputs/a_2_denoised.png").read_bytes() == whole


@pytest.mark.parametrize(
    "flags", ["--lam 8", "--fast --sigma 9 --add-noise", "--fast -o outputs/b.png"]
)
@pytest.mark.parametrize("name", ["noisy.tif", "curves.csv", "methods.txt", "report.json"])
@pytest.mark.parametrize("is_tuned", [False, True])
def test_the_users_files_in_the_tuning_folder_stay(run, name, flags, is_tuned):
    FOLDER.mkdir(parents=True)
    if is_tuned:
        run("mon/a.png --fast")
    (FOLDER / name).write_text("mine")
    first, second = (run(f"mon/a.png {flags} --json").report for _ in range(2))
    assert (FOLDER / name).read_text() == "mine"
    assert first == second


def test_a_read_only_file_is_never_replaced(run):
    run("mon/a.png --lam 8")
    before = (result := Path("outputs/a_denoised.png")).read_bytes()
    result.chmod(0o444)
    assert "read-only" in run(f"mon/a.png --lam 9 -o {result}").error(2)
    assert written(run, "mon/a.png --lam 9") == "a_2_denoised.png"
    assert result.read_bytes() == before


def test_a_result_that_the_run_reads_stays(run, contents):
    run("mon/a.png --lambdas 5,9")
    before = contents("outputs")
    run("mon/a.png --fast --truth outputs/a_tuning/chosen-by-sure.png")
    run("mon/a.png --lam 3 --truth outputs/a_denoised.png")
    assert before.items() < contents("outputs").items()


@pytest.mark.skipif(sys.platform != "linux", reason="only forked processes see a patch")
@each_format
def test_two_runs_at_once_keep_both_results(run, monkeypatch, ending):
    two_days(ending)
    forking = multiprocessing.get_context("fork")
    both, save = forking.Barrier(2), writing.save_images
    monkeypatch.setattr(writing, "save_images", lambda *given: (both.wait(60), save(*given))[1])
    with forking.Pool(2) as pool:
        runs = pool.map(partial(denoise_files, lam=0), [f"mon/a{ending}", f"tue/a{ending}"], 1)
    for (done,) in runs:
        np.testing.assert_array_equal(read_image(done.output).pixels, read_image(done.input).pixels)


def test_a_result_that_is_edited_during_the_write_stays(run, monkeypatch):
    run("mon/a.png --lam 8")
    save = writing.save_images
    monkeypatch.setattr(
        writing, "save_images", lambda path, *rest: (path.write_text("mine"), save(path, *rest))[1]
    )
    assert "changed meanwhile" in denoise_files("mon/a.png", lam=9)[0].failure
    assert Path("outputs/a_denoised.png").read_text() == "mine"


def test_a_folder_keeps_the_saved_report_on_each_image(run):
    noisy = read_image("noisy.png").pixels
    first, second = (tune(each, fast=True) for each in (noisy, noisy * 2.0))
    names = [each.save("mon").name for each in (first, second, first)]
    assert names == ["report.json", "report_2.json", "report.json"]
    assert load_treatment("mon/report_2.json").params["lam"] == second.lam
    Path("tue/report.json").write_text("mine")
    first.save("tue")
    assert Path("tue/report.json").read_text() == "mine"
    assert load_treatment("tue").params["lam"] == first.lam


def test_a_killed_jobs_files_are_cleared_and_a_running_ones_stay(run):
    Path("outputs").mkdir()
    code = """
import os, pathlib
from denoise_tune.files.atomic import atomic_folder, atomic_path, claim
with claim(pathlib.Path("outputs/a_denoised.png")):
    with atomic_path("outputs/x.png"), atomic_folder("outputs/x.zarr"):
        os._exit(9)
"""
    subprocess.run([sys.executable, "-c", code], check=False)
    killed = set(Path("outputs").iterdir())
    with atomic_path("outputs/running.png") as unfinished:
        assert written(run, "mon/a.png --lam 8") == "a_denoised.png"
        assert unfinished.exists()
    assert killed
    assert not list(Path("outputs").glob(".unfinished*"))


def test_naming_alike_inputs_takes_linear_work():
    inputs = [Input(Path(f"well{number}/a.tif")) for number in range(1000)]
    visits = 0

    def count(*_):
        nonlocal visits
        visits += 1

    sys.setprofile(count)
    try:
        names = naming.result_names(inputs)
    finally:
        sys.setprofile(None)
    assert names == [Path(f"well{number}_a") for number in range(1000)]
    assert visits < 4000 * len(inputs)


@pytest.fixture
def scan(run):
    pytest.importorskip("nibabel")
    write_image("dwi.nii.gz", read_image("noisy.png").pixels)
    for ending in ("bval", "bvec", "json"):
        Path(f"dwi.{ending}").write_text(ending)


@pytest.mark.usefixtures("scan")
def test_sidecars_follow_a_scan_and_are_never_lost(run, contents):
    run("dwi.nii.gz --lam 1")
    assert contents("outputs").items() >= {
        (f"dwi_denoised.{ending}", ending.encode()) for ending in ("bval", "bvec", "json")
    }
    Path("dwi.bval").write_text("corrected")
    Path("dwi.json").unlink()
    assert not is_skipped(run, "dwi.nii.gz --lam 1")
    assert Path("outputs/dwi_denoised.bval").read_text() == "corrected"
    assert not Path("outputs/dwi_denoised.json").exists()

    Path("outputs/dwi_denoised.bvec").write_text("rotated")
    assert written(run, "dwi.nii.gz --lam 2") == "dwi_2_denoised.nii.gz"
    assert "in the way" in run("dwi.nii.gz --lam 2 -o outputs/dwi_denoised.nii.gz").error(2)
    assert Path("outputs/dwi_denoised.bvec").read_text() == "rotated"
    assert Path("outputs/dwi_2_denoised.bvec").read_text() == "bvec"


@pytest.mark.usefixtures("scan")
def test_the_inputs_own_sidecars_never_become_ours(run):
    run("dwi.nii.gz --lam 1 -o dwi.nii")
    write_image("other.nii", read_image("clean.png").pixels)
    assert run("other.nii --lam 1 -o dwi.nii").status == 0
    assert Path("dwi.bval").read_text() == "bval"
