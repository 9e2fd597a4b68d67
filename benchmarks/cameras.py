"""Regret with no σ on real camera files, and what is done to their nearly clean truths."""

import numpy as np
from common import psnr, real_pairs

from denoise_tune import tune

# One truth that comes back untouched must not carry the mean.
MOST_DB = 60

rows = []
for pair in real_pairs("camera"):
    tuning, clean = (tune(image, fast=True) for image in (pair.noisy, pair.average))
    reached, kept = psnr(tuning.image, pair.truth), psnr(clean.image, pair.average.pixels)
    low, high = (20 * np.log10(255 / end) for end in tuning.error_range[::-1])
    row = [pair.oracle_db - reached, reached - pair.noisy_db, min(kept, MOST_DB)]
    row += [low <= reached <= high, high - low, bool(tuning.warnings), bool(clean.warnings)]
    row += [psnr(tune(pair.noisy, best=True, fast=True).image, pair.truth)]
    rows.append(row)
    print(f"{pair.name:38}regret {row[0]:5.2f}, at {reached:.1f} dB; said {low:.0f} to {high:.0f}")

regret, gain, kept, inside, width, warned, warned_clean, best = np.transpose(rows)
print(
    f"{len(rows)} files: "
    f"mean regret {regret.mean():.2f} dB, worst {regret.max():.2f}; least gain "
    f"{gain.min():.2f} dB; truths come back within {kept.mean():.1f} dB, at worst "
    f"{kept.min():.1f}; {inside.sum():.0f} lie in a range of {np.nanmean(width):.1f} dB; "
    f"{warned.sum():.0f} warn, and {warned_clean.sum():.0f} truths; "
    f"--best reaches {best.mean():.2f} dB"
)
