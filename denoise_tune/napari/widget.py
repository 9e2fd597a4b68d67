"""The dock widget: tune a layer, steer its strength, and get the result and its error as layers."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.layers import Image as ImageLayer
from qtpy import QtCore, QtWidgets

from ..denoisers.table import BUILT_IN
from ..execution import Execution
from ..report.risk_plot import plot_risk
from ..stages.whole import render_whole
from ..tuning.fit import fit
from ..tuning.request import Request
from ..tuning.result import Fit
from ..tuning.steering import Profile, can_steer, profile_of, steered

STEPS_PER_OCTAVE = 16
# A result lies where its source does.
PLACEMENT = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
OURS = "denoise-tune"


class TuningWidget(QtWidgets.QWidget):  # type: ignore[misc]
    # Each carries the event that cancels its work, by which stale ones are told.
    progressed = QtCore.Signal(object, int, int)
    finished = QtCore.Signal(object, object)

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.viewer, self._cancel = napari_viewer, threading.Event()
        self.tuning: Fit | None = None
        self._profile: Profile | None = None
        self._source: Any = None
        self._marker: Any = None
        self._results: dict[str, Any] = {}
        self._build()
        self.progressed.connect(self._show_progress)
        self.finished.connect(self._finish)
        for event in (self.viewer.layers.events.inserted, self.viewer.layers.events.removed):
            event.connect(self._list_layers)
        self._list_layers()
        self._set_busy(False)

    def _build(self) -> None:
        self.layer, self.denoiser = QtWidgets.QComboBox(), QtWidgets.QComboBox()
        self.axes, self.joint = QtWidgets.QLineEdit(), QtWidgets.QLineEdit()
        self.denoiser.addItems(list(BUILT_IN))
        self.axes.setToolTip("A letter for each axis: Y, X, Z, T, C for channels, and S for RGB")
        self.joint.setPlaceholderText("none; or Z, T or auto")
        self.repair = QtWidgets.QCheckBox("Repair hot pixels and stripes")
        self.keep_flux = QtWidgets.QCheckBox("Keep the light of small objects")
        self.tune, self.stop, self.best, self.errors = (
            QtWidgets.QPushButton(text)
            for text in ("Tune", "Cancel", "Back to best", "Add the error map")
        )
        self.progress = QtWidgets.QProgressBar()
        self.canvas: Any = FigureCanvasQTAgg(Figure(figsize=(4, 3), layout="constrained"))  # type: ignore[no-untyped-call]
        self.canvas.setMinimumHeight(240)
        self.strength = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self.strength.setTracking(False)
        self.cost, self.message = QtWidgets.QLabel(), QtWidgets.QLabel()
        self.message.setWordWrap(True)
        self.message.setMinimumHeight(5 * self.fontMetrics().height())
        self.message.setTextFormat(QtCore.Qt.TextFormat.PlainText)

        form = QtWidgets.QFormLayout(self)
        for row in (
            *(("Layer", self.layer), ("Axes", self.axes), ("Join", self.joint)),
            *(("Denoiser", self.denoiser), (self.repair,), (self.keep_flux,)),
            *(
                (self.tune, self.stop),
                (self.progress,),
                (self.canvas,),
                ("Strength", self.strength),
            ),
            *((self.best, self.cost), (self.errors,), (self.message,)),
        ):
            form.addRow(*row)
        self.layer.currentIndexChanged.connect(self._guess_axes)
        self.tune.clicked.connect(self._tune)
        self.stop.clicked.connect(self._stop)
        self.best.clicked.connect(lambda: self.strength.setValue(0))
        self.errors.clicked.connect(self._map_errors)
        self.strength.sliderMoved.connect(self._show_cost)
        self.strength.valueChanged.connect(self._render)

    def _list_layers(self, *_: object) -> None:
        chosen, listed = (
            self.layer.currentData(),
            [
                each
                for each in self.viewer.layers
                if isinstance(each, ImageLayer) and OURS not in each.metadata
            ],
        )
        with QtCore.QSignalBlocker(self.layer):
            self.layer.clear()
            for layer in listed:
                self.layer.addItem(layer.name, layer)
            self.layer.setCurrentIndex(listed.index(chosen) if chosen in listed else 0)
        if chosen not in listed:
            self._guess_axes()

    def _guess_axes(self, *_: object) -> None:
        if (layer := self.layer.currentData()) is not None:
            named = "".join(str(label)[:1].upper() for label in layer.axis_labels)
            usual = f"{'Q' * layer.ndim}TZYX"[-layer.ndim :]
            is_named = named.isalpha() and named.count("Y") == named.count("X") == 1
            self.message.clear()
            self.axes.setText((named if is_named else usual) + "S" * layer.rgb)

    def _tune(self) -> None:
        if (layer := self.layer.currentData()) is None:
            self.message.setText("Open an image first.")
            return
        data = layer.data[0] if layer.multiscale else layer.data
        request = Request(
            data[..., :3] if layer.rgb and data.shape[-1] == 4 else data,
            axes=self.axes.text().strip(),
            joint=self.joint.text().strip() or None,
            denoiser=self.denoiser.currentText(),
            repair="auto" if self.repair.isChecked() else None,
            keep_flux=self.keep_flux.isChecked(),
            is_steered=True,
        )

        def work(progress: Any, cancel: threading.Event) -> tuple[Fit, Profile | None]:
            tuning = fit(replace(request, progress=progress, cancel=cancel))
            return tuning, profile_of(tuning) if can_steer(tuning) else None

        def show(found: tuple[Fit, Profile | None]) -> None:
            tuning, self._profile = found
            self._results = self._results if layer is self._source else {}
            self.tuning, self._source = tuning, layer
            self._show_tuning(tuning)
            self._show_layer("denoised", tuning.image)

        self._start(work, show)

    def _steered(self) -> Fit:
        assert self.tuning is not None
        return steered(self.tuning, 2 ** (self.strength.value() / STEPS_PER_OCTAVE))

    def _render(self, position: int) -> None:
        tuning = self._steered()

        def render(progress: Any, cancel: threading.Event) -> Any:
            with Execution(None, None, progress, cancel) as execution:
                return render_whole(tuning.treatment, tuning.scene.source, execution)

        self._show_cost(position)
        self._start(render, lambda image: self._show_layer("denoised", image))

    def _map_errors(self) -> None:
        tuning = self._steered()
        self._start(
            lambda _, cancel: tuning.error_map(cancel),
            lambda errors: self._show_layer("error", errors),
        )

    def _show_tuning(self, tuning: Fit) -> None:
        self.canvas.figure.clear()
        ax = plot_risk(tuning, self.canvas.figure.add_subplot())
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=6, frameon=False)
        self._marker = None
        with QtCore.QSignalBlocker(self.strength):
            if self._profile:
                ends = STEPS_PER_OCTAVE * np.log2(self._profile.factors[[0, -1]])
                self.strength.setRange(*map(int, ends))
                if tuning.lam is not None:
                    self._marker = ax.axvline(float(np.ravel(tuning.lam)[0]), color="C3", lw=1)
            self.strength.setValue(0)
        self._show_cost(0)
        noise = f"σ = {tuning.noise.sigma:.3g}, {tuning.noise.describe()}."
        self.message.setText("\n\n".join([noise, *tuning.warnings]))

    def _show_cost(self, position: int) -> None:
        factor, text = 2 ** (position / STEPS_PER_OCTAVE), "no single strength"
        if self._profile:
            more = 10 ** (self._profile.cost_at(factor) / 20) - 1
            text = f"×{factor:.2f}" + (f", {more:.0%} more error" if np.isfinite(more) else "")
        if self.tuning and self._marker:
            self._marker.set_xdata([factor * np.ravel(self.tuning.lam)[0]] * 2)
        self.cost.setText(text)
        self.canvas.draw_idle()

    def _show_layer(self, kind: str, data: Any) -> None:
        source = self._source
        top = (
            np.iinfo(source.dtype).max if source.rgb and np.dtype(source.dtype).kind in "iu" else 1
        )
        if source.rgb and kind == "error":
            data = (data**2).mean(axis=-1) ** 0.5
        elif source.rgb:  # napari takes floats of colour to run from 0 to 1.
            data = data / np.float32(top)
        if kind == "denoised" and self._results.get("error") in list(self.viewer.layers):
            self.viewer.layers.remove(self._results["error"])  # It was another strength's.
        if self._results.get(kind) in list(self.viewer.layers):
            self._results[kind].data = data
            return
        options = {name: getattr(source, name) for name in PLACEMENT}
        if kind == "error":
            assert self.tuning is not None
            options |= {"colormap": "viridis", "contrast_limits": (0, self.tuning.noise.sigma or 1)}
        else:
            shared = ("blending", "opacity", "gamma", *["colormap"] * (not source.rgb))
            options |= {name: getattr(source, name) for name in shared}
            options["contrast_limits"] = [end / top for end in source.contrast_limits]
        is_rgb = source.rgb and kind == "denoised"
        self._results[kind] = self.viewer.add_image(
            data, name=f"{source.name} {kind}", rgb=is_rgb, metadata={OURS: kind}, **options
        )

    def _start(
        self, work: Callable[[Any, threading.Event], Any], show: Callable[[Any], None]
    ) -> None:
        self._cancel.set()
        cancel = self._cancel = threading.Event()

        def run() -> None:
            with suppress(CancelledError, RuntimeError):  # The second, if the widget has closed.
                try:
                    ending = partial(show, work(partial(self.progressed.emit, cancel), cancel))
                except CancelledError:
                    raise
                except Exception as error:  # The widget must never wait for a thread that has died.
                    ending = partial(self.message.setText, str(error) or type(error).__name__)
                self.finished.emit(cancel, ending)

        self._set_busy(True)
        threading.Thread(target=run, daemon=True).start()

    def _stop(self) -> None:
        self._cancel.set()
        self._set_busy(False)
        self.message.setText("Cancelled.")

    def _show_progress(self, cancel: threading.Event, done: int, total: int) -> None:
        if not cancel.is_set():
            self.progress.setMaximum(total)
            self.progress.setValue(done)

    def _finish(self, cancel: threading.Event, ending: Callable[[], None]) -> None:
        if not cancel.is_set():
            ending()
            self._set_busy(False)

    def _set_busy(self, is_busy: bool) -> None:
        self.progress.setRange(0, 0)
        self.progress.setVisible(is_busy)
        self.stop.setEnabled(is_busy)
        self.tune.setEnabled(not is_busy)
        self.errors.setEnabled(self.tuning is not None and not is_busy)
        for control in (self.strength, self.best):
            control.setEnabled(self.tuning is not None and can_steer(self.tuning))
