"""Our speed and memory as ratios to our peers', measured side by side on a quiet machine.

python benchmarks/speed.py [solve] [volume] [flat] [tune] [growth] [shapes] [command] [compile]

prox_tv is no dependency. On Debian: apt install liblapacke-dev libopenblas-dev; pip install prox_tv
"""

import os
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import volume_scenes
from common import DATA, Array, median_seconds, psnr
from noises import eight_bit
from processes import COMMAND, run
from skimage import data, restoration

from denoise_tune import estimate_noise, fused_lasso, read_image, tune, write_image
from denoise_tune.image.layout import OPPONENT

SIGMA = 0.1


def noisy_camera(height: int = 512, width: int = 512) -> Array:
    """Larger sizes repeat the picture, so that each pixel is as much work."""
    clean = np.pad(data.camera() / 255, [(0, height - 512), (0, width - 512)], "symmetric")
    return np.random.default_rng(0).normal(clean, SIGMA)


def compare(
    work: str, ours: Callable[[], object], theirs: Callable[[], object], repeats: int = 5
) -> None:
    mine, other = median_seconds(ours, theirs, repeats=repeats)
    print(
        f"{work:48}{mine:8.3f} s against {other:7.3f} s: {other / mine:5.2f} times as fast",
        flush=True,
    )


def solve() -> None:
    import prox_tv

    noisy = noisy_camera()
    for strength in (0.2, 0.7, 3, 10):
        works = (partial(f, noisy, strength * SIGMA) for f in (fused_lasso, prox_tv.tv1_2d))
        compare(f"one solve at λ = {strength}σ, prox_tv", *works)
    detailed = np.random.default_rng(0).normal(data.gravel() / 255, SIGMA)
    chroma = (
        read_image(DATA / "photos/canon5d2_iso6400.jpg").pixels[400:912, 800:1312] @ OPPONENT[1]
    )
    for name, image, lam in (("gravel at 0.7σ", detailed, 0.7 * SIGMA), ("real chroma", chroma, 7)):
        compare(
            f"{name}, prox_tv", *(partial(f, image, lam) for f in (fused_lasso, prox_tv.tv1_2d))
        )


def volume() -> None:
    """Chambolle's iterations stop once they reach our PSNR, or all but their own best."""
    clean = volume_scenes.stent(DATA, np.s_[64:192])
    noisy = np.random.default_rng(0).normal(clean, 25)
    tuned = tune(noisy, 25, joint="Z", fast=True)
    ours = partial(fused_lasso, noisy, (tuned.params["lam_depth"], tuned.lam, tuned.lam))
    level, best = psnr(ours(), clean), (-np.inf,)

    def theirs(weight: float, iterations: int, part: slice = slice(None)) -> Array:
        return restoration.denoise_tv_chambolle(noisy[part], weight, 0, iterations)

    slab = np.s_[56:72]
    weight = max((14, 17, 20, 24, 28), key=lambda w: psnr(theirs(w, 60, slab), clean[slab]))
    for iterations in (10, 15, 22, 33, 50, 75):
        earlier, best = best[0], (psnr(theirs(weight, iterations), clean), iterations)
        if best[0] >= level or best[0] < earlier + 0.05:
            break
    print(f"128³: ours {level:.2f} dB; Chambolle's {best[0]:.2f} dB after {best[1]} iterations")
    compare("one solve at 128³, denoise_tv_chambolle", ours, partial(theirs, weight, best[1]), 1)


def flat() -> None:
    import prox_tv

    """Pure noise at this λ has groups of every size, which is the solver's hardest case."""
    noise = np.random.default_rng(0).normal(size=(2200, 2200))
    compare(
        "pure noise at 2200², λ = 1.5σ, prox_tv",
        *(partial(f, noise, 1.5) for f in (fused_lasso, prox_tv.tv1_2d)),
        1,
    )


def tuning() -> None:
    noisy = noisy_camera()

    def calibrate() -> Array:
        weights = {"weight": np.arange(1, 21) / 100}
        return restoration.calibrate_denoiser(noisy, restoration.denoise_tv_chambolle, weights)(
            noisy
        )

    compare(
        "tune(fast=True), calibrate_denoiser", partial(tune, noisy, SIGMA, fast=True), calibrate
    )
    compare("default tune, calibrate_denoiser", partial(tune, noisy, SIGMA), calibrate)
    compare(
        "default tune on 2 cores, on 1", *(partial(tune, noisy, SIGMA, workers=n) for n in (2, 1))
    )
    measuring, whole = median_seconds(partial(estimate_noise, noisy), partial(tune, noisy))
    print(f"estimating the noise: {measuring / whole:.1%} of a default tune")


def growth() -> None:
    images = noisy_camera(1000, 1000), noisy_camera(2500, 4000)
    works = {
        "fused_lasso": partial(fused_lasso, lam=0.7 * SIGMA),
        "tune": partial(tune, sigma=SIGMA),
    }
    for name, work in works.items():
        small, large = median_seconds(*(partial(work, image) for image in images), repeats=3)
        peaks = []
        for image in images:
            tracemalloc.start()
            work(image)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        print(
            f"{name} from 1 to 10 megapixels: {small:.2f} to {large:.2f} s, {large / small:.1f} "
            f"times the time and {peaks[1] / peaks[0]:.1f} times the memory",
            flush=True,
        )


def compiling() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_image(Path(folder, "a.png"), eight_bit(255 * noisy_camera()[:96, :96]))
        os.environ["NUMBA_CACHE_DIR"] = folder
        for flags in (["--fast"], ["--fast", "--best"]):
            first, again = (run([*COMMAND, "a.png", *flags], folder)[0] for _ in range(2))
            print(f"compiling for {' '.join(flags)}: {first - again:.0f} s")
        del os.environ["NUMBA_CACHE_DIR"]


def shapes() -> None:
    import prox_tv

    down, across = np.indices((1024, 1024))
    turns = np.hypot(down - 512, across - 512) / 4 + np.arctan2(down - 512, across - 512)
    scenes = {
        "noise": 0.0 * down,
        "ramp": (down + across) / 2046,
        "checkerboard": (down + across) % 2.0,
        "coarse checkerboard": (down // 32 + across // 32) % 2.0,
        "spiral": 1.0 * (np.sin(turns) > 0),
        "one row": np.linspace(0, 1, 1024**2)[None],
    }
    (theirs,) = median_seconds(
        partial(prox_tv.tv1_2d, noisy_camera(1024, 1024), 0.7 * SIGMA), repeats=3
    )
    print(f"prox_tv on the photograph at 1024²: {theirs:.2f} s")
    for name, clean in scenes.items():
        for kind, sigma in {"noisy": SIGMA, "clean": 0}.items():
            image = np.random.default_rng(0).normal(clean, sigma)
            strengths = 10.0 ** np.r_[-3:0, 0:3.5:0.5]
            works = (partial(fused_lasso, image, strength * SIGMA) for strength in strengths)
            seconds = np.array(median_seconds(*works, repeats=1))
            print(
                f"{f'{name}, {kind}':32}at worst {seconds.max() / theirs:5.2f} times that, "
                f"at λ = {strengths[seconds.argmax()]:.3g}σ",
                flush=True,
            )


def command() -> None:
    compare(
        "--help, import numpy",
        partial(run, [*COMMAND, "--help"]),
        partial(run, [sys.executable, "-c", "import numpy"]),
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scans").mkdir()
        for number in range(16):
            clean = data.camera()[16 * number :, 128:][:192, :192]
            noisy = np.random.default_rng(number).normal(clean, 255 * SIGMA)
            write_image(Path(folder, "scans", f"{number}.png"), eight_bit(noisy))
        works = (partial(run, [*COMMAND, "scans", "--jobs", jobs], folder) for jobs in "21")
        compare("a folder of 16 small files on 2 cores, on 1", *works, repeats=1)


PARTS = {
    "solve": solve,
    "volume": volume,
    "flat": flat,
    "tune": tuning,
    "growth": growth,
    "compile": compiling,
    "shapes": shapes,
    "command": command,
}

tune(noisy_camera(), SIGMA, fast=True)  # compiles the solver, if need be
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
