"""Noise that varies, and images that are easily harmed, all with no σ."""

import numpy as np
import scenes
from common import clean_images, oracle, psnr
from noises import eight_bit
from skimage import data

from denoise_tune import tune

rng = np.random.default_rng(12)
GREY = list(clean_images("set12_*").values())
COLOUR = list(clean_images("kodak_*").values())


def show(case, figures, tuning):
    said = "; ".join(warning[:50] for warning in tuning.warnings)
    print(f"{case:34}{figures}\n{'':34}{tuning.noise.describe()}. {said}", flush=True)


def before_and_after(case, noisy, clean, **options):
    tuning = tune(noisy, fast=True, **options)
    errors = (np.sqrt(np.mean((each - clean) ** 2.0)) for each in (noisy, tuning.image))
    show(case, "error {:.2f} → {:.2f}".format(*errors), tuning)
    return tuning


for clean in GREY[:3]:
    stack = np.array([rng.normal(clean, sigma) for sigma in (5, 12, 45)])
    tuning = tune(stack, fast=True)
    lost = [
        psnr(oracle(y, clean), clean) - psnr(x, clean)
        for y, x in zip(stack, tuning.image, strict=True)
    ]
    show("frames of σ = 5, 12, 45", f"regret {np.round(lost, 2)} dB", tuning)

for clean in GREY[3:6]:
    noisy, quiet = rng.normal(clean, np.linspace(4, 40, 256)), np.s_[:, :32]
    tuning = tune(noisy, fast=True)
    above = psnr(tuning.image, clean) - psnr(oracle(noisy, clean), clean)
    gain = psnr(tuning.image[quiet], clean[quiet]) - psnr(noisy[quiet], clean[quiet])
    show(
        "σ from 4 to 40 across",
        f"{above:.2f} dB above the best λ; quiet side {gain:+.2f} dB",
        tuning,
    )

for clean in (each.copy() for each in COLOUR[:2]):
    clean[:96, :96] = 3
    tuning = tune(eight_bit(rng.normal(clean, (10, 6, 24))), channel_axis=-1, fast=True)
    show(
        "RGB of σ = 10, 6, 24",
        f"shadows of 3 → {tuning.image[8:88, 8:88].mean((0, 1)).round(1)}",
        tuning,
    )

for name, clean in {"photograph": GREY[4][:96, :96], "grass": data.grass()[:192:2, :192:2]}.items():
    tuning = tune(rng.normal(clean, 10, (100, 96, 96)), fast=True)
    show(f"100 copies of {name}, σ = 10", f"σ = {tuning.noise.sigma:.2f}", tuning)

for step, sigma in ((2, 3), (2, 15), (3, 3), (1, 3), (1, 15)):
    clean = data.grass()[::step, ::step]
    before_and_after(f"grass[::{step}, ::{step}], σ = {sigma}", rng.normal(clean, sigma), clean)

for clean in COLOUR:
    site = (np.indices(clean.shape[:2]) % 2).sum(axis=0)[..., None]
    mosaic = np.take_along_axis(clean * [0.5, 1, 0.6], site, axis=2)[..., 0]
    before_and_after("Bayer mosaic, σ = 3", rng.normal(mosaic, 3), mosaic)

for size in (8, 12):
    page = eight_bit(scenes.text(rng, 400, size))
    before_and_after(f"clean text, {size} pixels high", page, page.astype(float))

for side in (256, 512):
    cells = scenes.labels(rng, side, 6000).astype(np.uint16)
    before_and_after(f"6,000 labels on {side}²", cells, cells.astype(float))

for side, width in ((256, 1.0), (256, 1.5), (512, 1.5), (256, 0.8)):
    clean = 20 + 60 * scenes.spots(rng, side, 5000, width)
    before_and_after(f"5,000 spots of {width} on {side}², σ = 3", rng.normal(clean, 3), clean)

lights = {
    "photograph": GREY[0],
    "spots": 0.02 + scenes.spots(rng, 256, 60, 3),
    "disc": 1.0 * (np.hypot(*np.indices((256, 256)) - 128) < 60),
}
for name, light in lights.items():
    light = 0.08 * light / light.mean()
    counts = rng.poisson(light).astype(np.uint16)
    tuning = before_and_after(f"{np.mean(counts == 0):.0%} zeros, {name}", counts, light)
    print(f"{'':34}light kept: {tuning.image.sum() / counts.sum():.1%}", list(tuning.params))
