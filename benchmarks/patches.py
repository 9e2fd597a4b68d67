"""`patches` and `blend` beside the bm3d package, in one run on the same cores.

python benchmarks/patches.py [white] [microscopes] [cameras] [speed] [photo]

bm3d is licensed for non-commercial use, and is no dependency: pip install bm3d
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import bm3d
import numpy as np
from common import FITTED_CAMERAS, clean_images, median_seconds, psnr, real_pairs
from noises import eight_bit
from processes import COMMAND, run
from skimage import data

from denoise_tune import tune, write_image

CAMERA = np.random.default_rng(0).normal(data.camera(), 25)


def peer(noisy, sigma):
    """bm3d expects a scale of 0 to 1."""
    denoise = bm3d.bm3d_rgb if noisy.ndim == 3 else bm3d.bm3d
    return 255 * denoise(noisy / 255, sigma / 255)


def ours(noisy, sigma, name):
    return tune(noisy, sigma, denoiser=name, axes="YXS"[: noisy.ndim], fast=True).image


def white():
    """Each image takes one σ in turn, since bm3d is slow."""
    for kind, pattern in {"grey": "set12_0[1-6]*", "colour": "kodak_*"}.items():
        gains = []
        for number, (name, clean) in enumerate(clean_images(pattern).items()):
            sigma = (15, 25, 50)[number % 3]
            noisy = np.random.default_rng(number).normal(clean, sigma)
            theirs = psnr(peer(noisy, sigma), clean)
            gains.append(
                [psnr(ours(noisy, sigma, n), clean) - theirs for n in ("patches", "blend")]
            )
            print(
                f"{name}, σ = {sigma}: bm3d {theirs:.2f} dB; above it {np.round(gains[-1], 2)}",
                flush=True,
            )
        print("{}: patches {:+.2f} dB, blend {:+.2f} dB".format(kind, *np.mean(gains, axis=0)))


def real(kind):
    """Against the best of a few σ around the true error."""
    unseen = (p for p in real_pairs("camera") if not any(c in p.name for c in FITTED_CAMERAS))
    sets = {
        "microscopes": [p for p in real_pairs() if "fmd" in p.name],
        "cameras": list(unseen)[::2],
    }
    gains = []
    for pair in sets[kind]:
        noisy, truth = pair.noisy.pixels, pair.truth
        error, theirs = np.std(noisy - truth), [-np.inf]
        for factor in 1.4 ** np.arange(8):
            theirs.append(psnr(peer(noisy * 1.0, factor * error), truth))
            if theirs[-1] < theirs[-2]:
                break
        gains.append(psnr(ours(noisy, None, "blend"), truth) - max(theirs))
        print(f"{pair.name}: bm3d {max(theirs):.2f} dB, blend {gains[-1]:+.2f}", flush=True)
    print(f"{kind}: blend {np.mean(gains):+.2f} dB")


def speed():
    tuning = tune(CAMERA[:64, :64], 25, denoiser="patches", grid=[1], fast=True)
    works = (
        partial(peer, CAMERA, 25),
        partial(tuning.apply, CAMERA),
        partial(ours, CAMERA, None, "blend"),
    )
    theirs, one_pass, blend = median_seconds(*works, repeats=1)
    print(f"bm3d at 512²: {theirs:.1f} s")
    print(f"patches, applied once: {one_pass:.2f} s, {theirs / one_pass:.1f} times as fast")
    print(f"blend, fast, with no σ: {blend:.1f} s, {theirs / blend:.1f} times as fast", flush=True)


def photo():
    clean = np.pad(data.astronaut(), [(0, 3488), (0, 5488), (0, 0)], "symmetric")
    noisy = eight_bit(np.random.default_rng(0).normal(clean, 25))
    (theirs,) = median_seconds(partial(peer, noisy[:512, :512], 25), repeats=1)
    with tempfile.TemporaryDirectory() as folder:
        write_image(Path(folder, "photo.png"), noisy)
        seconds, memory = run([*COMMAND, "photo.png", "--denoiser", "blend", "--fast"], folder)
    ratio = theirs / 512**2 / (seconds / noisy[..., 0].size)
    print(f"24 megapixels of RGB: {seconds:.0f} s, {memory:.2f} GiB, {ratio:.1f} times bm3d's pace")


PARTS = {
    "white": white,
    "microscopes": partial(real, "microscopes"),
    "cameras": partial(real, "cameras"),
    "speed": speed,
    "photo": photo,
}
ours(CAMERA[:64, :64], 25, "blend")  # compiles the solvers, if need be
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
