import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from denoise_tune.report.comparison_plot import comparison_figure
from denoise_tune.report.risk_plot import plot_risk, risk_figure
from denoise_tune.report.table import curves_csv
from tests.fits import fitted

QUICK = {"alphas": (), "draws": 2}


def blur(image, width=1.0, risk=None):
    return gaussian_filter(image, abs(width)) + (20 if risk == "=1+1" else 0)


def drawn(tuning):
    ax = plot_risk(tuning, Figure().add_subplot())
    ax.figure.savefig(io.BytesIO(), dpi=20)
    return ax


def rows_of(tuning):
    return list(csv.DictReader(curves_csv(tuning).splitlines()))


def test_each_parameter_is_drawn_through_the_best_point(noisy):
    grid = {"width": [0.1, 1, 9], "risk": ["=1+1", r"$\x$"]}
    tuning = fitted(noisy, 20, denoiser=blur, grid=grid, **QUICK)
    risks = tuning.curves["cb-0.01"].risk.reshape(3, 2)
    along_width, along_word = drawn(tuning).lines
    np.testing.assert_array_equal(along_width.get_ydata(), risks[:, 1])
    np.testing.assert_array_equal(along_word.get_ydata(), risks[1])

    rows = rows_of(tuning)
    assert [float(row["risk"]) for row in rows] == list(risks.flat)
    assert [rows[0][key] for key in ("lam", "param_width", "param_risk")] == ["", "0.1", "'=1+1"]


@pytest.mark.parametrize("grid", [{"width": [-9, -1, 0.1]}, {"risk": ["=1+1", None, (1, 2)]}])
def test_one_parameter_of_any_type_has_its_minimum_marked(noisy, grid):
    ax = drawn(fitted(noisy, 20, denoiser=blur, grid=grid, **QUICK))
    (line,) = ax.lines
    assert line.get_markevery() == [1]
    assert ax.get_xlim()[0] < line.get_xdata()[0]


def test_a_blend_shows_each_members_psnr_and_weight(noisy):
    tuning = fitted(noisy, 20, denoiser=["gaussian"], limits=(0, 255), **QUICK)
    ax, curve, weights = drawn(tuning), tuning.curves["cb-0.01"], tuning.params["weights"]
    blurs = [f"Gaussian blur of {width} pixels" for width in ("0.707", "1", "2")]
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["the noisy input", *blurs, "blend"]
    np.testing.assert_allclose(ax.lines[0].get_xdata(), 10 * np.log10(255**2 / curve.risk))
    assert [float(text.get_text()) for text in ax.texts[:-1]] == pytest.approx(
        list(weights.values()), abs=0.005
    )
    assert {row["member"]: float(row["weight"]) for row in rows_of(tuning)[:-1]} == weights


@pytest.mark.parametrize(
    "how", [{"denoiser": ["gaussian"]}, {"denoiser": "tv", "grid": {"max_num_iter": [2, 4]}}]
)
def test_channels_may_differ_and_one_may_have_no_noise(noisy, how):
    pixels = np.stack([noisy, np.zeros_like(noisy), 3 * noisy])
    tuning = fitted(pixels, axes="CYX", noise="white", **how, **QUICK)
    assert len(drawn(tuning).get_legend().get_texts()) == 2
    assert [ax.axison for ax in risk_figure(tuning).axes] == [True, False, True]
    assert {row["channel"] for row in rows_of(tuning)} == {"channel 1", "channel 3"}
    assert sum("Denoised" in text.get_text() for text in comparison_figure(tuning).texts) >= 3


def test_the_caption_says_if_a_sample_was_used(grey):
    for share in (1, 0.25):
        sampled = replace(grey, evidence=replace(grey.evidence, sampled_share=share))
        caption = " ".join(risk_figure(sampled).get_supxlabel().split())
        assert ("sample of tiles" in caption) == (share < 1)
