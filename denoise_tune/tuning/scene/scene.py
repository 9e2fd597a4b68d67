"""An image as the tuner knows it."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...denoisers.protocol import Traits
from ...image.intake import as_image, with_missing
from ...image.source import Source
from ...noise.estimate.given import complete_noise
from ...noise.model import Noise
from ...noise.rounding import rounding_step
from ...repair.survey import Faults, corrections_for, look_for_faults, strongest
from ...stages.stage import Exposures, Stage
from ...stages.treatment import Treatment
from ..request import Request
from .exposures import exposures_of
from .neighbours import most_alike_axis
from .noise import given_noise, measure_noise, noise_in_area, observed_noise, sampled
from .sample import Sample, take_sample
from .second_look import SecondLook

# Under noise that is only a forecast, a larger sample would be surer than the model is. These are
# its pixels, and the side of its squares.
FOR_FORECAST = 10 * 128**2, 128
ALIKE = 1.06  # the factor within which two measurements of σ agree
FOR_PACKING, FOR_CHECK = (16 * 128**2, 128), (4 * 128**2, 128)
_OF_PIXELS = (
    "planes",
    "sample",
    "noise",
    "_of_frames",
    "second_look",
    "measured",
    "faults",
    "faultless",
)


class Scene:
    """The source, its sample, its noise and its faults. Each is worked out when it is first asked
    for, and again only if a stage changes pixels."""

    def __init__(self, request: Request, exposures: Exposures, traits: Traits) -> None:
        self.request, self.exposures, self.traits = request, exposures, traits
        self.repairs: tuple[str, ...] = ()
        self.sample_type = exposures.images[0].values.dtype  # before any stage makes floats

    @classmethod
    def of(cls, request: Request, traits: Traits | None = None) -> Self:
        """`traits` are those of a denoiser that is given, and not to be tuned."""
        joint = None if request.seeks_joint else request.joint
        layout = request.channel_axis, request.axes, request.limits
        images = exposures_of(as_image(request.image, *layout, joint=joint), request.repeats)
        request = request.for_image(images[0].values.dtype, images[0].axes)
        joint = None if request.seeks_joint else request.joint
        is_free = request.sigma is None and request.noise in (None, "auto") and not request.flat
        exposures = Exposures(
            [with_missing(each, request.missing) for each in images],
            seed=request.seed if is_free else None,
        )
        traits = traits or request.method(Source(images[0], joint).axes)[0].traits
        return cls(request, exposures, traits)

    @property
    def seed(self) -> int:
        return self.request.seed

    @cached_property
    def source(self) -> Source:
        request, (image,) = self.request, self.exposures.images
        # A user's function may be made for mosaics, and gets their planes only if that is asked.
        mosaic = request.mosaic if self.traits.any_planes or request.mosaic is not None else False
        whole = Source(image, None if request.seeks_joint else request.joint)
        source, self.planes = sampled(whole, mosaic, trim=self.traits.any_shape)
        return source

    @cached_property
    def planes(self) -> Sample:
        """A sample of its planes, on which the noise is measured."""
        source = self.source  # which takes that sample to look for a mosaic
        return vars(self).get("planes") or take_sample(
            source.by_plane(), trim=self.traits.any_shape
        )

    @cached_property
    def sample(self) -> Sample:
        """On which risks are measured. Its blocks span any joined axes."""
        packs, depth = self.traits.packs, self.source.axes.depth
        if packs and not depth:
            return self.planes.thinned(*FOR_PACKING)
        if depth:
            how: dict[str, Any] = {
                "trim": self.traits.any_shape,
                "long_series": self.traits.sees_series or (packs and len(depth) > 1),
                "effort": 0.5 if packs else 1,
            }
            return take_sample(self.source, layout=self.planes.layout, **how)
        is_ample = self.noise.is_forecast and self.planes.share < 1
        is_plain = not (self.noise.map or self.source.axes.joint)
        return self.planes.thinned(*FOR_FORECAST) if is_ample and is_plain else self.planes

    @cached_property
    def noise(self) -> Noise:
        source, planes, draws = self.source, self.planes, self.exposures.draws
        if draws:
            noise = observed_noise(source, planes, lambda own, at: own.read_beside(draws[0], at))
            return replace(noise, draws=draws)
        # Differences show the noise itself, but not how clipping has shifted its mean.
        if not self._given and (look := self.second_look) and not any(self._of_frames.biases()):
            seen = observed_noise(source, planes, look.draw, apart=source.letters[look.axis])
            # Rare events hide in a film that seems still. Flat squares pass them over.
            if not 1 / ALIKE < seen.sigma / self._of_frames.sigma < ALIKE:
                return seen
        return self._of_frames

    @cached_property
    def second_look(self) -> SecondLook | None:
        """If it is a still film, whose noise is left to be found."""
        if self.exposures.draws or self.exposures.seed is None:
            return None
        if not self._of_frames.estimated or self._of_frames.planes[0].model:  # a report's
            return None
        return SecondLook.of(self.source, self.planes, self._of_frames)

    @property
    def next_frames(self) -> SecondLook | None:
        """That second look, if the denoiser does not see it."""
        look = self.second_look
        return look if look and look.axis in self.source.frame_axes else None

    @cached_property
    def _of_frames(self) -> Noise:
        if self._given:
            return complete_noise(self._given, self.planes.tiles(self.source.image.limits))
        return measure_noise(self.source, self.planes, str(self.request.noise or "auto"))

    @cached_property
    def measured(self) -> Noise:
        """The noise that the image shows, which any that was given is checked against."""
        is_general = self._given and not self.noise.planes[0].model
        if is_general and self.request.fast:  # No plot shows it, and a slip shows on a part.
            return measure_noise(self.source, self.planes.thinned(*FOR_CHECK), mapped=False)
        return measure_noise(self.source, self.planes) if is_general else self.noise

    @cached_property
    def faults(self) -> Faults:
        """Those that seem to be there, and have not been repaired."""
        if not self.noise.sigma:
            return Faults()
        found = look_for_faults(self.source.corrected({}), strongest(self.noise))
        return found.without(self.repairs)

    @cached_property
    def faultless(self) -> Source:
        """As it would be if they were. Differences between exposures hold them already."""
        if not self.faults.kinds or self.exposures.are_repeats or self.next_frames:
            return self.source
        stored, kinds = self.source.corrected({}), (*self.repairs, *self.faults.kinds)
        how: dict[str, Any] = {"cautious": True, "specks": self.faults.specks}
        return stored.corrected(corrections_for(stored, kinds, strongest(self.noise), **how))

    @cached_property
    def step(self) -> float:
        """To which its values were rounded, or 0."""
        least = float(self.traits.is_native and self.sample_type.kind != "f")
        if self.source.corrections:
            return least
        values = np.concatenate([block[0].ravel() for block in self.planes.blocks])
        return max(rounding_step(values), least)

    @property
    def alike_axis(self) -> str:
        """One that the denoiser could join, and along which neighbouring frames are alike."""
        is_open = self.traits.any_shape and not (self.request.seeks_joint or self.source.axes.depth)
        return most_alike_axis(self.source) if is_open else ""

    def noise_alone(self) -> Noise:
        """One model for all frames, from the image by itself."""
        return measure_noise(self.source, self.planes, mapped=False)

    def after(self, stage: Stage) -> Self:
        if (exposures := stage.prepared(self.exposures)) is not self.exposures:
            return self.knowing("source", *_OF_PIXELS, exposures=exposures)
        if "source" in vars(self) and (source := stage.repaired(self.source)) is not self.source:
            return self.knowing(*_OF_PIXELS, source=source, repairs=stage.repairs)
        return self

    def joining(self, axes: str) -> Self:
        """With blocks that span these axes, whose frames then share one model of the noise."""
        source, noise = self.source.joining(axes), self.noise
        if noise.map and len(noise.map.frames) not in (0, source.frames):  # or from another film
            is_kept = noise.frames_differ_much or self._given
            noise = noise.for_joined_frames() if is_kept else self.noise_alone()
        is_same = source is self.source and noise is self.noise
        return self if is_same else self.knowing("sample", "faultless", source=source, noise=noise)

    def asked(self, request: Request) -> Self:
        """For another denoiser. What is known of the noise stays."""
        request = request.for_image(self.sample_type, self.source.image.axes)
        source = self.source.joining(request.joint or "")
        traits = request.method(source.axes)[0].traits
        return self.knowing(
            "sample", "faultless", "step", request=request, traits=traits, source=source
        )

    def with_noise(self, noise: Noise | str | None) -> Self:
        """A model that is given, or the name of one to estimate."""
        return self.knowing("_given", *_OF_PIXELS[1:], request=replace(self.request, noise=noise))

    def under(self, treatment: Treatment) -> tuple[Treatment, Self]:
        """What of a treatment that is given suits this scene, and the scene as it then is."""
        scene = self
        for stage in treatment.stages:
            scene = scene.after(stage)
        suited, source = treatment.suited_to(scene.exposures)
        repairs = tuple(kind for stage in suited.stages for kind in stage.repairs)
        return suited, scene.knowing(source=source, repairs=repairs)

    def settled(self) -> Self:
        """To be kept with a result: without what only the run needed."""
        self.source.find_all_padding()
        unneeded = dict.fromkeys(["image", "truth", "dark", "flat_field", "repeats"])
        unneeded |= dict.fromkeys(["executor", "progress", "cancel"])
        return self.knowing(request=replace(self.request, **unneeded))  # type: ignore[arg-type]

    def knowing(self, *stale: str, **known: Any) -> Self:
        """A copy that has forgotten some parts, and is told others."""
        other = copy(self)
        vars(other).clear()
        vars(other).update({k: v for k, v in vars(self).copy().items() if k not in stale} | known)
        return other

    @cached_property
    def _given(self) -> Noise | None:
        if self.request.flat:
            return noise_in_area(self.source, self.planes, self.request.flat)
        return given_noise(self.request.sigma, self.request.noise)
