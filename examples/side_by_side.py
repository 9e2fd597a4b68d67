"""A real photograph under strong photon noise, by the default denoiser and by the blend.

The scene is NASA's portrait of Eileen Collins, which scikit-image ships. The noise is simulated.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from skimage import data

from denoise_tune import tune

clean = data.astronaut()[50:210, 140:300].astype(float)
noisy = 4.0 * np.random.default_rng(0).poisson(clean / 4)

pictures = {"Noisy": noisy}
for title, denoiser in {
    "Default (fused lasso)": "fused-lasso",
    "--denoiser blend": "blend",
}.items():
    pictures[title] = tune(noisy, denoiser=denoiser, channel_axis=-1, fast=True).image

figure = Figure(figsize=(10, 3.65), dpi=100, layout="constrained")
for ax, (title, picture) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
    decibels = 10 * np.log10(255**2 / np.mean((picture - clean) ** 2))
    ax.imshow((picture / 255).clip(0, 1), interpolation="nearest")
    ax.set_title(f"{title}: {decibels:.1f} dB")
    ax.set_axis_off()
figure.savefig(sys.argv[1] if sys.argv[1:] else "side_by_side.png")
