"""Warnings about the files of a run, which the tuner cannot know of."""

import math
from dataclasses import replace

import numpy as np

from ..image import Image, holds_no_data
from ..image.holes import is_marked
from ..image.source import excerpts
from ..noise.model import Noise
from ..noise.variance import root_mean_square
from ..stages.treatment import Treatment

UNLIKE_SCALE = 3
UNLIKE_GAIN = 1.5
NEXT_TO_NO_GAIN = 0.9  # of the squared error, which is half a decibel
MANY_DEFECTS = 0.005
STANDARD_ERRORS = 5
COMPARED_SAMPLES = 2**17


def about_header_gain(claimed: float | None, measured: Noise) -> list[str]:
    """A header's gain is often in other units, or from before frames were combined."""
    if not (claimed and measured.gain) or 1 / UNLIKE_GAIN < measured.gain / claimed < UNLIKE_GAIN:
        return []
    return [
        f"The header's gain means {claimed:.3g} levels for each photon, but the image shows "
        f"{measured.gain:.3g}. The header was not relied on; --gain imposes a value."
    ]


def about_applied_frames(treatment: Treatment, frames: int) -> list[str]:
    """For a stack other than the one that was tuned."""
    if not (treatment.map and treatment.map.frames):
        return []
    done = (
        "Each frame here got the strength of the frame with its number there"
        if len(treatment.map.frames) == frames
        else "This one has another length, so every frame got the commonest"
    )
    return [
        f"The report's stack had a strength for each frame. {done}. Tune this stack itself if its "
        "noise varies in another way."
    ]


def about_applied_variances(stored: Treatment, suited: Treatment) -> list[str]:
    if not (stored.noise and stored.noise.covariance) or (suited.noise and suited.noise.covariance):
        return []
    return ["The report's variances are for an image of another shape, so their mean was used."]


def about_applied_repeats(tuned_on: int, given: int) -> list[str]:
    if tuned_on == given:
        return []
    return [
        f"The report's strength is for the mean of {tuned_on} exposures, but {given} "
        f"{'was' if given == 1 else 'were'} given here. Give as many, with --repeat, or tune again."
    ]


def about_applied_repair(treatment: Treatment, samples: int) -> list[str]:
    hot_pixels = treatment.facts().get("repaired", {}).get("hot_pixels", 0)
    if hot_pixels < MANY_DEFECTS * samples:
        return []
    return [
        f"{hot_pixels / samples:.1%} of the samples were replaced as hot or dead. They are judged "
        "by the noise of the report's image, so if this one is noisier, tune it itself."
    ]


def about_applied_gain(noisy_risk: float, risk: float) -> list[str]:
    if risk < NEXT_TO_NO_GAIN * noisy_risk:
        return []
    effect = "does next to nothing for" if NEXT_TO_NO_GAIN * risk < noisy_risk else "harms"
    return [
        f"That treatment {effect} this image: its estimated error goes from {noisy_risk**0.5:.4g} "
        f"to {risk**0.5:.4g}. Tune this file by itself."
    ]


def about_truth_units(truth: Image, noisy: Image) -> list[str]:
    """In the same units, image = slope · truth + noise has a slope of 1, whatever the noise."""
    truth, noisy = excerpts(replace(truth, axes=noisy.axes), noisy)
    step = 1 + truth.pixels.size // COMPARED_SAMPLES
    pair = np.array([image.values.flat[::step] for image in (truth, noisy)], np.float64)
    missing = holds_no_data(pair) | is_marked(pair, truth.markers + noisy.markers)
    clean, seen = pair[:, ~missing.any(axis=0)]
    size = root_mean_square(clean)
    if size == 0:
        return []
    slope = float(np.mean(seen * (clean / size))) / size
    error = root_mean_square(seen - slope * clean) / size / math.sqrt(clean.size)
    if 1 / UNLIKE_SCALE < slope < UNLIKE_SCALE or abs(slope - 1) <= STANDARD_ERRORS * error:
        return []
    return [
        f"The truth seems to be in other units: its values run from {clean.min():.5g} to "
        f"{clean.max():.5g}, and the image's from {seen.min():.5g} to {seen.max():.5g}. "
        "The true risk and PSNR mean nothing until it is scaled to match."
    ]
