"""Volumes and films with no σ: the fused lasso against its oracle, and best=True against bm4d.

python benchmarks/volumes.py [regret] [bm4d] [scale]

The scenes are of the kinds that shaped the code, but other draws and parts of them. bm4d is
licensed for non-commercial use, and is no dependency: pip install bm4d
"""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import tifffile
import volume_scenes
from common import DATA, psnr
from processes import COMMAND, run
from scipy.optimize import minimize

from denoise_tune import fused_lasso, tune
from denoise_tune.noise.transform import Anscombe
from denoise_tune.noise.variance import AffineVariance

SIGMA, PHOTONS = 25, 0.1  # for each grey level


def cases():
    rng = np.random.default_rng(2027)
    scenes = {
        "nuclei": ("Z", volume_scenes.nuclei(rng, (32, 80, 80), step=3)),
        "CT": ("Z", volume_scenes.stent(DATA, np.s_[150:198, 32:96, 32:96])),
        "pan": ("T", volume_scenes.pan(shape=(24, 80, 80), speed=(1.3, 0.4))),
        "swimmers": ("T", volume_scenes.swimmers(rng, (24, 80, 80))),
    }
    for (name, (axis, clean)), noise in product(scenes.items(), ("white", "photon")):
        is_white = noise == "white"
        noisy = rng.normal(clean, SIGMA) if is_white else rng.poisson(PHOTONS * clean) / PHOTONS
        yield f"{name}, {noise}", axis, clean, noisy


def regret():
    for name, axis, clean, noisy in cases():
        tuning = tune(noisy, joint=axis, fast=True)

        def loss(logs, clean=clean, noisy=noisy):
            return -psnr(fused_lasso(noisy, np.exp(logs[[0, 1, 1]])), clean)

        start = np.log([tuning.params["lam_depth"] or 0.1 * tuning.lam, tuning.lam])
        simplex = start + np.array([[0, 0], [0.3, 0], [0, 0.3]])
        options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.003}
        best = -minimize(loss, start, method="Nelder-Mead", options=options).fun
        print(f"{name}: regret {best - psnr(tuning.image, clean):.3f} dB", flush=True)


def peer(name, noisy):
    """Told the true noise: under photon noise, on Anscombe's scale with the exact inverse."""
    import bm4d

    if "white" in name:
        return 255 * bm4d.bm4d(noisy / 255, SIGMA / 255)
    scale = Anscombe(AffineVariance(gain=1 / PHOTONS))
    even = scale.forward(noisy)
    return scale.backward(even.max() * bm4d.bm4d(even / even.max(), 1 / even.max()))


def beside_bm4d():
    gains, ratios = [], []
    for name, axis, clean, noisy in cases():
        start = time.perf_counter()
        theirs, middle = psnr(peer(name, noisy), clean), time.perf_counter()
        ours = psnr(tune(noisy, axes=f"{axis}YX", best=True).image, clean)
        gains.append(ours - theirs)
        ratios.append((middle - start) / (time.perf_counter() - middle))
        print(
            f"{name}: bm4d {theirs:.2f} dB; {gains[-1]:+.2f}, {ratios[-1]:.1f}× as fast", flush=True
        )
    print(
        f"mean {np.mean(gains):+.2f} dB, least {min(gains):+.2f}; {np.median(ratios):.1f}× as fast"
    )


def scale():
    rng, seconds = np.random.default_rng(0), []
    scene = volume_scenes.nuclei(rng, (64, 162, 162))
    for side in (324, 1024):
        clean = np.pad(scene, [(0, 0), (0, side - 162), (0, side - 162)], "symmetric")
        with tempfile.TemporaryDirectory() as folder:
            noisy = np.array([rng.poisson(plane / 2) * 4 + 100 for plane in clean], np.uint16)
            tifffile.imwrite(Path(folder, "a.tif"), noisy, imagej=True, metadata={"axes": "ZYX"})
            del clean, noisy
            taken, memory = run([*COMMAND, "a.tif", "--joint", "Z", "--fast", *FLAGS], folder)
        seconds.append(taken)
        print(f"64×{side}×{side}: {taken:.0f} s, {memory:.2f} GiB", flush=True)
    print(f"10 times the voxels take {seconds[1] / seconds[0]:.1f} times the time")


PARTS = {"regret": regret, "bm4d": beside_bm4d, "scale": scale}
FLAGS = [word for word in sys.argv[1:] if word.startswith("--")]  # such as --denoiser=blend
tune(np.random.default_rng(0).normal(size=(8, 16, 16)), 1, denoiser="blend", joint="Z", fast=True)
for part in [word for word in sys.argv[1:] if word not in FLAGS] or PARTS:
    PARTS[part]()
