"""Tuning, ranking and judging other people's denoisers, with no σ given.

python benchmarks/referee.py [search] [ranking] [exposure] [cost]
"""

import sys
import time
from functools import partial
from unittest import mock

import cv2
import field
import numpy as np
from common import DATA, clean_images, real_pairs
from noises import eight_bit
from scipy import ndimage
from skimage.restoration import calibrate_denoiser

from denoise_tune import Program, Range, judge, make_probe, read_image, tune
from denoise_tune.risk.estimators import Truth

MIDDLE = np.s_[128:384, 128:384]


def cases():
    """The kind, the noisy picture, a truth, and the variance of that truth's own noise."""
    rng = np.random.default_rng(0)
    for at, clean in enumerate(clean_images("*").values()):
        yield (
            "simulated",
            eight_bit(rng.normal(clean[:256, :256], (8, 15, 25)[at % 3])),
            clean[:256, :256],
            0,
        )
    for kind in ("real", "camera"):
        for pair in real_pairs(kind):
            part = MIDDLE if len(pair.truth) >= 512 else np.s_[:, :]
            yield kind, pair.noisy.pixels[part], pair.truth[part], 0
    for case in field.cases():
        if case.axes in ("YX", "YXS") and len(case.frames) > 2:
            yield "field", case.frames[0], case.others(1)[0], case.variance / (len(case.frames) - 1)


def error(result, truth, own):
    return max(np.mean((result - truth) ** 2) - own, 0.02 * own)


def axes_of(image):
    return "YXS"[: image.ndim]


def bilateral(image, colour, space, kept):
    smooth = cv2.bilateralFilter(np.float32(image), 9, colour, space)
    return kept * image + (1 - kept) * smooth


def by_kind(rows, describe):
    for kind in (*dict.fromkeys(row[0] for row in rows), "all"):
        own = [row[1:] for row in rows if kind in (row[0], "all")]
        print(f"{kind:10}{len(own):3} cases: {describe(*np.transpose(own))}")


def search():
    rows = []
    for kind, noisy, truth, own in cases():
        sigma = error(noisy, truth, own) ** 0.5
        grid = {"colour": Range(sigma / 2, 30 * sigma), "space": Range(0.4, 6), "kept": Range(0, 1)}
        run = partial(tune, noisy, axes=axes_of(noisy), denoiser=bilateral, grid=grid, native=True)
        ours = run().image
        with mock.patch("denoise_tune.tuning.search.plan.Twin", Truth):
            told = run(truth=truth).image
        rows.append([kind, 10 * np.log10(error(ours, truth, own) / error(told, truth, own))])
    by_kind(
        rows, lambda lost: f"regret {lost.mean():.2f} dB in the mean, {lost.max():.2f} at worst"
    )


def candidates(sigma):
    def each(function):
        return lambda image: function(np.float32(image))

    found = {
        f"blur {w}": partial(cv2.GaussianBlur, ksize=(0, 0), sigmaX=w) for w in (0.6, 1, 1.6, 3)
    }
    found |= {f"median {n}": partial(cv2.medianBlur, ksize=n) for n in (3, 5)}
    for colour, space in ((2, 1.2), (2, 3), (4, 1.2), (4, 3), (8, 1.2), (8, 3)):
        found[f"bilateral {colour} {space}"] = partial(
            bilateral, colour=colour * sigma, space=space, kept=0
        )
    return {name: each(function) for name, function in found.items()}


def ranking():
    rows = []
    for kind, noisy, truth, own in cases():
        named = candidates(error(noisy, truth, own) ** 0.5)
        probe = make_probe(noisy, axes=axes_of(noisy)).pixels
        found = judge(noisy, {name: g(probe) for name, g in named.items()}, axes=axes_of(noisy))
        true = {name: 10 * np.log10(error(g(noisy), truth, own)) for name, g in named.items()}
        true["input"] = 10 * np.log10(error(noisy, truth, own))
        holds = [
            r.behind[0] <= true[r.name] - true[found[0].name] <= r.behind[1] for r in found[1:]
        ]
        _, (tried, losses) = calibrate_denoiser(
            np.float32(noisy), lambda y, g: g(y), {"g": list(named.values())}, extra_output=True
        )
        peer = list(named)[list(named.values()).index(tried[np.argmin(losses)]["g"])]
        near = [true[name] - min(true.values()) <= 0.2 for name in (found[0].name, peer)]
        rows.append([kind, *near, np.mean(holds)])
    by_kind(
        rows,
        lambda ours, peer, holds: (
            f"winner within 0.2 dB in {ours.sum():.0f} "
            f"(calibrate_denoiser {peer.sum():.0f}); `behind` holds in {holds.mean():.0%}"
        ),
    )


def exposure():
    """The second exposure judges, and the further ones give the true error."""
    off = []
    for case in field.cases():
        if case.axes in ("YX", "YXS") and len(case.frames) > 3:
            first, second, *rest = case.frames
            results = {
                w: ndimage.gaussian_filter(1.0 * first, w, axes=(0, 1)) for w in (0.4, 0.7, 1)
            }
            own = np.var(rest, axis=0, ddof=1, dtype=float).mean() / len(rest)
            for row in judge(first, results, repeats=[second], axes=case.axes):
                result = first if row.name == "input" else results[float(row.name)]
                off.append(abs(row.error / error(result, np.mean(rest, axis=0), own) ** 0.5 - 1))
    print(
        f"By a second exposure, {len(off)} errors are {np.median(off):.1%} off in the median, and "
        f"{np.mean(np.less(off, 0.05)):.0%} of them within 5%"
    )


def cost():
    photo = read_image(sorted((DATA / "photos").glob("*.jpg"))[0]).pixels
    program = Program(
        "ffmpeg -i {input} -vf format=gbrp,gblur=sigma={a}:sigmaV={b}:steps={n} {output}"
    )
    grid = {"a": Range(0.3, 4), "b": Range(0.3, 4), "n": [1, 2, 3]}

    def blur(plane, a, b, n):
        return cv2.GaussianBlur(plane, (4 * n + 1,) * 2, a, sigmaY=b)

    def timed(function, spent, *arguments, **params):
        start = time.perf_counter()
        result = function(*arguments, **params)
        spent.append(time.perf_counter() - start)
        return result

    for image in (photo[:256, :256], photo, np.tile(photo, (3, 3, 1))[:4000, :6000]):
        runs, calls, whole, run = [], [], [], Program.__call__
        with mock.patch.object(Program, "__call__", lambda *a: timed(run, runs, *a)):  # noqa: B023
            timed(lambda y: tune(y, axes="YXS", denoiser=program, grid=grid).error, whole, image)
        tune(image, axes="YXS", denoiser=partial(timed, blur, calls), grid=grid).error  # noqa: B018
        print(
            f"{image[..., 0].size / 1e6:4.1f} megapixels: {len(runs)} runs of a program, and "
            f"{whole[0] - sum(runs):.1f} s of our own; {len(calls)} calls of a function of planes"
        )


PARTS = {"search": search, "ranking": ranking, "exposure": exposure, "cost": cost}
for part in sys.argv[1:] or PARTS:
    PARTS[part]()
