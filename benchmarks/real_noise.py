"""Regret with no σ given, on real and synthetic noise, beside scikit-image's.

Regret is against the best single λ of the plain fused lasso, so it can be negative.
`--no-peer` leaves scikit-image out, which takes most of the time.
"""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from common import Array, clean_images, oracle, psnr, real_pairs
from noises import blurred, demosaiced, eight_bit
from peers import calibrated_tv
from skimage import data, restoration

from denoise_tune import Tuning, tune

PHOTOGRAPHS = list(clean_images("*").values())
GREY = list(clean_images("set12_*").values())
TEXTURES = [texture().astype(np.float64) for texture in (data.grass, data.gravel, data.brick)]
rng = np.random.default_rng(5)


def peer(noisy: Any, peak: float = 255.0) -> Array:
    return noisy * np.nan if "--no-peer" in sys.argv else calibrated_tv(noisy, peak)


def tuned(noisy: Any, sigma: float | None = None) -> Tuning:
    """Without the curves that are for show, which do not take part in the choice."""
    return tune(noisy, sigma, axes="YXS"[: noisy.ndim], fast=True)


def compare(
    case: str,
    pairs: Iterable[tuple[Any, Array]],
    sigma: float | None = None,
    best: Iterable[float] | None = None,
) -> list[Tuning]:
    pairs = list(pairs)
    best = best or [psnr(oracle(y.astype(np.float64), clean), clean) for y, clean in pairs]
    tunings = [tuned(noisy, sigma) for noisy, _ in pairs]
    ours = [psnr(tuning.image, clean) for tuning, (_, clean) in zip(tunings, pairs, strict=True)]
    theirs = [psnr(peer(y, float(np.ptp(y))), clean) for y, clean in pairs]
    lost = np.array(list(best)) - np.array([ours, theirs])
    figures = "".join(f"{row.mean():9.2f}{row.max():7.2f}" for row in lost)
    print(f"{case:44}{figures}   {', '.join(sorted({t.noise.kind for t in tunings}))}", flush=True)
    return tunings


def mean_error(found: list[float], right: float) -> str:
    return f"{np.mean(np.abs(np.array(found) / right - 1)):.1%}"


print(f"{'Regret in dB':44}ours: mean  worst  peer: mean  worst   model")
real = list(real_pairs())
results = compare(
    "real frames", [(p.noisy.pixels, p.truth) for p in real], best=[p.oracle_db for p in real]
)
gains = [psnr(t.image, pair.truth) - pair.noisy_db for t, pair in zip(results, real, strict=True)]
print(f"    least gain over the noisy frame: {min(gains):.1f} dB")

for sigma in (5, 15, 25, 50):
    pairs = [(rng.normal(clean, sigma), clean) for clean in PHOTOGRAPHS]
    ours = [tuning.noise.sigma for tuning in compare(f"white, σ = {sigma}", pairs)]
    theirs = [restoration.estimate_sigma(np.atleast_3d(y), True, channel_axis=-1) for y, _ in pairs]
    print(f"    error in σ: {mean_error(ours, sigma)}, peer {mean_error(theirs, sigma)}")

ranges = GREY + [clean / 3 for clean in GREY] + [170 + clean / 3 for clean in GREY]
for sigma in (25, 50):
    pairs = [(eight_bit(rng.normal(clean, sigma)), clean) for clean in ranges]
    best = [psnr(oracle(y.astype(np.float64), clean), clean) for y, clean in pairs]
    compare(f"8-bit: whole, dark, bright; σ = {sigma} given", pairs, sigma, best)
    compare("    the same, with no σ", pairs, None, best)

for photons in (2, 10, 50, 200):
    means = [clean / 255 * photons for clean in GREY]
    pairs = [(rng.normal(rng.poisson(mean), 0.1 * photons**0.5), mean) for mean in means]
    gains = [tuning.noise.gain for tuning in compare(f"Poisson-Gaussian, {photons} photons", pairs)]
    print(f"    error in the gain: {mean_error(gains, 1)}")

for name, make in {
    "blurred 0.5": blurred(0.5),
    "blurred 1": blurred(1),
    "demosaiced": demosaiced,
}.items():
    for sigma in (15, 30):
        pairs = [(clean + sigma * make(rng, clean.shape), clean) for clean in PHOTOGRAPHS]
        compare(f"{name}, σ = {sigma}", pairs)

compare("textures, σ = 15", [(rng.normal(clean, 15), clean) for clean in TEXTURES])

for name, images in {"photographs": PHOTOGRAPHS, "textures": TEXTURES}.items():
    ours = min(psnr(tuned(eight_bit(clean)).image, clean) for clean in images)
    theirs = min(psnr(peer(clean), clean) for clean in images)
    print(f"clean {name}, least PSNR against the input: {ours:.1f} dB, peer {theirs:.1f} dB")
