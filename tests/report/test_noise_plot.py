import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from denoise_tune import Noise
from denoise_tune.report.noise_plot import noise_figure
from tests.fits import fitted

QUICK = {"grid": [1], "fast": True}


def lines_of(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_variance_is_drawn_as_measured_fitted_and_given():
    counts = np.random.default_rng(0).poisson(np.tile(np.linspace(20, 200, 128), (128, 1)))
    ax = noise_figure(fitted(2.0 * counts, noise=Noise.poisson_gaussian(5), **QUICK)).axes[0]
    levels, measured = ax.containers[0].lines[0].get_xydata().T
    assert np.mean(measured / levels) == pytest.approx(2, rel=0.15)
    assert np.mean(lines_of(ax)["Fitted"][1] / levels) == pytest.approx(2, rel=0.15)
    assert lines_of(ax)["Given"][1] == pytest.approx(5 * levels)


def test_correlation_is_drawn_for_each_direction():
    streaked = gaussian_filter(np.random.default_rng(0).normal(size=(160, 160)), (0, 1))
    lines = lines_of(noise_figure(fitted(streaked, noise="correlated", **QUICK)).axes[1])
    assert lines["Measured, across"][1, 0] == pytest.approx(np.exp(-1 / 4), abs=0.1)
    assert lines["Measured, down"][1, 0] == pytest.approx(0, abs=0.15)
    assert "Given" not in lines


def test_grey_saved_as_rgb_has_one_row(noisy):
    assert len(noise_figure(fitted(np.dstack([noisy] * 3), channel_axis=-1, **QUICK)).axes) == 2


def test_a_channel_without_noise_says_so(noisy):
    axes = noise_figure(fitted(np.stack([noisy, 0 * noisy]), axes="CYX", **QUICK)).axes
    assert axes[0].lines
    assert "No noise" in axes[2].texts[0].get_text()
