"""A treatment on an image that it was not tuned for."""

from dataclasses import replace

from ..image import Image
from ..image.source import Source
from ..treatment.treatment import Treatment
from .sample import take_sample


def suited_to(treatment: Treatment, image: Image) -> tuple[Treatment, Source]:
    """What of the treatment applies to this image, and the image as the treatment sees it."""
    source, axes = Source(image, treatment.axes.joint), treatment.axes
    if sorted(source.axes.letters) != sorted(axes.letters) or source.axes.depth != axes.depth:
        raise ValueError(f"This treatment is for the axes {axes.letters}, not {image.axes}.")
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
    if not any(treatment.unclip):
        return treatment, source
    # A channel that passes the limits was not clipped at them, and must not be cut to them.
    sample = take_sample(source)
    unclip = [
        None
        if each and any(each.limits.are_passed(b[c // sample.basis.copies]) for b in sample.blocks)
        else each
        for c, each in enumerate(treatment.unclip)
    ]
    return replace(treatment, unclip=tuple(unclip)), source
