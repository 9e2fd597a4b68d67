"""Each file that a run writes. Every one is whole or absent."""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files import (
    atomic_path,
    float32_like,
    lost_in_float32,
    metadata_of,
    output_suffix,
    save,
    save_all,
    turned_as_in,
)
from ..image import Image
from ..image.source import excerpts
from ..report.table import curves_csv
from ..tuning.methods import methods_paragraph
from ..tuning.result import Fit
from .destination import (
    CHOSEN_BY,
    COMPARISON,
    CURVES,
    ERROR_MAP,
    ERROR_STORE,
    METHODS,
    NOISE_PLOT,
    NOISY,
    NOISY_STORE,
    RISK_PLOT,
)
from .errors import blamed_on
from .options import Options

# Above this, each curve's image costs more time and disk than the plots together.
MOST_PIXELS_FOR_CURVE_IMAGES = 4_000_000


def make_folder(folder: Path) -> None:
    with blamed_on(folder):
        folder.mkdir(parents=True, exist_ok=True)


def save_image(path: Path, pixels: NDArray[Any], like: Image) -> Image:
    """Write `pixels` in the manner of `like`, and return them as the file holds them."""
    with _writing(path):
        return replace(like, pixels=save(path, pixels, like))


def save_images(
    path: Path,
    results: Sequence[Any],
    likes: Sequence[Image],
    before_replacing: Callable[[Path], None],
) -> list[Image]:
    """`save_image`, for all the images of one file."""
    with _writing(path):
        stored = save_all(path, list(zip(results, likes, strict=True)), before_replacing)
    return [replace(like, pixels=pixels) for like, pixels in zip(likes, stored, strict=True)]


def save_evidence(
    folder: Path,
    tuning: Fit,
    like: Image,
    output: Path,
    options: Options,
    errors: Any,
    plots: dict[str, bytes],
) -> list[str]:
    """Fill the tuning folder, all but its report, and return the files' names."""
    names, is_store = [], output_suffix(like) == ".zarr"
    if plots:
        for name, content in plots.items():
            _save_bytes(folder / name, content)
        _save_bytes(folder / CURVES, curves_csv(tuning).encode(errors="backslashreplace"))
        names += [RISK_PLOT, COMPARISON, NOISE_PLOT, CURVES]
        # Not a copy of a file with many images, or a folder of slices, for each curve.
        origin = metadata_of(like).container
        suffix = (
            ".tif"
            if origin and (len(origin.series) > 1 or origin.path.is_dir())
            else output_suffix(like)
        )
        for curve in tuning.curves if _wants_curve_images(like, options) else ():
            names.append(f"{CHOSEN_BY}{curve}{suffix}")
            save_image(folder / names[-1], tuning.image_for(curve), like)
    # A TIFF's metadata could convert the values to calibrated units.
    bare = float32_like(like if is_store else replace(like, metadata=None))
    if lost_in_float32(excerpts(tuning.source)[0].values):
        bare = replace(bare, pixels=np.broadcast_to(np.float64(0), bare.pixels.shape))
    if options.add_noise:
        # As floats, since rounding and clipping would make it another image than was tuned.
        names.append(NOISY_STORE if is_store else NOISY)
        save_image(folder / names[-1], tuning.source.values, bare)
    if errors is not None:
        names.append(ERROR_STORE if is_store else ERROR_MAP)
        save_image(
            folder / names[-1], turned_as_in(output, errors, like), replace(bare, alpha=None)
        )
    _save_bytes(
        folder / METHODS, f"{methods_paragraph(tuning)}\n".encode(errors="backslashreplace")
    )
    return [*names, METHODS]


def _wants_curve_images(image: Image, options: Options) -> bool:
    sizes = zip(image.axes, image.pixels.shape, strict=True)
    pixels = math.prod(size for axis, size in sizes if axis not in "CS")
    is_modest = not options.several_inputs and pixels <= MOST_PIXELS_FOR_CURVE_IMAGES
    return options.all_images or is_modest


def wants_plots(tuning: Fit, options: Options) -> bool:
    return bool(tuning.curves) and not options.fast


def plots_of_evidence(tuning: Fit) -> dict[str, bytes]:
    """Those that do not show the result, by their files' names."""
    # Loaded here, so that --fast and --lam do not wait for Matplotlib.
    from ..report.noise_plot import noise_figure
    from ..report.risk_plot import risk_figure

    return {RISK_PLOT: _png(risk_figure, tuning), NOISE_PLOT: _png(noise_figure, tuning)}


def plot_of_result(tuning: Fit, errors: Any) -> dict[str, bytes]:
    from ..report.comparison_plot import comparison_figure

    return {COMPARISON: _png(partial(comparison_figure, errors=errors), tuning)}


def _png(draw: Callable[[Fit], Any], tuning: Fit) -> bytes:
    from matplotlib import style

    # A user's matplotlibrc could change the bytes, or resample the detail.
    with style.context("default"), io.BytesIO() as file:
        draw(tuning).savefig(file, format="png", pil_kwargs={"compress_level": 2})
        return file.getvalue()


def _save_bytes(path: Path, content: bytes) -> None:
    with _writing(path), atomic_path(path) as unfinished:
        unfinished.write_bytes(content)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    with blamed_on(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
