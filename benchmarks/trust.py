"""Flux, the error map, repairs and Rician noise, each against a known truth and with no σ given.

python benchmarks/trust.py [flux] [errors] [spikes] [stripes] [alarms] [rician]
"""

import sys

import numpy as np
from common import DATA, clean_images, psnr, real_pairs
from measuring import (
    apertures,
    bleaching_time,
    block_means,
    magnitude,
    phantom,
    spot_field,
    with_spikes,
)
from scipy.ndimage import gaussian_filter
from volume_scenes import stent

from denoise_tune import estimate_noise, tune
from denoise_tune.image.intake import as_image
from denoise_tune.image.region import Region
from denoise_tune.image.source import Source
from denoise_tune.repair.survey import corrections_for, look_for_faults, strongest

PHOTOGRAPHS = {name: image[:256, :256] for name, image in clean_images("set12_*").items()}


def flux():
    rng, peaks = np.random.default_rng(1501), (2, 3, 10)
    cases = [(name, (256, 256), None) for name in ("fused-lasso", "blend", "gaussian")]
    for denoiser, shape, joint in [*cases, ("fused-lasso", (22, 110, 110), "Z")]:
        clean, centres = spot_field(rng, shape, peaks)
        noisy, scores = rng.normal(clean, 1), []
        for keep in (False, True):
            tuning = tune(noisy, denoiser=denoiser, joint=joint, keep_flux=keep, fast=True)
            # Against the noisy image's sums, which are unbiased and share the result's noise.
            insides = (apertures(shape, centres[at::3]) for at in range(3))
            kept = [
                f"{1 + (tuning.image - noisy)[at].sum() / clean[at].sum():.0%}" for at in insides
            ]
            scores.append(psnr(tuning.image, clean))
            print(
                f"{denoiser}, {joint=}, {keep=}: spots of 2, 3 and 10σ keep {kept}; "
                f"planted ones {tuning._fit.flux_kept():.0%}; {scores[-1] - scores[0]:+.2f} dB",
                flush=True,
            )
    clean, centres = spot_field(rng, (160, 160), [4])
    film = rng.normal(np.exp(-np.arange(40) / 15)[:, None, None] * clean, 1)
    inside = apertures(clean.shape, centres, 6)
    print(f"bleaching time of 15 frames, in the noisy film: {bleaching_time(film, inside):.1f}")
    for joint, keep in ((None, False), (None, True), ("T", True)):
        result = tune(film, joint=joint, keep_flux=keep, fast=True).image
        print(
            f"  joint={joint}, keep_flux={keep}: {bleaching_time(result, inside):.1f}", flush=True
        )


def errors():
    for denoiser, sigmas in {"fused-lasso": (15, 25, 50), "blend": (25,)}.items():
        for sigma in sigmas:
            found = []
            for number, clean in enumerate(PHOTOGRAPHS.values()):
                noisy = np.random.default_rng(number).normal(clean, sigma)
                tuning = tune(noisy, denoiser=denoiser, fast=True)
                ours, true = (
                    block_means(tuning.error_map() ** 2),
                    block_means((tuning.image - clean) ** 2),
                )
                found.append(
                    [np.corrcoef(ours.ravel(), true.ravel())[0, 1], ours.mean() / true.mean()]
                )
            (mean, ratio), (least, _) = np.mean(found, axis=0), np.min(found, axis=0)
            print(
                f"{denoiser}, σ = {sigma}: correlation {mean:.2f}, least {least:.2f}; "
                f"mean square {ratio:.2f} times the true one",
                flush=True,
            )


def repaired(noisy, kind):
    source = Source(as_image(noisy))
    mended = source.corrected(corrections_for(source, [kind], strongest(estimate_noise(noisy))))
    return mended.read(Region.whole(0, source.shape))[0]


def spikes():
    rng = np.random.default_rng(1502)
    stars = spot_field(rng, (256, 256), 10 * np.geomspace(3, 3000, 9), width=1.2)[0]
    for name, scenes in {"stars": [stars], "photographs": PHOTOGRAPHS.values()}.items():
        left, others = [], 0
        for clean in scenes:
            noisy = rng.normal(clean, 10)
            spiked, at = with_spikes(rng, noisy, 200, (100, 500))
            result = repaired(spiked, "hot-pixels")
            left.append(
                np.sum(((result - noisy) * np.sign(spiked - noisy))[at])
                / np.abs(spiked - noisy).sum()
            )
            others += np.count_nonzero((result != noisy) & ~at)
        print(f"{name}: {1 - np.mean(left):.1%} of the spikes goes; {others} other pixels change")


def stripes():
    rng = np.random.default_rng(1503)
    blobs = gaussian_filter(rng.normal(size=(512, 512)), 20)
    scenes = {
        "stars": [spot_field(rng, (512, 512), [30, 100, 300], spacing=40)[0]],
        "smooth blobs": [30 * blobs / blobs.std()],
        "a straight edge": [100.0 * (np.indices((512, 512))[1] > 200)],
        "photographs": PHOTOGRAPHS.values(),
    }
    for name, images in scenes.items():
        left = []
        for clean in images:
            offsets, noisy = rng.normal(0, 10, clean.shape[1]), rng.normal(clean, 10)
            left.append(
                (repaired(noisy + offsets, "stripes") - noisy).mean(axis=0).std() / offsets.std()
            )
        print(
            f"{name}: {np.mean(left):.0%} of the stripes is left, at most {max(left):.0%}",
            flush=True,
        )


def alarms():
    rng = np.random.default_rng(1504)
    images = {pair.name: pair.noisy for kind in ("real", "camera") for pair in real_pairs(kind)}
    images |= {
        f"{name}, σ = {s}": as_image(rng.normal(c, s))
        for name, c in PHOTOGRAPHS.items()
        for s in (2, 10)
    }
    for name, image in images.items():
        noise = estimate_noise(image)
        if (faults := look_for_faults(Source(image), strongest(noise))).kinds:
            print(f"{name}: {noise.kind}, {faults}")
    print(f"of {len(images)} images with no added faults")


def rician():
    rng = np.random.default_rng(1505)
    slab = stent(DATA, np.s_[:, 64]).clip(0, 60) * 4
    for name, clean in {"phantom": phantom(), "CT slice": slab * (slab > 10)}.items():
        for sigma in (10, 20, 35):
            tuning = tune(magnitude(rng, clean, sigma), noise="rician", fast=True)
            error = np.mean((tuning.image - clean) ** 2)
            print(
                f"{name}, σ = {sigma}: {tuning.noise.kind}, {tuning.noise.sigma:.2f}; background "
                f"{tuning.image[clean == 0].mean() / sigma:.2f}σ; error {error**0.5:.2f}, "
                f"estimated {tuning.error:.2f}",
                flush=True,
            )


PARTS = {part.__name__: part for part in (flux, errors, spikes, stripes, alarms, rician)}
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
