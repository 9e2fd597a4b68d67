"""Draw the pictures of docs/guide.md, by running the guide's commands on simulated files.

The files and results stay in outputs/guide/, to practise on. The pictures go there too, or to the
folder that is named as the argument.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import tifffile
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter
from skimage import data

from denoise_tune import tune

WORK = Path("outputs/guide")
TARGET = Path(sys.argv[1]) if sys.argv[1:] else WORK
GREY, BLUE, VERMILION = "0.7", "#0072B2", "#D55E00"


def denoised(name, flags, result):
    command = ["denoise_tune", name, *flags.split(), "--dtype", "float32", "-o", result]
    subprocess.run([sys.executable, "-m", *command], cwd=WORK, check=True)
    return tifffile.imread(WORK / result)


def panels(pictures, low, high):
    """A row of pictures on one grey scale, and the axes for a plot beside them."""
    figure = Figure(figsize=(10, 2.9), dpi=100, layout="constrained")
    *axes, plot = figure.subplots(1, len(pictures) + 1, width_ratios=[1] * len(pictures) + [1.3])
    for ax, (title, picture) in zip(axes, pictures.items(), strict=True):
        ax.imshow(picture, cmap="gray", vmin=low, vmax=high, interpolation="nearest")
        ax.set_title(title)
        ax.set_axis_off()
    return figure, plot


def microscope(rng):
    """Spots of six brightnesses, a column of each, under photon noise."""
    rows, columns = np.indices((168, 168))
    background, centres = 25.0, np.arange(24, 168, 24)
    peaks = np.array([2, 3, 4, 6, 9, 14])  # in σ of the background
    truth, apertures = np.full(rows.shape, background), []
    for peak, x in zip(peaks, centres, strict=True):
        distances = np.array([np.hypot(rows - y, columns - x) for y in centres])
        truth += peak * background**0.5 * np.exp(-((distances / 1.5) ** 2) / 2).sum(axis=0)
        apertures.append(distances.min(axis=0) < 5)
    noisy, second = rng.poisson(truth, (2, *truth.shape)).astype(np.uint16)
    tifffile.imwrite(WORK / "cells.tif", noisy)
    tifffile.imwrite(WORK / "cells_again.tif", second)

    pictures = {
        "Noisy": noisy,
        "Default": denoised("cells.tif", "", "cells_default.tif"),
        "--keep-flux": denoised("cells.tif", "--keep-flux", "cells_flux.tif"),
    }
    figure, plot = panels(pictures, 15, 60)
    for (title, picture), colour in zip(pictures.items(), (GREY, VERMILION, BLUE), strict=True):
        light = picture - np.mean(picture[truth < background + 0.01])
        shares = [100 * light[each].sum() / (truth - background)[each].sum() for each in apertures]
        plot.plot(peaks, shares, "o-", color=colour, label=title)
    plot.axhline(100, color="black", lw=0.6)
    plot.set(xlabel="Peak of the spot, in σ", ylabel="% of its true light", ylim=(0, None))
    plot.legend(frameon=False)
    return figure


def spectra(rng):
    """Discs of three dyes, seen in 32 bands."""
    places, maps = np.indices((64, 64)), np.zeros((3, 64, 64))
    for number in range(18):
        distance = np.hypot(*(places - rng.uniform(4, 60, (2, 1, 1))))
        maps[number % 3] += rng.uniform(20, 40) * (rng.uniform(3, 8) - distance).clip(0, 1)
    offsets = np.array([[0.2], [0.5], [0.8]]) - np.linspace(0, 1, 32)
    truth = 5 + np.einsum("db,dyx->byx", np.exp(-((offsets / 0.17) ** 2)), maps)
    noisy = rng.normal(truth, 12).astype(np.float32)
    tifffile.imwrite(WORK / "cube.tif", noisy, metadata={"axes": "CYX"})

    result = denoised("cube.tif", "--denoiser components --joint C", "cube_denoised.tif")
    pictures = {"Noisy, band 16": noisy[16], "components": result[16], "True": truth[16]}
    figure, plot = panels(pictures, 0, 55)
    pixel = np.unravel_index(gaussian_filter(maps[0] * maps[2], 1).argmax(), (64, 64))
    plot.plot(noisy[:, *pixel], ".", color=VERMILION, label="Noisy")
    plot.plot(truth[:, *pixel], color=GREY, lw=4, label="True")
    plot.plot(result[:, *pixel], color=BLUE, label="Denoised")
    plot.set(xlabel="Band", title="One pixel's spectrum")
    plot.margins(y=0.25)
    plot.legend(frameon=False, ncols=3, loc="upper center", fontsize=8, columnspacing=0.8)
    return figure


def own_denoiser(rng):
    clean = data.camera()[80:224, 170:314].astype(float)
    noisy = rng.normal(clean, 25)

    def blur(image, width):
        return gaussian_filter(image, width)

    widths = [0.4, 0.6, 0.8, 1, 1.3, 1.6, 2, 3]
    tuning = tune(noisy, denoiser=blur, grid={"width": widths})
    chosen = tuning.params["width"]
    pictures = {"Noisy": noisy, f"Chosen: width {chosen:g}": tuning.image}
    figure, plot = panels(pictures | {"Width 3": blur(noisy, 3)}, 0, 255)
    true = [np.mean((blur(noisy, width) - clean) ** 2) for width in widths]
    curve = tuning.curves[tuning.selected_by]
    plot.plot(widths, true, color=GREY, lw=4, label="True")
    plot.plot(curve.grid, curve.risk, "o-", color=BLUE, label="Estimated")
    plot.set(xlabel="Width of the blur", ylabel="Mean squared error")
    plot.legend(frameon=False)
    return figure


for folder in WORK, TARGET:
    folder.mkdir(parents=True, exist_ok=True)
for draw in microscope, spectra, own_denoiser:
    path = TARGET / f"guide_{draw.__name__}.png"
    draw(np.random.default_rng(0)).savefig(path)
    print(f"Wrote {path}")
