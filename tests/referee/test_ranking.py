"""Comparing denoisers, and judging results that were made by hand."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from benchmarks.camera import photograph
from denoise_tune import Program, Range, compare, judge, make_probe, read_image, write_image
from denoise_tune.cli import main

WIDTHS = {"weak": 0.4, "right": 0.8, "strong": 2.5}


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


def blurred(image, width):
    smooth = ndimage.gaussian_filter(np.asarray(image, float), width, axes=(0, 1))
    return np.rint(smooth).astype("u1")


def broken(image):
    raise RuntimeError("no licence")


def test_a_comparison_is_in_the_true_order_and_shows_ties(clean, noisy):
    def blur(image, width):
        return ndimage.gaussian_filter(image, width)

    denoisers = {"lasso": "fused-lasso", "same": "fused-lasso", "broken": broken}
    denoisers |= {"blur": (blur, {"width": Range(0.3, 3)}), "fixed": lambda y: blur(y, 3)}
    ranking = compare(noisy, denoisers)
    assert [row.name for row in ranking] == ["lasso", "same", "blur", "fixed", "input"]
    assert "no licence" in ranking.failures["broken"]
    assert "a tie" in repr(ranking).splitlines()[2]
    true = [rms((row.tuning.image if row.tuning else noisy) - clean) for row in ranking]
    for row, error in zip(ranking, true, strict=True):
        assert row.error == pytest.approx(error, rel=0.08)
        assert row.behind[0] - 0.1 <= 20 * np.log10(error / true[0]) <= row.behind[1] + 0.1
    assert ranking[2].params == {"width": ranking[2].tuning.lam}


def test_under_a_forecast_it_says_how_far_the_order_holds():
    noisy, _ = photograph(np.random.default_rng(0), 1.0 * data.astronaut()[20:148, 160:288], 150)
    ranking = compare(noisy, {"a": "gaussian", "b": "fused-lasso"}, channel_axis=-1)
    assert "only a forecast: σ may be" in ranking.notes[0]


def test_the_command_writes_the_table_and_the_winner(blur, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")  # so that no recipe of a program is installed
    recipes = f'["=mine"]\ncommand = """{blur} {{r}}"""\nchoices.r = [0.8]\n'
    recipes += '[absent]\ncommand = "absent {input} {output}"\n'
    Path("mine.toml").write_text(recipes, "utf-8-sig")
    assert main(["noisy.png", "--compare", "--recipes", "mine.toml", "--budget", "4"]) == 0
    assert "absent was not found" in capsys.readouterr().out
    folder = Path("outputs/noisy_tuning")
    rows = json.loads((folder / "ranking.json").read_text())["rows"]
    assert {"=mine", "input", "blend", "fused-lasso"} <= {row["name"] for row in rows}
    assert "'=mine" in [
        row["name"] for row in csv.DictReader((folder / "ranking.csv").read_text().splitlines())
    ]
    assert json.loads((folder / "report.json").read_text())["denoiser"] == rows[0]["name"]
    assert read_image(folder / "ranking.png").pixels.std() > 20
    assert main(["noisy.png", "--apply", str(folder), "-o", "again.png"]) == 0
    assert Path("again.png").read_bytes() == Path("outputs/noisy_denoised.png").read_bytes()


@pytest.mark.parametrize(
    "text",
    [
        "[a",
        "a = 1",
        "[a]",
        '[a]\nfunction = "m:f"\nsigma.h = [1, 2]',
        '[a]\nfunction = "m:f"\nranges.h = [2]',
    ],
)
def test_wrong_recipes_are_refused_by_their_file(blur, capsys, text):
    Path("mine.toml").write_text(text)
    assert main(["noisy.png", "--compare", "--recipes", "mine.toml"]) == 2
    assert "mine.toml" in capsys.readouterr().err


def needs(*programs):
    if not (all(map(shutil.which, programs)) or os.environ.get("DENOISE_TUNE_FULL_TESTS")):
        pytest.skip(f"needs {', '.join(programs)}")


@pytest.mark.slow
@pytest.mark.parametrize("is_colour", [False, True])
def test_each_recipe_for_pictures_runs_and_gains(is_colour):
    needs("ffmpeg", "gmic", "convert-im6")
    clean = 20 + 0.8 * data.astronaut()[60:124, 190:254, slice(None) if is_colour else 1]
    noisy = np.rint(np.random.default_rng(1).normal(clean, 12)).clip(0, 255).astype("u1")
    ranking = compare(noisy, sigma=12, axes="YXS"[: noisy.ndim], budget=5)
    assert not ranking.failures
    assert len(ranking) == 1 + 8 + 8
    assert all(rms(row.tuning.image - clean) < 11 for row in ranking if "-" in row.name)


@pytest.mark.slow
def test_a_series_is_tuned_through_mrtrix():
    needs("dwidenoise")
    rng = np.random.default_rng(0)
    clean = 500 + 100 * rng.random((12, 1, 1, 1)) * rng.random((1, 8, 16, 20))
    noisy = rng.normal(clean, 20).astype("f4")
    ranking = compare(noisy, sigma=20, axes="TZYX", joint="TZ")
    (row,) = (each for each in ranking if each.name == "mrtrix-dwidenoise")
    assert rms(row.tuning.image - clean) < 12


def test_a_program_is_ranked_beside_a_built_in_denoiser(blur, noisy):
    ranking = compare(noisy, {"program": Program(f"{blur} 0.8"), "ours": "gaussian"})
    assert ranking[1].behind[0] < 0.3
    assert ranking[2].name == "input"


SAVED = {
    "as it is": lambda x: x,
    "16 bits": lambda x: 257 * x.astype("u2"),
    "shifted to 16 bits": lambda x: x.astype("u2") << 8,
    "floats to 1": lambda x: x / np.float32(255),
    "as colour": lambda x: np.dstack([x] * 3),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_results_for_the_probe_are_ranked_however_they_were_saved(clean, noisy, saved):
    probe = make_probe(noisy)
    assert probe.pixels.dtype == noisy.dtype
    ranking = judge(noisy, {name: saved(blurred(probe, w)) for name, w in WIDTHS.items()})
    assert [row.name for row in ranking] == ["right", "weak", "strong", "input"]
    for row in ranking:
        result = blurred(noisy, WIDTHS.get(row.name, 0))
        assert row.error == pytest.approx(rms(result - clean), rel=0.06)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x[::2, ::2], "resized"),
        (lambda x: np.roll(x, 1, axis=1), "shifted"),
        (lambda x: ndimage.shift(x, (0.5, 0), order=1, mode="reflect"), "shifted"),
        (lambda x: np.roll(x, (9, -14), axis=(0, 1)), "shifted"),
        (lambda x: x[::-1], "turned"),
        (lambda x: (255 * (x / 255) ** 0.8).astype("u1"), "tone-mapped"),
        (lambda x: (1.25 * x - 30).clip(0, 255).astype("u1"), "tone-mapped"),
    ],
)
def test_a_result_that_is_more_than_denoised_is_refused(noisy, change, cause):
    with pytest.raises(ValueError, match=f"mine cannot be judged.*{cause}"):
        judge(noisy, {"mine": change(blurred(make_probe(noisy), 0.8))})


@pytest.mark.parametrize("width", [0.5, 0.9])
def test_a_result_for_another_probe_is_refused(noisy, width):
    with pytest.raises(ValueError, match="flags and the seed"):
        judge(noisy, {"mine": blurred(make_probe(noisy, rng=1), width)})
    assert len(judge(noisy, {"mine": blurred(make_probe(noisy, rng=1), width)}, rng=1)) == 2


def test_results_for_the_image_itself_need_a_second_exposure(clean, noisy):
    results = {name: blurred(noisy, width) for name, width in WIDTHS.items()}
    with pytest.raises(ValueError, match=r"--probe.*--repeat"):
        judge(noisy, results)
    second = np.random.default_rng(9).normal(1.1 * clean, 16.5)
    with pytest.raises(ValueError, match="made from a further exposure"):
        judge(noisy, {"cheat": second / 1.1}, repeats=second)
    ranking = judge(noisy, results, repeats=second)
    assert ranking[0].name == "right"
    for row in ranking:
        assert row.error == pytest.approx(rms(results.get(row.name, noisy) - clean), rel=0.05)


def test_the_commands_for_a_program_that_is_worked_by_hand(blur, capsys):
    assert main(["noisy.png", "--probe", "noisy.png"]) == 2
    assert main(["noisy.png", "--probe", "probe.jpg"]) != 0
    assert main(["noisy.png", "--probe", "probe.tif"]) == 0
    for name, width in WIDTHS.items():
        write_image(f"{name}.png", blurred(read_image("probe.tif"), width))
    capsys.readouterr()
    for _ in range(2):
        assert main(["noisy.png", "--judge", "weak.png", "right.png"]) == 0
        assert capsys.readouterr().out.splitlines()[1].startswith("right.png")
    (table,) = Path("outputs").glob("*/ranking.csv")
    assert table.read_text().splitlines()[1].startswith("right.png")
