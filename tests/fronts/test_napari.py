"""The plugin's manifest, and its widget offscreen."""

import os
import re
import time

import numpy as np
import pytest
from skimage import data

from denoise_tune import fused_lasso

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
components = pytest.importorskip("napari.components", reason='needs the extra "napari"')
NOISY = np.random.default_rng(17).normal(data.camera()[100:148, 200:264], 15)


@pytest.fixture
def widget():
    from qtpy.QtWidgets import QApplication

    from denoise_tune.napari.widget import TuningWidget

    application = QApplication.instance() or QApplication([])
    widget = TuningWidget(components.ViewerModel())

    def wait():
        end = time.monotonic() + 120
        while widget.stop.isEnabled() and time.monotonic() < end:
            application.processEvents()
            time.sleep(0.01)

    widget.wait = wait
    return widget


def test_the_manifest_is_found_and_valid():
    from npe2 import PluginManifest

    manifest = PluginManifest.from_distribution("denoise-tune")
    manifest.validate_imports()
    assert [each.display_name for each in manifest.contributions.widgets] == ["Denoise"]


def test_a_layer_is_tuned_steered_and_mapped_in_its_own_place(widget):
    layers = widget.viewer.layers
    widget.viewer.add_image(NOISY, name="cells", scale=(0.2, 0.3), translate=(5, 6))
    widget.tune.click()
    widget.wait()
    widget.strength.setValue(16)
    widget.wait()
    np.testing.assert_allclose(
        layers["cells denoised"].data, fused_lasso(NOISY, 2 * widget.tuning.lam)
    )
    assert re.fullmatch(r"×2.00, \d+% more error", widget.cost.text())
    widget.errors.click()
    widget.wait()
    assert [(tuple(each.scale), tuple(each.translate)) for each in layers] == [
        ((0.2, 0.3), (5, 6))
    ] * 3
    assert 0 < layers["cells error"].data.mean() < 15


def test_a_dask_layer_stays_lazy_and_colour_stays_colour(widget):
    da = pytest.importorskip("dask.array")
    colour = np.dstack([NOISY, NOISY[::-1], NOISY[:, ::-1]]).clip(0, 255).astype(np.uint8)
    widget.viewer.add_image(da.from_array(np.array([colour, colour])), name="film", rgb=True)
    assert widget.axes.text() == "ZYXS"
    for button in (widget.tune, widget.errors):
        button.click()
        widget.wait()
    assert [(type(each.data), each.rgb) for each in widget.viewer.layers[1:]] == [
        (da.Array, True),
        (da.Array, False),
    ]


def test_colour_is_not_clipped_to_the_contrast_slider(widget):
    colour = np.dstack([NOISY, NOISY[::-1], NOISY[:, ::-1]]).clip(0, 255).astype(np.uint8)
    widget.viewer.add_image(colour, rgb=True, contrast_limits=(0, 51), blending="additive")
    widget.tune.click()
    widget.wait()
    result = widget.viewer.layers[-1]
    assert 255 * result.data.mean() == pytest.approx(colour.mean(), abs=1)
    assert (result.blending, result.contrast_limits) == ("additive", pytest.approx([0, 0.2]))


def test_cancelling_adds_no_layer_and_a_mistake_is_named(widget):
    widget.viewer.add_image(NOISY)
    widget.tune.click()
    widget.stop.click()
    widget.axes.setText("ZYX")
    widget.tune.click()
    widget.wait()
    assert "needs one letter for each axis" in widget.message.text()
    assert len(widget.viewer.layers) == 1
