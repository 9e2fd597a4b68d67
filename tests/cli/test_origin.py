"""No result is passed off as another's."""

import json
import shutil
import sys
from pathlib import Path

import pytest


@pytest.fixture
def run(run):
    """With two unlike images of one name."""
    for folder, name in (("x", "noisy.png"), ("y", "clean.png")):
        Path(folder).mkdir()
        shutil.copy(name, f"{folder}/im.png")
    return lambda words: run(*words.split())


def is_skipped(outcome):
    assert outcome.status == 0, outcome.err
    return "skipped" in outcome.err


def test_other_settings_are_done_again(run):
    for flags in ("--lam 8", "--lam 9", "--fast", "--fast --sigma 15", "--lam 8", "--fast"):
        assert not is_skipped(run(f"x/im.png {flags} --skip-existing"))


def test_a_changed_report_or_function_is_a_changed_setting(run, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    sys.modules.pop("changing", None)
    for sigma in (10, 20):
        run(f"noisy.png --fast --sigma {sigma}")
        words = "x/im.png --apply outputs/noisy_tuning/report.json --skip-existing"
        assert [is_skipped(run(words)), is_skipped(run(words))] == [False, True]
    for body in ("y * k", "y * k + 0"):
        Path("changing.py").write_text(f"def g(y, k):\n    return {body}\n")
        words = "x/im.png --fast --denoiser changing:g --param k=1 --skip-existing"
        assert [is_skipped(run(words)), is_skipped(run(words))] == [False, True]


def test_a_file_of_unknown_origin_is_not_taken_for_a_result(run):
    Path("outputs").mkdir()
    shutil.copy("y/im.png", "outputs/im_denoised.png")
    assert not is_skipped(run("x/im.png --lam 8 --skip-existing"))


def test_each_result_keeps_its_own_report(run):
    names = ["one.png", "two.png", "two.tif", "two.png", "one.png"]
    folders = [run(f"noisy.png --fast --json -o r/{n}").report["tuning_folder"] for n in names]
    assert [Path(folder).name.removesuffix("_tuning") for folder in folders] == [
        *("noisy", "two", "two_tif", "two", "noisy")
    ]
    for name, folder in zip(names, folders, strict=True):
        assert Path(json.loads(Path(folder, "report.json").read_bytes())["output"]).name == name
