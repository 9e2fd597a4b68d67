import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import denoise_tune
from denoise_tune.cli.arguments import parse


@pytest.mark.parametrize(
    "words", ["a.png --sigma", "--sigma a.png", "a.png", "--sigma --fast a.png"]
)
def test_sigma_without_a_number_is_estimated(words):
    images, options = parse(words.split())
    assert (images, options.sigma) == ((Path("a.png"),), None)


def test_images_may_stand_anywhere_and_keep_their_order(run):
    call = parse(["--sigma", "noisy.png", "a", "--fast", "b", "--", "-c", "--lam"])
    assert list(map(str, call.images)) == ["noisy.png", "a", "b", "-c", "--lam"]


def test_a_range_of_strengths_has_equal_ratios_and_exact_ends():
    lambdas = parse(["a.png", "--lambdas", "3:48:5"]).options.lambdas
    assert lambdas == pytest.approx([3, 6, 12, 24, 48], rel=1e-14)
    assert (lambdas[0], lambdas[-1]) == (3, 48)


def test_a_curve_is_found_however_its_alpha_is_written():
    assert parse(["a.png", "--alphas", "2e-1", "--select", "CB-.20"]).options.select == "cb-0.2"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-3,1,1.0,1e2,True,false,none,db2", (-3, 1, 1.0, 100.0, True, False, None, "db2")),
        ("2:16:4", (2, 4, 8, 16)),
        ("1:2:3", (1.0, 2**0.5, 2.0)),
    ],
)
def test_a_parameters_values_keep_their_types(typed, meant):
    assert repr(parse(["a.png", "--param", f"h={typed}"]).options.param) == repr((("h", meant),))


def test_default_alphas_are_the_librarys():
    default = inspect.signature(denoise_tune.tune).parameters["alphas"].default
    assert parse(["a.png"]).options.alphas == default


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        *((f"--sigma {bad}", "positive") for bad in ("0", "-1", "-1e3", "-5%", "nan", "-inf")),
        *((f"--alphas {bad}", "positive") for bad in ("0", "-0.1,0.2", "0.1,inf", "x")),
        ("--sigma 2O", "number"),
        ("--lambdas=", "empty"),
        ("--lambdas ,", "empty"),
        ("--lambdas 1:10", "LO:HI:N"),
        ("--lambdas 0:10:5", "LO must be a positive"),
        ("--lambdas 10:1:5", "below"),
        ("--lambdas 1:10:0", "2 or more"),
        ("--lambdas 1:10:99999999999", "at most"),
        ("--lam -1", "zero or more"),
        ("--lam 1 --lambdas 1,2", "tunes nothing"),
        ("--draws 3", "pairs"),
        ("--draws 0", "2 or more"),
        ("--select true", "sure, cb-0.1"),
        ("--select cb-0.2", "--alphas"),
        ("--offset 3", "needs --gain"),
        ("--gain 0", "positive"),
        ("--gain 2 --offset nan", "finite"),
        ("--gain 2 --sigma 5", "--sigma means white noise"),
        ("--gain 2 --noise white", "--noise white"),
        ("--sigma 5 --noise correlated", "--noise correlated"),
        ("--noise pink", "poisson-gaussian"),
        ("--denoiser bm3d", "nl-means"),
        ("--denoiser mine.py:clean", "mine:clean"),
        ("--denoiser mine:clean", "--param"),
        ("--denoiser blend --lambdas 1,2", "takes no --lambdas"),
        ("--denoiser tv --lam 3", "fused lasso"),
        ("--denoiser tv --select sure", "no SURE for tv"),
        ("--denoiser blend --select cb-0.2", "cb-0.01"),
        ("--denoiser median --lambdas 2.5", "size"),
        ("--denoiser tv --lambdas 1 --param weight=2", "both set weight"),
        ("--param h=1", "no parameter 'h'"),
        ("--param h", "NAME=LIST"),
        ("--param h=", "empty"),
        ("--param h=inf", "finite"),
        ("--param h=1 2 3", "--param h=1,2,3"),
        ("--param h=1 --param h=2", "twice"),
        ("--seed -1", "0 or more"),
        ("--jobs 0", "1 or more"),
        ("--add-noise", "--sigma"),
        ("--sigma 5 --add-noise --truth clean.png", "not allowed"),
        ("-o a.png --out-dir b", "not allowed"),
        ("-o results/", "--out-dir"),
        ("-o a.docx", "docx"),
        ("--sigm 5", "no option --sigm. Did you mean --sigma?"),
        ("--outdir=x", "Did you mean --out-dir?"),
        ("--xyzzy", "--help"),
        ("--lambdas 5 10 20", "commas and no spaces: --lambdas 5,10,20"),
        ("--lam 5, 10, 20", "--lam 5,10,20"),
        ("clean.png -o a.png", "--out-dir"),
        ("--apply r.json --lam 1", "--apply tunes nothing"),
        ("--dtype int7", "float32"),
        ("--dtype float32 -o a.png", ".tif"),
        ("--max-samples 0.5", "whole number"),
    ],
)
def test_a_wrong_call_gets_one_line_and_writes_nothing(run, words, cause):
    assert cause in run("noisy.png", *words.split()).error(2)
    assert sorted(path.name for path in Path().iterdir()) == ["clean.png", "noisy.png"]


def test_no_image_is_a_wrong_call(run):
    assert "name an image" in run("--sigma", "25").error(2)


def test_every_example_in_the_help_is_a_valid_call(run):
    examples = re.findall(r"^  denoise-tune (.+?)(?:  |$)", run("--help").out, re.MULTILINE)
    assert len(examples) >= 5
    for example in examples:
        assert len(parse(shlex.split(example)).images) == 1


def test_the_manual_and_the_help_list_the_same_flags(run):
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    flag = re.compile(r"--[a-z][a-z-]+")
    assert set(flag.findall(manual)) == set(flag.findall(run("--help").out))


@pytest.mark.parametrize(("flag", "answer"), [("--help", "usage"), ("--version", "denoise-tune ")])
def test_help_and_version_load_no_numerical_library(flag, answer):
    command = [sys.executable, "-X", "importtime", "-m", "denoise_tune", flag]
    done = subprocess.run(command, capture_output=True, check=True)
    assert done.stdout.startswith(answer.encode())
    assert b"denoise_tune.cli" in done.stderr
    assert not re.search(rb"\| +(numpy|numba|matplotlib|rich)\b", done.stderr)
