"""What is known of the noise, apart from any one array."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import finite, non_negative, other_channels, positive
from ..image import Array
from ..image.layout import Layout
from ..image.region import Region
from ..image.source import Source
from .clipping import Clipping
from .covariance import Covariance
from .fields import Mixed, NoiseField, Observed, Patchwork
from .map import NoiseMap
from .plane import Evidence, PlaneNoise, SpecialNoise
from .table import special
from .variance import AffineVariance

# The factor by which σ must vary with brightness for one σ to be a poor description.
PLAINLY_UNEVEN = 1.5
# Resampling a frame, as motion correction does, damps its fine noise, but its coarse noise by less
# than this factor.
UNLIKE_FRAMES = 1.7


class Zone(NamedTuple):
    """The noise in the frames or places that share one level of a map."""

    sigma: float
    planes: tuple[PlaneNoise, ...]
    layout: Layout


@dataclass(frozen=True, repr=False)
class Noise:
    """A noise model. Make one with a method below, or with `estimate_noise`.

    Attributes
    ----------
    kind
        "white", "poisson-gaussian", "correlated", "rician", "speckle", or "gaussian" for a given
        covariance.
    sigma
        The noise's root mean square, in the image's units. For photon noise and speckle it depends
        on the image, and is NaN until the model has met one.
    """

    kind: str
    sigma: float

    # The rest is internal.
    planes: tuple[PlaneNoise, ...] = (PlaneNoise(AffineVariance()),)  # one for all, or for each
    estimated: bool = False
    linked_channels: bool = False
    evidence: tuple[Evidence | None, ...] = field(default=(), compare=False)
    doubts: tuple[str, ...] = ()
    lacks_read_noise: bool = False  # a given gain and offset, to be completed from the image
    covariance: Covariance | None = None  # in place of the planes
    map: NoiseMap | None = None
    zones: tuple[Zone, ...] = ()  # one for each of the map's levels
    plane_factors: tuple[float, ...] = ()  # on the spread in each plane, where frames are joined
    layout: Layout = Layout(1)  # noqa: RUF009 (frozen) in which planes have independent noise
    # Real draws, from repeated exposures, each laid out like the image that they belong to.
    draws: tuple[Any, ...] = field(default=(), compare=False)

    @staticmethod
    def white(sigma: float) -> "Noise":
        """Independent Gaussian noise with standard deviation `sigma`."""
        sigma = positive(sigma, "sigma")
        return Noise("white", sigma, (PlaneNoise(AffineVariance(read_sigma=sigma)),))

    @staticmethod
    def poisson_gaussian(gain: float, read_sigma: float = 0, offset: float = 0) -> "Noise":
        """The noise of y = gain × Poisson count + offset + N(0, read_sigma²), in y's units."""
        variance = AffineVariance(
            positive(gain, "gain"), non_negative(read_sigma, "read_sigma"), finite(offset, "offset")
        )
        return Noise("poisson-gaussian", np.nan, (PlaneNoise(variance),))

    @staticmethod
    def rician(sigma: float) -> "Noise":
        """The noise of a magnitude image, whose real and imaginary parts each had this σ."""
        return special_noise("rician", sigma)

    @staticmethod
    def speckle(looks: float) -> "Noise":
        """The noise of an intensity in radar, ultrasound or OCT that is the mean of so many
        independent looks: y = level × Gamma(looks, 1 / looks)."""
        return Noise("speckle", np.nan, (special("speckle").of_looks(positive(looks, "looks")),))

    @staticmethod
    def gaussian(covariance: ArrayLike) -> "Noise":
        """Gaussian noise with a variance for each sample, shaped like the data, or with an n × n
        covariance matrix for the flattened data."""
        given = Covariance.of(covariance)
        return Noise("gaussian", given.sigma, covariance=given)

    def __repr__(self) -> str:
        return f"<Noise: {self.describe()}, σ = {self.sigma:.4g}>"

    @property
    def _lines(self) -> list[AffineVariance]:
        return [
            plane.variance for plane in self.planes if isinstance(plane.variance, AffineVariance)
        ]

    @property
    def gain(self) -> float:
        """The rise in variance for each unit of brightness, averaged over the channels."""
        return sum(line.gain for line in self._lines) / len(self.planes)

    @property
    def uncertainty(self) -> float:
        """The factor between a high and a low estimate of σ, where that is far from exact."""
        return self.planes[0].uncertainty

    @property
    def is_forecast(self) -> bool:
        """Whether its power is so rough a guess that more pixels or draws would decide nothing."""
        return self.uncertainty > 1

    @property
    def includes_rounding(self) -> bool:
        """Whether the model describes the stored values, and not what was rounded to make them."""
        return self.estimated or self.gain > 0

    @property
    def is_plainly_not_white(self) -> bool:
        seen = zip(self.planes, self.evidence, strict=False)
        spreads = [each.fitted for plane, each in seen if each and not plane.is_constant]
        varies = any(spread.max() > PLAINLY_UNEVEN * spread.min() for spread in spreads)
        return varies or self.kind == "correlated" or bool(self.map or self.planes[0].model)

    @property
    def frames_differ_much(self) -> bool:
        """Whether one model would suit some of its frames badly."""
        return bool(self.map and self.map.frames and self.map.coarse_span > UNLIKE_FRAMES)

    def by_zone(self) -> list["Noise"]:
        """As a model with no map, for each level of its map."""
        alone = (replace(self, map=None, zones=(), **zone._asdict()) for zone in self.zones)
        return list(alone) or [self]

    def for_joined_frames(self) -> "Noise":
        """In place of a map of frames: the commonest zone's model, and a factor for each plane."""
        assert self.map is not None
        main = self.by_zone()[self.map.main]
        factors = tuple(self.zones[zone].sigma / (main.sigma or 1) for zone in self.map.frames)
        return replace(main, sigma=self.sigma, plane_factors=factors)

    def at(self, source: Source, region: Region, block: Array) -> NoiseField:
        """The noise on all the channels of a region, which holds `block`."""
        plain, parts = Layout(len(block)), []
        for zone, share in self.zones_in(source, region):
            planes = zone.on_planes(zone.layout.distinct(block), source, region)
            parts.append((share, zone.on_groups(planes, plain, [slice(None)])[0]))
        return Patchwork.of(parts)

    def zones_in(self, source: Source, region: Region) -> list[tuple["Noise", Array]]:
        """Those that count there, each with its share."""
        shares = self.map.shares(region, source.shape) if self.map else [np.ones(())]
        return [pair for pair in zip(self.by_zone(), shares, strict=True) if pair[1].any()]

    def suited_to(self, source: Source) -> "Noise":
        """On another image. Variances that were given for another shape leave only their mean."""
        if self.layout.channels != source.channels:
            raise other_channels(self.layout.channels, source.channels)
        shape = source.original.pixels.shape
        if self.covariance and self.covariance.covariance.shape not in (shape, (prod(shape),) * 2):
            return replace(Noise.white(self.sigma), layout=self.layout)
        return self

    def each(self, count: int) -> tuple[PlaneNoise, ...]:
        if len(self.planes) not in (1, count):
            raise ValueError(
                f"This noise model is for {len(self.planes)} channels, but the image has {count}."
            )
        return self.planes * (count // len(self.planes))

    def on_array(self, y: Array) -> NoiseField:
        """The noise on data of any shape."""
        if self.covariance:
            return self.covariance.field(y)
        return self.each(1)[0].on_array(y, estimated=self.estimated)

    def on_planes(self, block: Array, source: Source, region: Region) -> list[NoiseField]:
        """The noise on each plane of its layout, given a block of the distinct channels."""
        if self.covariance:
            cut = partial(_variances, source, region, self.layout)
            return self.covariance.fields(block, self.layout.matrix, cut)
        fields = [
            plane.field(block[row != 0, None], row[row != 0] ** 2, source.axes.depth)
            for plane, row in zip(self.each(len(block)), self.layout.matrix, strict=True)
        ]
        if len(self.plane_factors) == prod(source.plane_shape):
            table = np.reshape(self.plane_factors, source.plane_shape)
            factors = np.reshape([table[at] for at in source.planes_of(region)], block.shape[1:-2])
            spread = factors[..., None, None] * np.ones(block.shape[1:])
            fields = [replace(each, std=each.std * spread[None]) for each in fields]
        if not self.draws:
            return fields
        draws = np.nan_to_num(self.draws_in(source, region))
        planes = np.array(list(map(self.layout.planes, draws)))
        return [Observed.beside(each, planes[:, at, None]) for at, each in enumerate(fields)]

    def draws_in(self, source: Source, region: Region) -> Array:
        """As (draw, distinct channel, …)."""
        blocks = (source.read_beside(each, region) for each in self.draws)
        return np.array(list(map(self.layout.distinct, blocks)))

    def on_groups(
        self, planes: list[NoiseField], layout: Layout, groups: Sequence[slice]
    ) -> list[NoiseField]:
        """The noise on groups of planes in another layout, given that on its own."""
        return [Mixed.of(planes, self.weights(layout, group)) for group in groups]

    def weights(self, layout: Layout, group: slice) -> Array:
        """Some planes of another layout, as sums of its own."""
        if layout == self.layout:
            numbers = np.arange(len(layout.matrix))
            return np.asarray(numbers[group, None] == numbers, float)
        weights = layout.matrix[group] @ np.array(
            self.layout.for_each_channel(self.layout.matrix.T)
        )
        return np.asarray(weights)

    def biases(self) -> list[Clipping | None]:
        """For each distinct channel, the shift of the mean that can be undone."""
        planes = self.each(len(self.layout.matrix))
        found: list[Clipping | None] = []
        for column in self.layout.matrix.T:
            parts = [(column[at], planes[at]) for at in np.flatnonzero(column)]
            # Correlated noise has been through processing that moves its mean in unknown ways.
            if not all(p.bias and p.is_nearly_white for _, p in parts):
                found.append(None)
            elif len(parts) > 1 and all(plane.is_constant for _, plane in parts):
                std = np.hypot.reduce(
                    [b * plane.variance.std(0.0) for b, plane in parts], initial=0
                )
                found.append(Clipping.of(AffineVariance(read_sigma=float(std)), parts[0][1].limits))
            else:
                found.append(parts[0][1].bias)
        return found

    def describe(self) -> str:
        """The model in words."""
        if self.covariance:
            return "Gaussian noise with a given covariance"
        if isinstance(self.planes[0], SpecialNoise):
            return self.planes[0].description
        traits = []
        if spectra := [plane.spectrum for plane in self.planes if plane.spectrum]:
            strongest = max((c for each in spectra for c in each.correlations(2).flat), key=abs)
            in_depth = any(each.depth for each in spectra)
            if round(strongest, 2) or not in_depth:
                traits.append(f"correlated between neighbours (up to {strongest:.2f})")
            traits += ["correlated along depth"] * in_depth
        if self.linked_channels:
            traits.append("correlated between channels")
        if len(self._lines) < len(self.planes):
            traits.append("with a variance that follows brightness along a curve")
        elif self.gain:
            traits.append(f"with a variance that rises with brightness (gain {self.gain:.3g})")
        ends = {end for plane in self.planes for end in plane.limits if np.isfinite(end)}
        clipped = " and ".join(f"{end:g}" for end in sorted(ends))
        words = f"noise {', '.join(traits)}" if traits else "white noise"
        if self.map:
            low, high = (f(zone.sigma for zone in self.zones) for f in (min, max))
            words += f", with σ from {low:.3g} to {high:.3g} {self.map.in_words}"
        words += ", with another σ in some frames" * bool(self.plane_factors)
        return f"{words}, clipped at {clipped}" if ends else words

    def to_dict(self) -> dict[str, Any]:
        planes = [
            {
                "variance": asdict(plane.variance),
                "clipped_at": plane.limits,
                "correlation": plane.spectrum.correlations(1)[:, 0] if plane.spectrum else (0, 0),
            }
            for plane in self.planes
        ]
        return {
            "kind": self.kind,
            "sigma": self.sigma,
            "estimated": self.estimated,
            "description": self.describe(),
            "gain": self.gain,
            "channels": planes,
            "frame_sigmas": [self.zones[zone].sigma for zone in self.map.frames]
            if self.map
            else [],
        }


def special_noise(name: str, sigma: float) -> Noise:
    return Noise(name, sigma := positive(sigma, "sigma"), (special(name).of_sigma(sigma),))


def _variances(source: Source, region: Region, layout: Layout, variances: Array) -> Array:
    if variances.shape != source.original.pixels.shape:
        raise ValueError(
            f"The covariance has shape {variances.shape}, but needs the image's, "
            f"{source.original.pixels.shape}. A full matrix works for a small grey image only."
        )
    return layout.distinct(source.cut(source.like(variances).values, region))
