import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from denoise_tune.report.risk_plot import plot_risk, risk_figure
from tests.fits import fitted


def line_for(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return line


@pytest.mark.parametrize(
    ("name", "label", "style"),
    [("sure", "SURE", "--"), ("cb-0.3", "CB, α = 0.3", "-"), ("true", "True", ":")],
)
def test_each_curve_is_drawn_with_its_minimum_marked_and_in_view(grey, name, label, style):
    ax = Figure().add_subplot()
    assert plot_risk(grey, ax) is ax
    line, curve = line_for(ax, label), grey.curves[name]
    np.testing.assert_array_equal(line.get_xydata().T, [curve.grid, curve.risk])
    assert line.get_linestyle() == style
    ((lam, risk),) = line.get_xydata()[line.get_markevery()]
    assert (lam, risk) == (curve.best, curve.risk.min())
    assert ax.get_ylim()[0] < risk < ax.get_ylim()[1]
    assert ax.get_xscale() == "log"


def test_the_band_is_two_standard_errors_wide(noisy):
    tuning = fitted(noisy, 20, alphas=(0.3,), draws=4)
    curve = tuning.curves["cb-0.3"]
    band = plot_risk(tuning, Figure().add_subplot()).collections[-1].get_paths()[0].vertices
    assert band[:, 1].min() == pytest.approx((curve.risk - 2 * curve.stderr).min())


def test_both_plots_say_why_cb_lies_above_sure(grey):
    legend = plot_risk(grey, Figure().add_subplot()).get_legend()
    for text in (legend.get_title().get_text(), risk_figure(grey).get_supxlabel()):
        assert "(1 + α)σ²" in " ".join(text.split())


def test_every_channel_is_shown(colour):
    assert [ax.get_title("left") for ax in risk_figure(colour).axes] == list(colour.channels)
    ax = plot_risk(colour, Figure().add_subplot())
    assert [line.get_xdata()[line.get_markevery()[0]] for line in ax.lines] == list(colour.lam)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("grid", [[10], [0], [0, 10], [0, 1, 10, 100], [10, 11], [1e-3, 1e6]])
def test_any_grid_is_drawn_whole(noisy, grid):
    figure = risk_figure(fitted(noisy, 20, grid=grid, alphas=(0.1,), draws=2))
    figure.savefig(io.BytesIO(), dpi=30)
    left, right = figure.axes[0].get_xlim()
    assert left <= min(grid) <= max(grid) <= right


def test_a_tuning_without_curves_says_so():
    ax = plot_risk(fitted(np.ones((20, 20))), Figure().add_subplot())
    assert "nothing was tuned" in ax.texts[0].get_text()


def test_pyplot_is_loaded_only_when_no_axes_are_given():
    script = """
import sys, numpy, denoise_tune
tuning = denoise_tune.tune(numpy.eye(9), 1.0, fast=True)
assert "matplotlib" not in sys.modules
from matplotlib import figure, use
denoise_tune.plot_risk(tuning, figure.Figure().add_subplot())
assert "matplotlib.pyplot" not in sys.modules
use("agg")
assert denoise_tune.plot_risk(tuning).figure.number == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)
