"""Whether what people measure survives. All noise is simulated, but for the diffusion scan's.

python benchmarks/survival.py [PART...]
"""

import sys

import hard_noises as hard
import numpy as np
from common import DATA, clean_images
from measuring import apertures, spot_field

from denoise_tune import read_image, tune

SCENE = clean_images("set12_05*")["set12_05"]


def stated(tuning, truth):
    true = hard.rms(tuning.image - truth)
    return f"stated {tuning.error:.3g} for a true {true:.3g} ({tuning.error / true - 1:+.0%})"


def repeats(rng):
    rays = 1000.0 * (rng.random((2, *SCENE.shape)) < 0.01) * rng.random((2, *SCENE.shape))
    for name, (exposures, truth) in {
        "speckle of one look": (SCENE * rng.exponential(size=(2, *SCENE.shape)), SCENE),
        "1% of cosmic rays": (rng.normal(SCENE, 15, rays.shape) + rays, SCENE + 5),
        "σ = 15 and 35": (rng.normal([SCENE] * 2, [[[15]], [[35]]]), SCENE),
        "one very dim in four": (rng.poisson(np.multiply.outer([1, 1, 1, 0.08], SCENE)), SCENE),
    }.items():
        tuning = tune(exposures, repeats="T", fast=True)
        truth = truth * tuning.image.mean() / truth.mean()
        print(f"{name}: {stated(tuning, truth)}")


def diffusion(rng):
    scan = read_image(DATA / "field/diffusion.nii.gz")
    b, directions = (np.loadtxt(DATA / f"field/diffusion.{end}") for end in ("bval", "bvec"))
    noisy = np.moveaxis(scan.pixels, scan.axes.index("T"), -1).astype(float)
    brain = noisy[..., 0] > 1.5 * noisy[..., 0].mean()
    x, y, z = directions
    design = -b[:, None] * np.column_stack([x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z])

    def anisotropy(series):
        fit = np.linalg.lstsq(np.column_stack([design, b**0]), np.log(series[brain].clip(1)).T)[0]
        values = np.linalg.eigvalsh(fit[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]].T).clip(1e-9)
        return np.mean(np.sqrt(1.5 * values.var(axis=1) / np.mean(values**2, axis=1)))

    from dipy.denoise.localpca import mppca

    theirs = anisotropy(np.nan_to_num(mppca(noisy, mask=brain)))
    for options in ({"best": True}, {"denoiser": "components", "joint": "TZ"}):
        tuning = tune(scan, fast=True, **options)
        result = np.moveaxis(tuning.image, scan.axes.index("T"), -1)
        removed = (noisy - result)[brain][:, 1:]
        print(
            f"{options}: joined {tuning._fit.treatment.axes.joint!r}; anisotropy "
            f"{anisotropy(result) / theirs - 1:+.1%} from mppca's; the mean of what was removed is "
            f"{removed.mean(axis=1).std() * 20**0.5 / removed.std():.2f} times that of noise; "
            f"{len(tuning.warnings)} warning(s)"
        )


def spots(rng):
    for name, peaks in {"alone": [3], "among brighter ones": [3, 2, 10]}.items():
        clean, centres = spot_field(rng, (256, 256), peaks)
        noisy, inside = rng.normal(clean, 1), apertures(clean.shape, centres[:: len(peaks)])
        result = tune(noisy, best=True).image
        kept = 1 + (result - noisy)[inside].sum() / clean[inside].sum()
        print(
            f"spots of 3σ, {name}, keep {kept:.0%}; gain {hard.gain(result, noisy, clean):.1f} dB"
        )


def flash(rng):
    disc = np.hypot(*np.ogrid[-32:32, -32:32]) < 5
    clean = np.repeat([SCENE[100:164, 100:164]], 32, axis=0)
    clean[15] += 30 * disc
    noisy = rng.normal(clean, 20)
    for joint in ("T", "auto"):
        result = tune(noisy, joint=joint, fast=True).image
        height = (result[15] - result[8:13].mean(axis=0))[disc].mean() / 30
        print(f"a flash keeps {height:.0%} with joint={joint}")


def stars(rng):
    truth = 50 + spot_field(rng, (256, 256), np.geomspace(20, 5000, 9))[0]
    tuning = tune(rng.poisson(truth), fast=True)
    print(f"stars: gain {tuning.noise.gain:.2f} for a true 1; {stated(tuning, truth)}")


def squares(rng):
    noisy, truth, mask = map(hard.case("squares").get, ("noisy", "truth", "mask"))
    for best in (False, True):
        result = tune(noisy, best=best, fast=True).image
        gains = (hard.gain(result[at], noisy[at], truth[at]) for at in (mask, ~mask))
        print(
            "{}: {:.1f} dB in the noisy squares, {:.1f} elsewhere".format(
                "best" if best else "default", *gains
            )
        )


def phase(rng):
    noisy, truth = map(hard.case("phase").get, ("noisy", "truth"))
    near = np.abs(truth) > 2.6
    for best in (False, True):
        tuning = tune(noisy, best=best, fast=True)
        before, after = (np.angle(np.exp(1j * (each - truth))) for each in (noisy, tuning.image))
        gains = (hard.gain(after[at], before[at], 0) for at in (near, ~near))
        print(
            "phase: {:.1f} dB near the wraps, {:.1f} elsewhere;".format(*gains),
            f"stated {tuning.error:.3g} for {hard.rms(after):.3g}",
        )


def mosaic(rng):
    for name, clean in clean_images("kodak_*").items():
        site = (np.indices(clean.shape[:2]) % 2).sum(axis=0)[..., None]
        truth = np.take_along_axis(clean * [0.5, 1, 0.6], site, axis=2)[..., 0]
        noisy = rng.normal(truth, 2)
        tuning = tune(noisy, fast=True)
        print(f"mosaic of {name}, σ = 2: {hard.gain(tuning.image, noisy, truth):+.1f} dB")


def pin(rng):
    noisy, truth = map(hard.case("sinogram").get, ("noisy", "truth"))
    profile = truth.mean(axis=0)
    own = np.zeros(len(profile))
    own[76:85] = profile[76:85] - np.linspace(profile[76], profile[84], 9)
    stripes, grain = (noisy - truth).mean(axis=0).std(), (noisy - truth).std(axis=0).mean()
    for share in (1, 0.5, 0.3):
        kept, clean = [], truth - (1 - share) * own
        for _ in range(6):
            given = rng.normal(clean + rng.normal(0, stripes, len(own)), grain)
            result = tune(given, repair="stripes", fast=True).image
            kept.append(1 + (result - clean).mean(axis=0) @ own / (share * own @ own))
        print(f"a pin of {share:.0%} of the reference height keeps {np.mean(kept):.0%}")


PARTS = {
    f.__name__: f for f in (repeats, diffusion, spots, flash, stars, squares, phase, mosaic, pin)
}
if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part](np.random.default_rng(30))
