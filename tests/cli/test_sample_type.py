"""The default writes floats where whole numbers would change what a result means."""

from pathlib import Path

import numpy as np
import pytest

from denoise_tune import read_image, write_image


@pytest.fixture
def run(run):
    return lambda words: run(*words.split())


def counts(name, mean, shape=(96, 96), dtype="u2"):
    write_image(name, pixels := np.random.default_rng(0).poisson(mean, shape).astype(dtype))
    return pixels


def result(run, words):
    return read_image(run(f"{words} --json").report["output"]).pixels


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
@pytest.mark.parametrize("flags", ["--fast", "--lam 2"])
@pytest.mark.parametrize("mean", [0.1, 0.3])
def test_dim_counts_keep_their_light(run, name, flags, mean):
    total = counts(name, mean).sum()
    report = run(f"{name} {flags} --json").report
    assert read_image(report["output"]).pixels.sum() == pytest.approx(total, rel=0.02)
    assert report["dtype"] == "float32"
    assert "holds floats" in report["warnings"][0]
    assert "skipped" in run(f"{name} {flags} --skip-existing").err


def test_floats_are_written_where_rounding_would_double_the_error(run):
    write_image("a.tif", np.random.default_rng(0).normal(100.5, 1, (128, 128)).round().astype("u2"))
    assert np.sqrt(np.mean((result(run, "a.tif --fast --sigma 1.04") - 100.5) ** 2)) < 0.25


def test_ordinary_pictures_and_dim_colour_photographs_keep_their_type(run):
    counts("dark.png", 1.3, (48, 48, 3), "u1")
    for words in ("noisy.png --fast", "dark.png --lam 2"):
        assert result(run, words).dtype == np.uint8


def test_an_output_without_floats_is_refused_unless_the_type_is_given(run):
    counts("a.tif", 0.1)
    assert "--dtype same" in run("a.tif --lam 2 -o b.png").error(2)
    assert not Path("b.png").exists()
    assert result(run, "a.tif --lam 2 -o b.png --dtype same").dtype == np.uint16


def test_a_bright_images_report_does_not_round_a_dim_one_away(run):
    counts(
        "bright.tif", np.kron(np.random.default_rng(1).uniform(30, 60, (24, 24)), np.ones((4, 4)))
    )
    total = counts("dim.tif", 0.3).sum()
    assert run("bright.tif --fast --sigma 3 --json").report["dtype"] == "same"
    applied = result(run, "dim.tif --apply outputs/bright_tuning")
    assert applied.sum() == pytest.approx(total, rel=0.02)


@pytest.mark.parametrize("ending", ["png", "zarr"])
def test_a_corner_that_the_flat_field_lifts_past_the_top_is_not_clipped(run, ending):
    pytest.importorskip("zarr")
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:128, :128]
    gain, scene = 1 - 0.5 * (x + y) / 254, np.where((x > 115) & (y > 115), 400, 150)
    write_image("flat.tif", rng.normal(200 * gain, 0.2).astype("f4"))
    write_image(f"a.{ending}", rng.normal(scene * gain, 3).round().astype("u1"))
    corner = result(run, f"a.{ending} --fast --flat-field flat.tif")[120:, 120:]
    assert corner.mean() == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize("axes", ["CYX", "TYX"])
def test_a_dim_channel_or_frame_beside_a_bright_one_keeps_its_light(run, axes):
    pixels = counts("a.tif", np.reshape([100, 0.13], (2, 1, 1)), (2, 96, 96))
    kept = result(run, f"a.tif --fast --axes {axes}")[1].sum()
    assert kept == pytest.approx(pixels[1].sum(), rel=0.03)


def test_writing_dim_counts_as_whole_numbers_warns(tmp_path):
    counts(tmp_path / "a.tif", 0.1)
    with pytest.warns(UserWarning, match="lose much of its light"):
        write_image(tmp_path / "b.tif", np.full((96, 96), 0.1), like=read_image(tmp_path / "a.tif"))
