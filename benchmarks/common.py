"""What the benchmarks share: the reference data, PSNR, and the best λ by the clean image."""

import json
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from denoise_tune import Image, fused_lasso, read_image
from denoise_tune.image.layout import OPPONENT

Array = NDArray[np.float64]

DATA = Path(
    os.environ.get("DENOISE_TUNE_DATA") or Path(__file__).resolve().parents[2] / "shared/data"
)
ORACLE_STEP = 1.03


def clean_images(pattern: str) -> dict[str, Array]:
    paths = sorted((DATA / "clean").glob(pattern))
    if not paths:
        raise SystemExit(f"This benchmark needs the reference images in {DATA / 'clean'}.")
    return {path.stem: read_image(path).pixels.astype(np.float64) for path in paths}


class RealPair(NamedTuple):
    name: str
    noisy: Image
    truth: Array
    noisy_db: float
    oracle_db: float
    average: Image  # the truth as its file holds it


def real_pairs(kind: str = "real") -> Iterator[RealPair]:
    """Each truth is an average of many frames, fitted to the noisy one in gain and offset."""
    folder = DATA / kind
    for name, figures in json.loads((folder / "reference.json").read_text()).items():
        noisy, average = (read_image(*folder.glob(f"{name}_{end}.*")) for end in ("noisy", "truth"))
        truth = np.atleast_3d(average.pixels).astype(np.float64)
        for clean, seen in zip(truth.T, np.atleast_3d(noisy.pixels).T, strict=True):
            clean[:] = np.polyval(np.polyfit(clean.ravel(), seen.ravel(), 1), clean)
        truth = truth.reshape(noisy.pixels.shape)
        yield RealPair(name, noisy, truth, figures["noisy_db"], figures["oracle_db"], average)


def psnr(estimate: Array, clean: Array, peak: float = 255.0) -> float:
    return float(10 * np.log10(peak**2 / max(np.mean((estimate - clean) ** 2), 1e-30)))


def best_by_truth(denoise: Callable[[float], Array], clean: Array, guess: float) -> Array:
    """The output nearest to the clean image, with strengths searched in steps of 3%."""
    errors: dict[int, float] = {}

    def error(step: int) -> float:
        if step not in errors:
            errors[step] = float(np.mean((denoise(guess * ORACLE_STEP**step) - clean) ** 2))
        return errors[step]

    best = 0
    for stride in (16, 4, 1):
        while (step := min((best, best - stride, best + stride), key=error)) != best:
            best = step
    return denoise(guess * ORACLE_STEP**best)


def oracle(noisy: Array, clean: Array, *, is_stack: bool = False) -> Array:
    """The fused lasso at the λ that the clean image would choose, for each opponent plane."""
    if noisy.ndim == 3 and not is_stack:
        return np.dstack([oracle(noisy @ row, clean @ row) for row in OPPONENT]) @ OPPONENT
    guess = 0.5 * float(np.std(noisy - clean))
    return best_by_truth(lambda lam: fused_lasso(noisy, [0] * is_stack + [lam, lam]), clean, guess)


def median_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """Times the works in turn, so that a change in the machine's load hits them all alike."""
    seconds = np.empty((repeats, len(works)))
    for repeat, number in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[number]()
        seconds[repeat, number] = time.perf_counter() - start
    return [float(median) for median in np.median(seconds, axis=0)]
