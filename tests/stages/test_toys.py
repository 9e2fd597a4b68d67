"""A new stage, noise model or denoiser is one module, such as this, and one line in a table."""

import json
import sys
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pytest
from scipy.ndimage import uniform_filter
from skimage import data

from denoise_tune import denoise_files, load_treatment, tune
from denoise_tune.denoisers import table as denoisers
from denoise_tune.denoisers.protocol import Denoiser, StrengthGrid
from denoise_tune.noise import table as noises
from denoise_tune.noise.plane import SpecialNoise
from denoise_tune.noise.variance import Table, TabulatedVariance
from denoise_tune.stages import table as stages
from denoise_tune.stages.stage import Stage

CLEAN = 20 + data.camera()[80:176, 180:276].astype(float)
NOISY = np.random.default_rng(0).normal(CLEAN, 20)


@dataclass(frozen=True)
class Lift(Stage):
    amount: float

    name = "lift"

    @classmethod
    def fit(cls, tuner):
        return cls(tuner.scene.noise.sigma)

    def apply(self, estimate, tile):
        return estimate + self.amount

    def to_record(self):
        return {"amount": self.amount}

    @classmethod
    def from_record(cls, record, setup, own):
        return cls(record["amount"])

    def summary(self, setup):
        yield "lift: all was made brighter"

    def methods(self, setup, source):
        yield f"{self.amount:g} was added."


@dataclass(frozen=True)
class Box(Denoiser):
    name, strength, in_words = "box", "share", "a box filter"

    def strengths(self, sigma):
        return StrengthGrid(0.5, highest=8)

    def path(self, block, noise, settings):
        mean = uniform_filter(block, 3, axes=(-2, -1))
        return (block + each["share"] * (mean - block) for each in settings)

    def halo(self, params, sigma):
        return 1


@dataclass(frozen=True)
class Logarithm:
    share: float

    black, in_words = 0.0, "a logarithm"

    def forward(self, level):
        return np.log(level) / self.share

    def backward(self, mean):
        return np.exp(mean * self.share + self.share**2 / 2)

    def gain(self, noisy, estimate):
        return estimate / noisy

    def loses_light(self, noisy):
        return False


class Proportional(SpecialNoise):
    model, description = "proportional", "noise in proportion to the level"

    @classmethod
    def fitted(cls, planes):
        model = cls(TabulatedVariance(Table.of([0, 1000], [0, 150])))
        return model, 0.15 * np.sqrt(np.mean(planes[0] ** 2)), None

    @property
    def transform(self):
        return Logarithm(0.15)


@pytest.fixture
def toys(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "toys", module := ModuleType("toys"))
    module.Box, module.Proportional = Box, Proportional


def saved(tuning, image):
    """Its report, which must repeat it."""
    tuning.save("report.json")
    np.testing.assert_array_equal(load_treatment("report.json").apply(image), tuning.image)
    with open("report.json", "rb") as file:  # noqa: PTH123
        return json.load(file)


@pytest.mark.usefixtures("toys")
def test_a_stage_is_applied_assessed_stored_and_told(monkeypatch):
    plain = tune(NOISY, 20, fast=True)
    monkeypatch.setattr(stages, "STAGES", [*stages.STAGES, Lift])
    tuning = tune(NOISY, 20, fast=True)
    np.testing.assert_allclose(tuning.image, plain.image + 20)
    assert tuning.error == pytest.approx(np.sqrt(np.mean((tuning.image - CLEAN) ** 2)), rel=0.03)
    assert "20 was added." in tuning.methods
    report = saved(tuning, NOISY)
    assert report["steps"] == ["lift: all was made brighter"]


@pytest.mark.usefixtures("toys")
def test_a_denoiser_is_tuned_blended_stored_and_told(monkeypatch):
    monkeypatch.setitem(denoisers.BUILT_IN, "box", ("toys", "Box"))
    tuning = tune(NOISY, 20, denoiser="box", fast=True)
    assert np.std(tuning.image - CLEAN) < 15
    assert "a box filter" in tuning.methods
    saved(tuning, NOISY)
    assert saved(tune(NOISY, 20, denoiser=["box", "gaussian"], draws=2), NOISY)["blend"]
    np.save("a.npy", NOISY)
    (result,) = denoise_files("a.npy", denoiser="box", sigma=20, fast=True)
    np.testing.assert_array_equal(np.load(result.output), tuning.image)


@pytest.mark.usefixtures("toys")
def test_a_noise_model_brings_its_own_transform(monkeypatch):
    monkeypatch.setitem(noises.SPECIAL, "proportional", ("toys", "Proportional"))
    noisy = CLEAN * np.random.default_rng(1).normal(1, 0.15, CLEAN.shape)
    tuning = tune(noisy, noise="proportional", denoiser="patches", draws=2, fast=True)
    assert tuning.params["stabilise"]
    assert tuning.error == pytest.approx(np.sqrt(np.mean((tuning.image - CLEAN) ** 2)), rel=0.25)
    for words in ("in proportion to the level", "stabilised by a logarithm"):
        assert words in tuning.methods
    saved(tuning, noisy)
