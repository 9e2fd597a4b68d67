"""Draw a cell's trace in a simulated film, as three treatments leave it."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from denoise_tune import tune

# Three cells under photon noise. The first fires in single frames, and the others fade slowly.
frames, places = np.arange(120), np.indices((40, 40))
cells = [np.hypot(places[0] - y, places[1] - x) < 5 for y, x in ((10, 10), (14, 29), (30, 18))]
truth = np.full((120, 40, 40), 20.0)
for number, (cell, fading) in enumerate(zip(cells, (0.01, 6, 6), strict=True)):
    since = (frames - 12 - 5 * number) % 27
    truth[:, cell] += 20 + 7 * np.exp(-since / fading)[:, None]
film = np.random.default_rng(0).poisson(truth).astype(np.uint16)

results = {
    "Noisy": film,
    'joint="T"': tune(film, axes="TYX", joint="T", fast=True).image,
    "best=True": tune(film, axes="TYX", best=True).image,
}

figure, axes = plt.subplots(3, 3, figsize=(10, 5.4), width_ratios=(1, 3, 3), layout="constrained")
for (name, result), (picture, *plots) in zip(results.items(), axes, strict=True):
    picture.imshow(result[39], cmap="gray", vmin=15, vmax=50)
    picture.set(xticks=[], yticks=[], ylabel=name)
    for plot, cell in zip(plots, cells, strict=False):
        plot.plot(truth[:, cell].mean(axis=1), color="0.7", lw=2.5, label="True")
        plot.plot(result[:, cell].mean(axis=1), lw=1, label="Measured")
        plot.set_ylim(37, 51)
for ax, title in zip(axes[0], ("Frame 39", "One-frame spikes", "Slow transients"), strict=True):
    ax.set_title(title)
axes[0, 2].legend(ncols=2, frameon=False, loc="upper right")
figure.supxlabel("Frame")

target = Path(sys.argv[1] if len(sys.argv) > 1 else "outputs/film_traces.png")
figure.savefig(target, dpi=110)
print(f"Wrote {target}")
