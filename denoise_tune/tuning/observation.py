"""An image as the tuner knows it: a sample, its noise, and any faults of its sensor."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..denoisers.protocol import Traits
from ..image.source import Source
from ..noise.estimate.given import complete_noise
from ..noise.model import Noise
from ..repair.survey import Faults, look_for_faults, strongest
from ..stages.stage import Fitting
from ..stages.treatment import Treatment
from .assess import Subject
from .noise import given_noise, measure_noise, noise_in_area, observed_noise, sampled
from .request import Request
from .sample import Sample, take_sample


@dataclass(frozen=True)
class Observation:
    source: Source
    sample: Sample
    noise: Noise
    faults: Faults  # before any repair
    asked: Noise | str  # the noise that was given, or the model to estimate
    trim: bool
    draws: tuple[Any, ...] = ()  # of its noise, from repeats

    @classmethod
    def of(cls, source: Source, request: Request, draws: tuple[Any, ...] = ()) -> "Observation":
        traits = request.method(source.axes)[0].traits
        given = given_noise(request.sigma, request.noise)
        # A user's function may be made for mosaics, and gets their planes only if that is asked.
        mosaic = request.mosaic if traits.any_planes or request.mosaic is not None else False
        source, sample = sampled(source, mosaic, trim=traits.any_shape)
        given = noise_in_area(source, sample, request.flat) if request.flat else given
        noise = _noise_of(source, sample, asked := given or str(request.noise or "auto"), draws)
        faults = look_for_faults(source, strongest(noise)) if noise.sigma else Faults()
        return cls(source, sample, noise, faults, asked, traits.any_shape, draws)

    @classmethod
    def as_treated(cls, source: Source, known: Noise | None, traits: Traits) -> "Observation":
        """Of an image as a treatment that is given reads it. None has its noise measured."""
        sample = take_sample(source.by_plane())
        noise = _noise_of(source, sample, known or "auto")
        stored = source.corrected({})
        faults = look_for_faults(stored, strongest(noise)) if noise.sigma else Faults()
        return cls(source, sample, noise, faults, noise, True).joined(source, traits)

    def subject(self, treatment: Treatment, seed: int) -> Subject:
        return Subject(treatment, self.source, self.noise, self.faults, seed)

    def fitting(self, request: Request) -> Fitting:
        return Fitting(
            self.source,
            self.sample.windows,
            self.noise,
            self.faults,
            vars(request),
            request.method(self.source.axes)[0].traits,
        )

    def measured(self) -> Noise:
        """The noise that the image shows, which any that was given is checked against."""
        is_given = isinstance(self.asked, Noise)
        return measure_noise(self.source, self.sample) if is_given else self.noise

    def alone(self) -> Noise:
        """The noise that the image shows by itself, without its repeats."""
        return measure_noise(self.source, self.sample, mapped=False)

    def of_other(self, source: Source) -> "Observation":
        """Of the same image, as a stage has changed it."""
        sample = take_sample(source.by_plane(), trim=self.trim)
        noise = _noise_of(source, sample, self.asked, self.draws)
        return replace(self, source=source, sample=sample, noise=noise)

    @cached_property
    def shared_noise(self) -> Noise:
        """One model for all frames, where they have a map."""
        if self.noise.frames_differ_much or isinstance(self.asked, Noise):
            return self.noise.for_all_frames()
        return measure_noise(self.source, self.sample, mapped=False)

    def joined(self, source: Source, traits: Traits) -> "Observation":
        """With blocks that span the joined axes, whose frames then share one model."""
        sample, noise = self.sample, self.noise
        if source.axes.depth:
            sample = take_sample(
                source, trim=self.trim, layout=sample.layout, long_series=traits.sees_series
            )
        if noise.map and len(noise.map.frames) not in (0, source.frames):  # or from another film
            noise = self.shared_noise
        return replace(self, source=source, sample=sample, noise=noise)


def _noise_of(
    source: Source, sample: Sample, asked: Noise | str, draws: tuple[Any, ...] = ()
) -> Noise:
    if draws:
        return observed_noise(source, sample, draws)
    if isinstance(asked, str):
        return measure_noise(source, sample, asked)
    return complete_noise(asked, sample.tiles(source.image.limits))
