"""The simple denoisers, tuned by us and by scikit-image's `calibrate_denoiser`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import Array, best_by_truth, clean_images, psnr
from own_denoisers import dct_threshold, rounded_blur
from peers import calibrated

from denoise_tune import tune
from denoise_tune.denoisers.protocol import Denoiser
from denoise_tune.denoisers.table import BUILT_IN, built_in

GREY = list(clean_images("set12_*").values())
rng = np.random.default_rng(6)
NOISY = {sigma: [rng.normal(clean, sigma) for clean in GREY] for sigma in (15, 25, 50)}


def as_function(denoiser: Denoiser, sigma: float) -> Callable[..., Array]:
    def denoise(image: Array, strength: float) -> Array:
        params = {denoiser.strength: strength, **denoiser.defaults(sigma)}
        return next(denoiser.path(np.asarray(image, np.float64)[None], None, [params]))[0]

    return denoise


def searched(denoiser: Denoiser, sigma: float, noisy: Array, clean: Array) -> list[float]:
    """PSNR of the best strength, of ours, and of the peer's parameters and function."""
    denoise, strengths = as_function(denoiser, sigma), denoiser.strengths(sigma)
    if denoiser.name == "median":
        grid = [1, 3, 5, 7, 9, 11]
        best = max((denoise(noisy, size) for size in grid), key=partial(psnr, clean=clean))
    else:
        grid = list(strengths.guess * np.geomspace(1 / 3, 3, 13))
        best = best_by_truth(partial(denoise, noisy), clean, strengths.guess)
    ours = tune(noisy, sigma, denoiser=denoiser.name, fast=True).image
    chosen, blind = calibrated(denoise, noisy, {"strength": grid})
    return [psnr(image, clean) for image in (best, ours, chosen, blind(noisy))]


def own(
    g: Callable[..., Array], grid: dict[str, Any], sigma: float, noisy: Array, clean: Array
) -> list[float]:
    (values,) = grid.values()
    best = max((g(noisy, value) for value in values), key=partial(psnr, clean=clean))
    ours = tune(noisy, sigma, denoiser=g, grid=grid, fast=True, workers=-1).image
    chosen, blind = calibrated(g, noisy, grid)
    return [psnr(image, clean) for image in (best, ours, chosen, blind(noisy))]


def show(name: str, sigma: int, measure: Callable[[Array, Array], list[float]]) -> None:
    best, *others = np.mean(list(map(measure, NOISY[sigma], GREY)), axis=0)
    print(
        f"{name:14}{sigma:3}{best:8.2f}" + "".join(f"{best - db:12.3f}" for db in others),
        flush=True,
    )


print("Mean regret, dB  σ    best        ours  peer's choice  peer's function")
for name in (
    name for name in BUILT_IN if name not in ("patches", "components", "blend")
):  # which have their own
    for sigma in NOISY:
        show(name, sigma, partial(searched, built_in(name), sigma))
for sigma in NOISY:
    thresholds = {"threshold": sigma * np.linspace(1, 5, 17)}
    show("DCT threshold", sigma, partial(own, dct_threshold, thresholds, sigma))
    show(
        "rounded blur",
        sigma,
        partial(own, rounded_blur, {"width": np.geomspace(0.4, 2.5, 16)}, sigma),
    )
