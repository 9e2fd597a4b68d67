"""What the page and the plugin stand on."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from denoise_tune.cli.arguments import parse
from denoise_tune.execution import Execution
from denoise_tune.image.region import Region
from denoise_tune.image.source import Source
from denoise_tune.runs.errors import WrongCall
from denoise_tune.runs.words import words_of
from denoise_tune.tuning.looking import TOLERANCE, Look
from denoise_tune.tuning.steering import profile_of
from denoise_tune.viewer.workspace import Workspace
from tests.fits import fitted


@pytest.mark.parametrize(
    "options",
    [{"axes": "TYXS"}, {"axes": "ZTYX", "joint": "Z"}, {"axes": "TYX", "mosaic": True}],
)
def test_a_look_shows_that_part_of_the_result(options, monkeypatch):
    shape = [{"Y": 41, "X": 50}.get(letter, 3) for letter in options["axes"]]
    noisy = np.random.default_rng(0).normal(0, 10, shape) + 5.0 * np.indices(shape).sum(axis=0)
    tuning = fitted(noisy, 10, strength=1.5, fast=True, **options)
    spans, whole = np.s_[11:41, 14:37], Source(tuning.source)
    expected = whole.cut(tuning.image, Region(2, spans))
    quick = Look(tuning).denoised(2, spans, Execution(1))
    assert np.sqrt(np.mean((quick - expected) ** 2)) < 10 * TOLERANCE
    monkeypatch.setattr("denoise_tune.tuning.looking.TOLERANCE", 0)
    np.testing.assert_allclose(Look(tuning).denoised(2, spans, Execution(1)), expected, atol=1e-6)


@pytest.mark.slow
def test_a_look_at_the_error_agrees_with_the_true_error():
    clean = data.camera()[:256, 128:384].astype(float)
    tuning = fitted(np.random.default_rng(0).normal(clean, 20), 20, fast=True)
    look, squares = Look(tuning), (tuning.image - clean) ** 2
    for spans in (np.s_[0:64, 160:256], np.s_[100:228, 40:168]):  # the sky, and the man
        errors = look.errors(0, spans, Execution(1))
        assert np.mean(errors**2) ** 0.5 == pytest.approx(squares[spans].mean() ** 0.5, abs=2)


def test_looks_at_the_error_meet_without_a_seam():
    noisy = np.random.default_rng(0).normal(data.camera()[:64, :400], 20)
    look = Look(fitted(noisy, 20, fast=True))
    left, right, both = (
        look.errors(0, np.s_[0:64, start:stop], Execution(1))
        for start, stop in ((0, 200), (200, 400), (0, 400))
    )
    np.testing.assert_allclose(np.dstack([left, right]), both, rtol=0.005)


@pytest.mark.parametrize("denoiser", ["median", "blend"])
@pytest.mark.slow
def test_the_cost_of_a_strength_is_the_true_one(denoiser):
    clean = data.camera()[60:188, 180:308].astype(float)
    noisy = np.random.default_rng(0).normal(clean, 30)
    best = fitted(noisy, 30, denoiser=denoiser)
    profile = profile_of(best)
    factor = profile.factors[np.argmin(np.abs(profile.factors - 2))]
    strong = fitted(noisy, 30, denoiser=denoiser, strength=factor)
    errors = [np.mean((each.image - clean) ** 2) for each in (strong, best)]
    assert profile.is_stepped == (denoiser == "median")
    assert profile.cost_at(factor) == pytest.approx(10 * np.log10(np.divide(*errors)), abs=0.5)
    assert np.isnan(profile.cost_at(100))


@pytest.mark.parametrize(("blur", "kind"), [(0, "white"), (0.8, "correlated")])
def test_a_flat_area_tells_noise_from_texture(blur, kind):
    clean = data.grass()[:256:2, :256:2].astype(float)
    clean[:48, :64] = 100 + np.arange(64) / 2
    noise = gaussian_filter(np.random.default_rng(0).normal(size=clean.shape), blur)
    tuning = fitted(clean + 8 * noise / noise.std(), flat=(0, 0, 64, 48, 0), fast=True)
    assert tuning.noise.kind == kind
    assert tuning.noise.sigma == pytest.approx(8, rel=0.1)


def test_an_area_with_detail_gets_a_warning():
    noisy = np.random.default_rng(0).normal(data.camera()[:256, :256], 5)
    (warning,) = fitted(noisy, flat=(180, 120, 70, 70, 0), fast=True).warnings
    assert "If the area holds any detail" in warning


def test_options_come_back_as_words():
    words = "a --gain 2 --offset=-5 --best --denoiser tv --param eps=0,1 --lambdas 1:9:3 -o b.tif"
    options = parse(words.split()).options
    assert parse(["a", *words_of(options)]).options == options


def test_the_page_cannot_name_code_to_import(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = Workspace(parse(["a.png", "--view"]))
    with pytest.raises(WrongCall, match="on the command line"):
        command.task(0, replace(command.first_choices, denoiser="mine:clean"))
