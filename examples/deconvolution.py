"""Choose how many iterations of Richardson-Lucy to run, with no sharp image to judge by.

A risk estimate measures the distance to the mean of the data, which is the *blurred* scene. So the
function to tune is "deconvolve, then blur again".
"""

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

from denoise_tune import Noise, tune

WIDTH, PHOTONS = 2.0, 400
COUNTS = [2, 4, 8, 16, 32, 64, 128]


def blur(image):
    return gaussian_filter(image, WIDTH)


def deconvolve(image, iterations):
    image = image.clip(1e-6)
    estimate = np.full(image.shape, image.mean())
    for _ in range(iterations):
        estimate = estimate * blur(image / blur(estimate))
    return estimate


def deconvolve_and_blur(image, iterations):
    return blur(deconvolve(image, iterations))


sharp = PHOTONS * (0.05 + data.camera()[60:252, 160:352] / 255)
noisy = np.random.default_rng(0).poisson(blur(sharp)).astype(float)

for function in (deconvolve, deconvolve_and_blur):
    tuning = tune(noisy, noise=Noise.poisson_gaussian(1), denoiser=function, grid=COUNTS, fast=True)
    print(f"Tuning {function.__name__} chooses {tuning.params['iterations']} iterations.")

for count in COUNTS:
    error = np.sqrt(np.mean((deconvolve(noisy, count) - sharp) ** 2))
    print(f"{count:4} iterations leave an error of {error:.1f} against the sharp scene.")
