"""Each file that a run writes."""

import io
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..files import (
    Readers,
    float32_like,
    lost_in_float32,
    output_suffix,
    save,
    save_all,
    turned_as_in,
)
from ..image import Image
from ..image.source import excerpts
from ..referee.ranking import Standings
from ..report.ranking import ranking_csv, ranking_figure, ranking_record
from ..report.table import curves_csv
from ..tuning.methods import methods_paragraph
from ..tuning.result import Fit
from .errors import blamed_on
from .options import Options
from .tuning_folder import (
    CHOSEN_BY,
    COMPARISON,
    CURVES,
    ERROR_MAP,
    METHODS,
    NOISE_PLOT,
    NOISY,
    RANKING_FILES,
    RISK_PLOT,
)

# Above this, each curve's image costs more time and disk than the plots together.
MOST_PIXELS_FOR_CURVE_IMAGES = 4_000_000


def save_images(
    path: Path,
    results: Sequence[Any],
    likes: Sequence[Image],
    before_replacing: Callable[[Path], None],
    readers: Readers,
) -> list[Image]:
    """Write all the images of one file, and return them as it holds them."""
    with blamed_on(path):
        stored = save_all(path, list(zip(results, likes, strict=True)), before_replacing, readers)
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
    """Write all the evidence but the report in a scratch folder, and return the files' names."""
    # The folder is what people share, and metadata can name a patient or a place.
    bare, own_suffix = replace(like, metadata=None, spacing={}), output_suffix(like)
    suffix = ".zarr" if own_suffix == ".zarr" else ".tif"
    texts = {CURVES: curves_csv(tuning)} if plots else {}
    names = [RISK_PLOT, COMPARISON, NOISE_PLOT, CURVES] if plots else []

    def save_image(name: str, pixels: Any, manner: Image) -> None:
        save(folder / name, pixels, manner)
        names.append(name)

    folder.mkdir(exist_ok=True)
    for name, content in plots.items():
        (folder / name).write_bytes(content)
    for name, text in (texts | {METHODS: f"{methods_paragraph(tuning)}\n"}).items():
        (folder / name).write_bytes(text.encode(errors="backslashreplace"))
    for curve in tuning.curves if plots and _wants_curve_images(like, options) else ():
        ending = ".png" if own_suffix == ".png" == output_suffix(bare) else suffix
        save_image(f"{CHOSEN_BY}{curve}{ending}", tuning.image_for(curve), bare)
    floats = float32_like(bare)
    if lost_in_float32(excerpts(tuning.source)[0].values):
        floats = replace(floats, pixels=np.broadcast_to(np.float64(0), bare.pixels.shape))
    if options.add_noise:
        # As floats, since rounding and clipping would make it another image than was tuned.
        save_image(NOISY + suffix, tuning.source.values, floats)
    if errors is not None:
        turned = turned_as_in(output, errors, like)
        save_image(ERROR_MAP + suffix, turned, replace(floats, alpha=None))
    return [*names, METHODS]


def save_ranking(folder: Path, standings: Standings) -> list[str]:
    record = ranking_record(standings)
    texts = ranking_csv(record), f"{json.dumps(record, indent=2)}\n"
    contents = (
        *(t.encode(errors="backslashreplace") for t in texts),
        _png(ranking_figure, standings),
    )
    for name, content in zip(RANKING_FILES, contents, strict=True):
        (folder / name).write_bytes(content)
    return list(RANKING_FILES)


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


def _png(draw: Callable[[Any], Any], shown: Any) -> bytes:
    from matplotlib import style

    # A user's matplotlibrc could change the bytes, or resample the detail.
    with style.context("default"), io.BytesIO() as file:
        draw(shown).savefig(file, format="png", pil_kwargs={"compress_level": 2})
        return file.getvalue()
