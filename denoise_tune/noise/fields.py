"""The noise on one particular array: all that SURE and the bootstrap need to know of it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..image import Array
from ..image.layout import mix
from .spectrum import Spectrum


class Metric(Protocol):
    """A quadratic measure of error, as a term for each sample that counts."""

    def terms(self, error: Array) -> Array:
        """Their sum is the squared length of an error."""

    def expected(self, std: Array | float, shape: tuple[int, ...]) -> Array:
        """The mean of `terms` for independent errors of this spread."""


class CoupledPair(NamedTuple):
    """Two independent copies of the data with one mean: g sees one, and the other scores it."""

    train: Array
    test: Array
    train_noise: float  # an unbiased estimate of this copy's squared distance from that mean
    test_noise: Array  # and of the other's, term by term


@dataclass(frozen=True, eq=False)
class NoiseField:
    """Independent Gaussian noise. Other kinds override what differs."""

    std: Array | float
    shape: tuple[int, ...]
    _: KW_ONLY
    spectrum: Spectrum | None = None  # if it is not white
    guide: "Guide | None" = None

    independent = True

    def draw(self, rng: np.random.Generator) -> Array:
        return self.std * rng.standard_normal(self.shape)

    def probes(self, rng: np.random.Generator, count: int) -> list[Array]:
        """Up to so many independent draws."""
        return [self.draw(rng) for _ in range(count)]

    @property
    def spread(self) -> Array | float:
        """The standard deviation of each sample."""
        return self.std

    @property
    def colouring(self) -> Spectrum | None:
        """The spectrum, if a denoiser should heed it."""
        return None if self.spectrum and self.spectrum.is_slight else self.spectrum

    def energy(self, metric: Metric) -> Array:
        """The terms of the noise's mean squared length, which is nσ², or in general tr(A⁻¹Σ)."""
        return metric.expected(self.spread, self.shape)

    def plus_white(self, std: float) -> "NoiseField":
        """This noise, with independent noise added."""
        return NoiseField(np.hypot(self.std, std), self.shape)

    def couple(
        self, y: Array, alpha: float, rng: np.random.Generator, metric: Metric, antithetic: bool
    ) -> list[CoupledPair]:
        """y + √α·ω and y − ω/√α for one draw ω, and for −ω too if `antithetic`."""
        omega, energy, root = self.draw(rng), self.energy(metric), np.sqrt(alpha)
        test_noise = energy + metric.terms(omega) / alpha
        train_noise = (1 + alpha) * float(energy.sum())
        return [
            CoupledPair(y + sign * root * omega, y - sign / root * omega, train_noise, test_noise)
            for sign in ((1, -1) if antithetic else (1,))
        ]


@dataclass(frozen=True, eq=False)
class Guide:
    """The luminance of a chroma plane's scene. Its noise is independent of that plane's, so risks
    stay unbiased while it is held fixed."""

    block: Array
    noise: NoiseField
    sigma: float
    memo: dict[Any, Any] = field(default_factory=dict)  # what a denoiser has worked out from it


def guided(fields: list[NoiseField], planes: Array, sigmas: Sequence[float]) -> list[NoiseField]:
    """The noise of opponent planes, with a guide for each that is chroma."""
    found = list(fields)
    for at in range(0, len(fields), 3):
        if sigmas[at]:
            guide = Guide(planes[at : at + 1], fields[at], sigmas[at])
            found[at + 1 : at + 3] = [
                replace(each, guide=guide) for each in fields[at + 1 : at + 3]
            ]
    return found


@dataclass(frozen=True, eq=False)
class Correlated(NoiseField):
    """Gaussian noise whose samples depend on each other, plus independent noise of `white`."""

    white: float

    independent = False

    def draw(self, rng: np.random.Generator) -> Array:
        omega = self.mixed(rng.standard_normal(self.shape))
        return omega + self.white * rng.standard_normal(self.shape) if self.white else omega

    def mixed(self, normal: Array) -> Array:
        raise NotImplementedError

    @property
    def spread(self) -> Array | float:
        return np.hypot(self.std, self.white) if self.white else self.std

    def plus_white(self, std: float) -> NoiseField:
        return replace(self, white=float(np.hypot(self.white, std)))


@dataclass(frozen=True, eq=False)
class Filtered(Correlated):
    """Noise with one `spectrum` all over it."""

    def mixed(self, normal: Array) -> Array:
        from scipy.fft import idctn

        assert self.spectrum is not None
        count = 3 if self.spectrum.depth else 2
        gains = self.spectrum.gains(self.shape[-count:])
        return np.asarray(self.std * idctn(gains * normal, axes=range(-count, 0), norm="ortho"))


@dataclass(frozen=True, eq=False)
class Factored(Correlated):
    """Noise with the covariance `root` @ `root`.T."""

    root: Array

    def mixed(self, normal: Array) -> Array:
        return (self.root @ normal.ravel()).reshape(self.shape)

    def energy(self, metric: Metric) -> Array:
        columns = sum(metric.terms(column.reshape(self.shape)) for column in self.root.T)
        return np.asarray(columns + metric.expected(self.white, self.shape))


@dataclass(frozen=True, eq=False)
class Mixed(NoiseField):
    """The noise on channels that are weighted sums of planes, each with noise of its own."""

    planes: Sequence[NoiseField]
    weights: Array  # (channel, plane)

    independent = False

    @classmethod
    def of(cls, planes: Sequence[NoiseField], weights: Array) -> NoiseField:
        used = np.flatnonzero(weights.any(axis=0)).tolist()
        planes, weights = [planes[at] for at in used], weights[:, used]
        if weights.shape == (1, 1):
            return planes[0]
        shape = planes[0].shape
        spreads = np.concatenate([np.broadcast_to(plane.spread, shape) for plane in planes])
        unit = spreads.max() or 1.0
        std = unit * np.sqrt(mix(weights**2, np.square(spreads / unit)))
        if observed := [plane.draws for plane in planes if isinstance(plane, Observed)]:
            draws = np.array([mix(weights, each) for each in np.concatenate(observed, axis=1)])
            return Observed(std, std.shape, draws, max(getattr(p, "white", 0.0) for p in planes))
        if len(weights) == 1 and all(plane.independent for plane in planes):
            return NoiseField(std, std.shape)
        return cls(std, std.shape, planes, weights)

    def draw(self, rng: np.random.Generator) -> Array:
        return mix(self.weights, np.concatenate([plane.draw(rng) for plane in self.planes]))


@dataclass(frozen=True, eq=False)
class Patchwork(NoiseField):
    """The noise where zones meet: one draw, scaled and coloured as each zone's share has it."""

    parts: Sequence[tuple[Array, NoiseField]]

    independent = False

    @classmethod
    def of(cls, parts: Sequence[tuple[Array, NoiseField]]) -> NoiseField:
        if len(parts) == 1:
            return parts[0][1]
        shape = parts[0][1].shape
        return cls(np.broadcast_to(sum(s * part.spread for s, part in parts), shape), shape, parts)

    def draw(self, rng: np.random.Generator) -> Array:
        seed = rng.integers(2**63)
        return np.asarray(sum(s * part.draw(np.random.default_rng(seed)) for s, part in self.parts))


@dataclass(frozen=True, eq=False)
class Observed(NoiseField):
    """Noise of which real draws are at hand. Its `std` and `spectrum` are for denoisers alone."""

    draws: Array  # (draw, …), uncorrelated with each other
    white: float = 0.0  # of independent noise that is added

    independent = False

    @classmethod
    def beside(cls, model: NoiseField, draws: Array) -> "Observed":
        return cls(model.spread, model.shape, draws, spectrum=model.spectrum, guide=model.guide)

    def draw(self, rng: np.random.Generator) -> Array:
        weights = rng.standard_normal(len(self.draws))
        mixed = np.einsum("k,k...->...", weights / np.linalg.norm(weights), self.draws)
        return self._with_white(mixed, rng)

    def probes(self, rng: np.random.Generator, count: int) -> list[Array]:
        return [self._with_white(each, rng) for each in self.draws[:count]]

    def energy(self, metric: Metric) -> Array:
        seen = sum(map(metric.terms, self.draws)) / len(self.draws)
        return np.asarray(seen + metric.expected(self.white, self.shape))

    def plus_white(self, std: float) -> NoiseField:
        return replace(self, std=np.hypot(self.std, std), white=float(np.hypot(self.white, std)))

    def _with_white(self, omega: Array, rng: np.random.Generator) -> Array:
        return omega + self.white * rng.standard_normal(self.shape) if self.white else omega


@dataclass(frozen=True, eq=False)
class Counts(NoiseField):
    """Poisson counts, stored as gain × count + offset."""

    gain: float
    offset: float

    def counted(self, values: Array) -> Array:
        return (values - self.offset) / self.gain

    def couple(
        self, y: Array, alpha: float, rng: np.random.Generator, metric: Metric, antithetic: bool
    ) -> list[CoupledPair]:
        """Hold each count out with chance p = α/(1 + α). Both parts then have the mean (1 − p)θ."""
        counts, chance = np.rint(self.counted(y)).astype(np.int64), alpha / (1 + alpha)
        if antithetic:
            from scipy.stats import binom

            uniform = rng.uniform(np.finfo(float).eps, 1, self.shape)
            held_out = [binom.ppf(u, counts, chance) for u in (uniform, 1 - uniform)]
        else:
            held_out = [rng.binomial(counts, chance)]
        return [
            CoupledPair(
                train=self.gain * (counts - omega) + self.offset,
                test=self.gain * omega / alpha + self.offset,
                train_noise=metric.expected(self.gain * np.sqrt(counts - omega), self.shape).sum(),
                test_noise=metric.expected(self.gain * np.sqrt(omega) / alpha, self.shape),
            )
            for omega in held_out
        ]
