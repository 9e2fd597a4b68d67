"""Whatever a flag or an edited report holds, the answer is a result or one line on the cause."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

RELEASE = Path(__file__).parents[1] / "releases" / "da261f7"
NUMBERS = ["0", "1", "3", "-1", "0.5", "1e9", "-1e9", "1e-9", "1e-55", "1e55", "1e-300", "1e308"]
VALUES = [*map(json.loads, NUMBERS), 10**400, 10**30, None, True, "x", "", [], {}, [[]], [1, 2]]
quick = settings(max_examples=50, suppress_health_check=[HealthCheck.function_scoped_fixture])


def assert_is_result_or_cause(outcome):
    assert not any(word in outcome.err for word in ("Traceback", "unexpected", "crashed"))
    if outcome.status:
        assert outcome.error(outcome.status).startswith("denoise-tune: error: ")


number = st.sampled_from(NUMBERS)
noises = st.sampled_from(
    [
        "",
        "--sigma {}",
        "--sigma {}%",
        "--gain {}",
        "--gain {} --offset {}",
        "--sigma {} --add-noise",
    ]
)
strengths = st.sampled_from(
    [
        *("", "--lam {}", "--lambdas {},{}", "--lambdas {}:{}:3", "--seed {}"),
        *("--alphas {0} --select cb-{0} --lambdas 5", "--denoiser blend --draws 2"),
        *(f"--denoiser {name} --lambdas {{}}" for name in ("tv", "wavelet", "nl-means")),
        *(f"--denoiser {name} --lambdas {{}}" for name in ("gaussian", "median")),
        "--denoiser wavelet --lambdas 9 --param wavelet_levels={}",
        "--denoiser gaussian --lambdas 1 --param truncate={}",
    ]
)


@pytest.mark.slow
@quick
@given(noises, strengths, st.lists(number, min_size=4, max_size=4))
def test_no_flag_value_gives_a_traceback(run, noise, strength, numbers):
    words = f"{noise.format(*numbers[:2])} {strength.format(*numbers[2:])}"
    assert_is_result_or_cause(run(str(RELEASE / "grey.png"), "--fast", *words.split()))


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def apply_edited(run, case, *edits):
    report = json.loads((RELEASE / case / "report.json").read_bytes())
    image = str(RELEASE / report["input"])
    for place, value in edits:
        reduce(getitem, place[:-1], report)[place[-1]] = value
    Path("edited.json").write_text(json.dumps(report))
    return run(image, "--apply", "edited.json")


@quick
@given(st.data())
@pytest.mark.slow
def test_no_edit_of_a_report_gives_a_traceback(run, data):
    case = data.draw(st.sampled_from(["clipped", "stabilised-blend", "nl-means", "stack"]))
    report = json.loads((RELEASE / case / "report.json").read_bytes())
    read = {key: report[key] for key in report if key not in ("noise", "blend", "curves", "files")}
    edit = data.draw(st.sampled_from(list(places(read)))), data.draw(st.sampled_from(VALUES))
    assert_is_result_or_cause(apply_edited(run, case, edit))


@pytest.mark.parametrize(
    ("case", "place", "value"),
    [
        ("grey", ("lam",), 50),
        ("grey", ("params", "lam"), 50),
        ("grey", ("treatment", "steps", 0, "params", "lam"), 50),
        ("grey", ("denoiser",), "tv"),
        ("colour", ("lam", 1), 50),
        ("clipped", ("params", "unclip"), False),
        ("stabilised-blend", ("params", "weights", "input"), 1),
    ],
)
def test_a_report_that_contradicts_itself_is_refused(run, case, place, value):
    assert "contradicts itself" in apply_edited(run, case, (place, value)).error(1)


def test_a_report_that_is_edited_throughout_is_applied(run):
    lams = [("lam",), ("params", "lam"), ("treatment", "steps", 0, "params", "lam")]
    assert "λ = 50," in apply_edited(run, "grey", *((place, 50) for place in lams)).out
    run(str(RELEASE / "grey.png"), "--lam", "50", "-o", "same.png")
    assert Path("same.png").read_bytes() == Path("outputs/grey_denoised.png").read_bytes()


def test_a_step_that_is_not_taken_is_not_printed(run):
    np.save("wide.npy", np.random.default_rng(0).normal(100, 300, (30, 30)))
    report = str(RELEASE / "clipped" / "report.json")
    assert "unclip" in run("noisy.png", "--apply", report).out
    assert "unclip" not in run("wide.npy", "--apply", report).out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--gain 2 --offset 1e9", "above every value"),
        ("--gain 1e-300", "far too small"),
        ("--sigma 1e308", "far too large"),
    ],
)
def test_noise_out_of_proportion_is_named(run, words, cause):
    assert cause in run("noisy.png", *words.split()).error(1)


def test_the_levels_of_the_wavelet_can_be_tuned(run):
    words = "noisy.png --fast --json --denoiser wavelet --lambdas 40 --param wavelet_levels=1,3"
    assert run(*words.split()).report["params"]["wavelet_levels"] == 3


@pytest.mark.parametrize(
    ("words", "unused"),
    [
        ("--fast --denoiser blend --alphas 0.2 --draws 2", ["--alphas"]),
        ("--fast --draws 4 --all-images", ["--all-images", "--draws"]),
        ("--fast --draws 4 --alphas 0.2 --select cb-0.2", []),
        ("--lam 3 --seed 0 --fast --sigma 4", ["--sigma", "--seed", "--fast"]),
        ("--lam 3 --seed 1 --sigma 4 --add-noise", []),
    ],
)
def test_a_flag_without_effect_gets_a_warning(run, words, unused):
    warnings = run("noisy.png", "--json", *words.split()).report["warnings"]
    assert [w.split()[-4] for w in warnings if w.endswith("was not used.")] == unused


def test_a_no_data_pixel_is_no_part_of_the_full_scale(run):
    pixels = np.random.default_rng(0).normal(0.5, 0.05, (40, 40)).astype(np.float32)
    pixels[3, 4] = -9999
    tifffile.imwrite("map.tif", pixels)
    tuned = run("map.tif", "--sigma", "5%", "--fast", "--json").report
    assert tuned["sigma"] == 0.05
    assert run("map.tif", "--lam", "1", "--json").report["peak"] == tuned["peak"] < 1
