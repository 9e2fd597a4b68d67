"""A treatment on an image that it was not tuned for."""

from contextlib import suppress
from dataclasses import replace

from ..image import Image
from ..image.source import Source
from ..noise.model import Noise
from ..treatment.treatment import Treatment
from .sample import Sample, take_sample


def suited_to(treatment: Treatment, image: Image) -> tuple[Treatment, Source]:
    """What of the treatment applies to this image, and the image as the treatment sees it."""
    axes, source = treatment.axes, _seen_alike(treatment, image)
    wanted = len(treatment.steps) * (axes.samples if "S" in axes.letters else 1)
    if "C" in axes.letters:  # any number of channels will do, short of a table for each
        wanted = source.channels // source.axes.samples * axes.samples
    wanted = len(treatment.unclip) if any(treatment.unclip) else wanted
    fits = source.channels == wanted and len(source.groups) == len(treatment.steps)
    if not fits or (treatment.opponent and not source.is_rgb):
        raise ValueError(
            f"This treatment is for {'RGB' if treatment.opponent else f'{wanted} channel(s)'}, "
            f"but the image has {source.channels} channel(s)."
        )
    if treatment.map and len(treatment.map.frames) not in (0, source.frames):
        treatment = replace(treatment, map=None, zones=())  # Its frames are another film's.
    if (noise := treatment.noise) and treatment.reads_noise:
        if noise.basis.channels != source.channels:
            raise ValueError(f"This treatment's noise is for {noise.basis.channels} channel(s).")
        if noise.covariance and noise.covariance.covariance.shape != image.pixels.shape:
            treatment = replace(treatment, noise=_without_map(noise, image))
    if repairs := treatment.repairs:
        if repairs.noise.basis.channels != source.channels:
            raise ValueError(f"This repair is for {repairs.noise.basis.channels} channel(s).")
        source = repairs.on(source)
    if any(any(zone.unclip) for zone in (treatment, *treatment.zones)):
        treatment = _within_limits(treatment, take_sample(source.mended({})))
    return treatment.prepared_for(source), source


def _seen_alike(treatment: Treatment, image: Image) -> Source:
    """A joined axis that had no name stands for an image's only axis of frames."""
    axes, frames = treatment.axes, [letter for letter in image.axes if letter not in "CSYX"]
    if len(axes.depth) == len(frames) == 1 and axes.depth not in "ZT":
        axes = replace(axes, letters=axes.letters.replace(axes.depth, frames[0]))
    with suppress(ValueError):
        source = Source(image, axes.joint, treatment.mosaic)
        if sorted(source.axes.letters) == sorted(axes.letters) and source.axes.depth == axes.depth:
            return source
    Source(image, mosaic=treatment.mosaic)  # whose refusal says more
    raise ValueError(
        f"This treatment is for the axes {axes.letters}, not {image.axes}. If the image's axes are "
        "misnamed, name them with --axes (axes= in Python)."
    )


def _without_map(noise: Noise, image: Image) -> Noise:
    """Variances that were given for another shape leave only their mean."""
    assert noise.covariance is not None
    is_matrix = noise.covariance.covariance.shape == (image.pixels.size,) * 2
    return noise if is_matrix else replace(Noise.white(noise.sigma), basis=noise.basis)


def _within_limits(treatment: Treatment, sample: Sample) -> Treatment:
    """A channel that passes the limits was not clipped at them, and must not be cut to them."""
    unclip = [
        None
        if each and any(each.limits.are_passed(b[c // sample.basis.copies]) for b in sample.blocks)
        else each
        for c, each in enumerate(treatment.unclip)
    ]
    zones = tuple(_within_limits(zone, sample) for zone in treatment.zones)
    return replace(treatment, unclip=tuple(unclip), zones=zones)
