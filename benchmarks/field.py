"""The scoreboard: real exposures from 15 instruments, judged by their own repeats.

python benchmarks/field.py [frame] [film] [default] [best] [CASE...]

`frame` denoises the first exposure, and `film` all of them as one film. A result's true squared
error is its distance from the mean of the other exposures, less their own variance. A film is
judged on all its frames, and may not join time, since that would mix the judges into the result.
Regret is against the plain fused lasso at the λ that those exposures would choose.
"""

import json
import sys
from dataclasses import dataclass
from functools import cache

import numpy as np
from common import DATA, oracle

from denoise_tune import tune

FOLDER = DATA / "field"
HARM = 0.5  # dB


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    frames: np.ndarray
    axes: str

    @property
    def variance(self):
        return float(np.var(self.frames, axis=0, ddof=1, dtype=float).mean())

    def others(self, count):
        """For each of the first frames, the mean of the rest."""
        return (self.frames.sum(axis=0, dtype=float) - self.frames[:count]) / (len(self.frames) - 1)

    def true_error(self, results):
        distance = np.mean((results - self.others(len(results))) ** 2)
        return max(distance - self.variance / (len(self.frames) - 1), 1e-3 * self.variance) ** 0.5

    @cache  # noqa: B019
    def least_error(self, count):
        pairs = zip(self.frames[:count].astype(float), self.others(count), strict=True)
        return self.true_error([oracle(*pair, is_stack=self.axes == "ZYX") for pair in pairs])


def cases(names=()):
    for name, about in json.loads((FOLDER / "manifest.json").read_text()).items():
        if (path := FOLDER / f"{name}.npz").exists() and name in (names or [name]):
            yield Case(name, np.load(path)["frames"], about["axes"])


def score(case, *, as_film, best):
    """Gain and regret in dB; the stated error over the true one; if its range holds; its width."""
    if as_film:
        joint = ("Z" if "Z" in case.axes else "YX") if best else None
        tuning = tune(case.frames, axes=f"T{case.axes}", best=best, joint=joint, fast=True)
    else:
        tuning = tune(case.frames[0], axes=case.axes, best=best, fast=True)
    results = tuning.image if as_film else tuning.image[None]
    true, before = case.true_error(results), case.true_error(case.frames[: len(results)])
    gain, regret = 20 * np.log10([before / true, true / case.least_error(len(results))])
    low, high = tuning.error_range
    return gain, regret, tuning.error / true, low <= true <= high, high / (low or np.nan)


def main(words):
    chosen = [
        [w for w in both if w in words] or both for both in (["frame", "film"], ["default", "best"])
    ]
    columns = [(given, method) for given in chosen[0] for method in chosen[1]]
    print(f"{'':19}" + "".join(f"| {', '.join(each):29}" for each in columns))
    print(f"{'':19}" + "| gain regret stated holds span" * len(columns))
    rows = []
    for case in cases([word for word in words if word not in (*chosen[0], *chosen[1])]):
        rows.append([score(case, as_film=a == "film", best=b == "best") for a, b in columns])
        cells = (
            f"|{g:5.1f} {r:6.2f} {s:6.2f} {'yes' if h else 'NO':>5} {w:4.1f} "
            for g, r, s, h, w in rows[-1]
        )
        print(f"{case.name:19}{''.join(cells)}", flush=True)
    for column, (gain, regret, _, holds, width) in zip(
        columns, np.transpose(rows, (1, 2, 0)), strict=True
    ):
        print(
            f"{', '.join(column)}: mean gain {gain.mean():.2f} dB, regret {regret.mean():.2f}; "
            f"{np.sum(gain < -HARM)} harmed; the range holds in {holds.sum():.0f} of {len(rows)}, "
            f"and spans a factor of {np.nanmedian(width):.2f} in the median"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
