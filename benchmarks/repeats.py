"""Two exposures of each real microscope field, and a tomogram's two halves.

The mean of 50 exposures is noisy itself, so the true error is also measured without it: two further
exposures Y₃ and Y₄ make (x − Y₃)(x − Y₄) an unbiased measure of the squared error of x.
"""

import hard_noises as hard
import numpy as np
from scipy.ndimage import gaussian_filter

from denoise_tune import tune

rows = []
for name, exposures, average in hard.microscope_fields():
    truth = hard.fitted(average, np.mean(exposures[:2], axis=0))
    tuning = tune(exposures[0], repeats=exposures[1:2], truth=truth, fast=True)
    true, clean = hard.rms(tuning.image - truth), np.nan
    if len(exposures) > 3:
        levels = [np.polyfit(truth.ravel(), each.ravel() * 1.0, 1) for each in exposures[2:]]
        third, fourth = ((y - b) / a for y, (a, b) in zip(exposures[2:], levels, strict=True))
        clean = np.sqrt(np.mean((tuning.image - third) * (tuning.image - fourth)))
    regret = 20 * np.log10(true / hard.rms(tuning.image_for("true") - truth))
    rows.append([regret, abs(tuning.error / true - 1), abs(tuning.error / clean - 1)])
    print(
        f"{name:24}regret {regret:.2f} dB; said {tuning.error:.2f}, true {true:.2f} or {clean:.2f}"
    )
regrets, by_average, by_exposures = np.transpose(rows)
print(
    f"Mean regret {regrets.mean():.2f} dB. The stated error is {np.median(by_average):.1%} off in "
    f"the median by the average, and {np.nanmedian(by_exposures):.1%} by further exposures."
)

case = hard.case("tomogram")
noisy, truth = case["noisy"], case["truth"]
gaussian = max(hard.gain(gaussian_filter(noisy, w), noisy, truth) for w in np.arange(0.5, 2.5, 0.1))
best = tune(case["halves"], axes="TZYX", repeats="T", best=True).image
print(f"tomogram from its halves: {hard.gain(best, noisy, truth):.1f} dB, Gaussian {gaussian:.1f}")
