"""No result is passed off as another's, and none is replaced without a word."""

import errno
import json
import os
import shutil
import sys
from pathlib import Path

import pytest


@pytest.fixture(params=["attributes", "no attributes"])
def run(run, request, monkeypatch):
    """With two unlike images of one name, on file systems of both kinds."""
    for folder, name in (("x", "noisy.png"), ("y", "clean.png")):
        Path(folder).mkdir()
        shutil.copy(name, f"{folder}/im.png")

    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    if request.param == "no attributes":
        monkeypatch.setattr(os, "setxattr", unsupported, raising=False)
    return lambda words: run(*words.split())


def is_skipped(outcome):
    assert outcome.status == 0, outcome.err
    return "skipped" in outcome.err


@pytest.mark.parametrize("flags", ["--lam 8", "--fast"])
def test_another_input_is_never_skipped_and_is_replaced_with_a_word(run, flags):
    run(f"x/im.png {flags}")
    assert is_skipped(run(f"x/im.png {flags} --skip-existing --jobs 1"))
    assert "the result of x" in run(f"y/im.png {flags} --skip-existing").error(1)
    assert "another image" not in run(f"x/im.png {flags}").err
    assert f"another image, {Path('x/im.png')}" in run(f"y/im.png {flags}").err
    assert is_skipped(run(f"y/im.png {flags} --skip-existing"))


@pytest.mark.parametrize("flags", ["--lam 8", "--fast"])
def test_an_input_that_changed_is_done_again(run, flags):
    run(f"x/im.png {flags}")
    shutil.copy("y/im.png", "x/im.png")
    assert not is_skipped(run(f"x/im.png {flags} --skip-existing"))


def test_an_emptied_result_is_done_again(run):
    run("x/im.png --lam 8")
    Path("outputs/im_denoised.png").write_bytes(b"")
    assert not is_skipped(run("x/im.png --lam 8 --skip-existing"))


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


def test_somebody_elses_report_is_left_alone(run):
    Path("outputs/noisy_tuning").mkdir(parents=True)
    Path("outputs/noisy_tuning/report.json").write_text('{"mine": 1}')
    assert run("noisy.png --fast").status == 0
    assert Path("outputs/noisy_tuning/report.json").read_text() == '{"mine": 1}'
