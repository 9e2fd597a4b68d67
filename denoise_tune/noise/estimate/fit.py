"""The simplest noise model that fits one image."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...execution import checkpoint
from ...image import Array
from ...image.layout import Layout
from ...image.region import paving
from ..model import Noise
from ..pilot import local_mean, pilot
from ..plane import PlaneNoise
from ..table import model_names
from ..variance import AffineVariance, root_mean_square
from .brightness import Split
from .plane import PlaneFit, ScaledPlane
from .regression import INDEPENDENT, NO_NOISE, OTHER, Forecast, forecast
from .squares import flattest, whole_spectra
from .statistics import describe_planes
from .tiles import Tiles, origin_and_unit

# Colour planes or channels whose σ differ by this factor do not have one noise.
UNLIKE = 1.22
# Channels whose noise is less correlated than this are independent.
UNLINKED = 0.2
# A drawing or a label image has at least this share of equal neighbours.
FEWEST_TIES = 0.2
# With this many it plainly is one, if its edges are lines. Those of sparse counts are half so.
PLAIN_DRAWING, STRAIGHT = 0.9, 0.75
# The regression needs an image of this many pixels, in tiles that it can mirror to this side.
FEWEST_PIXELS, LEAST_SIDE = 48**2, 40
# Values further out than this many typical distances would overflow its single precision.
MOST_DISTANCE = 1e5
ENOUGH_TILES = 12  # for the mean level of a forecast


def fit_noise(sample: Tiles, model: str = "auto", *, is_raw: bool = False) -> Noise:
    """What `is_raw` has been through no processing that could correlate its noise."""
    if model not in (names := model_names()):
        raise ValueError(f"The noise model must be one of {', '.join(names)}, not {model!r}.")
    if sample.layout.kind == "mosaic":
        return _fit_mosaic_noise(sample, model)
    is_colour, matrix = sample.layout.kind == "opponent", sample.layout.matrix
    # A few planes at a time, since each holds many times its pixels while it is measured.
    batches = np.split(matrix, len(matrix) // 3 if is_colour else len(matrix))
    found, evidence, doubts = zip(
        *(f for b in batches for f in _fit(sample, b, model, is_raw)), strict=True
    )
    correlated = not all(plane.is_nearly_white for plane in found)
    if is_colour and not correlated and model != "correlated" and _has_unlike_channels(sample):
        return fit_noise(sample._replace(layout=Layout(sample.layout.channels)), model)
    spreads = [np.median(each.fitted) if each else 0 for each in evidence]
    is_large = sum(tile[0].size for tile in sample.tiles) >= FEWEST_PIXELS
    linked = (
        is_colour
        and is_large
        and model in ("auto", "correlated")
        and max(spreads) > UNLIKE * min(spreads)
    )
    if model == "auto":
        model = "correlated" if linked else kind_of(found)
    if is_colour:  # A scene's fine detail lies in its luminance.
        doubts = doubts[::3]
    doubts = tuple(dict.fromkeys(filter(None, doubts)))
    noise = Noise(model, 0.0, found, True, bool(linked), evidence, doubts, layout=sample.layout)
    return with_sigma_of(noise, sample)


def kind_of(planes: Sequence[PlaneNoise]) -> str:
    if not all(plane.is_nearly_white for plane in planes):
        return "correlated"
    return "white" if all(plane.is_constant for plane in planes) else "poisson-gaussian"


def _fit_mosaic_noise(sample: Tiles, model: str) -> Noise:
    """One model for all four sites, which lie on one sensor and each have little flat area."""

    def sites(tiles: list[Array]) -> list[Array]:
        return [tile[at : at + 1] for tile in tiles for at in range(4)]

    scales = [scale for scale in sample.scales for _ in range(4)]
    pooled = Tiles(
        sites(sample.tiles), np.repeat(sample.shares, 4), Layout(1), sample.limits, scales
    )
    pooled = pooled._replace(differences=sample.differences and sites(sample.differences))
    noise = replace(fit_noise(pooled, model, is_raw=True), layout=sample.layout)
    if sample.differences or (share := _share_beside_other_sites(noise, sample)) > 1 / UNLIKE:
        return noise
    planes = tuple(plane.times(share) for plane in noise.planes)
    return replace(noise, planes=planes, sigma=noise.sigma * share**0.5)


def _share_beside_other_sites(noise: Noise, sample: Tiles) -> float:
    """Of a model's variance, what no mixture of nearby pixels explains. The sites see one scene,
    and each its own noise, so the least variance of any mixture bounds that noise."""
    shifted = (tile[:, i:, j:] for tile in sample.tiles[:16] for i, j in np.ndindex(3, 3))
    squares = np.concatenate([paving(each, 3) for each in shifted], axis=1)
    squares = squares.swapaxes(0, 1).reshape(-1, 36)
    squares = squares[np.ptp(squares, axis=1) > 0]
    if not noise.sigma or len(squares) < 2**13:
        return 1.0
    level = squares.mean(axis=1, keepdims=True)
    squares = (squares - level) / noise.planes[0].variance.std(level).clip(noise.sigma / 9)
    # The strongest mixtures pick the flat squares, and so do not bias the weakest.
    mixtures = squares @ np.linalg.eigh(np.cov(squares.T))[1]
    flat = mixtures[flattest(np.square(mixtures[:, 12:-4]).sum(axis=1), 0.25, 0), 1:12]
    return float(np.linalg.eigvalsh(np.cov(flat.T))[:3].mean())


def with_sigma_of(noise: Noise, sample: Tiles) -> Noise:
    """With the root mean square that it has on these tiles, before any clipping."""
    levels, kept = (
        [],
        slice(None, None, 1 + len(sample.tiles) // ENOUGH_TILES if noise.is_forecast else 1),
    )
    sample = sample._replace(tiles=sample.tiles[kept], shares=sample.shares[kept])
    for plane, row in zip(noise.each(len(sample.tiles[0])), sample.layout.matrix, strict=True):
        if plane.is_constant:
            levels.append(float(plane.variance.std(0.0)) / plane.bet)
            continue
        checkpoint()
        pilots = ([pilot(y, plane.variance) for y in tile[row != 0]] for tile in sample.tiles)
        each = np.array([root_mean_square(plane.variance.std(np.array(p))) for p in pilots])
        levels.append(
            root_mean_square(each * np.sqrt(sample.shares / sample.shares.mean())) / plane.bet
        )
    return replace(noise, sigma=root_mean_square(np.array(levels)))


def _fit(sample: Tiles, rows: Array, model: str, is_raw: bool) -> list[PlaneFit]:
    """One plane, or the three of a colour picture."""
    used = rows.any(axis=0)
    origin, unit = origin_and_unit([tile[used] for tile in sample.tiles])
    planes = [ScaledPlane.of(sample, row, origin, unit) for row in rows]
    forecasts, kind = _forecasts(planes[0].sample, rows[:, used])
    if kind == NO_NOISE:
        return [PlaneFit(PlaneNoise(AffineVariance()))] * len(rows)
    if sample.spectra and len(rows) == 1 and (spectrum := sample.spectra[int(used.argmax())]):
        return [planes[0].with_spectrum(spectrum, forecasts[0] if forecasts else None)]
    if forecasts and (model == "correlated" or (model == "auto" and kind == OTHER and not is_raw)):
        return list(map(ScaledPlane.as_correlated, planes, forecasts))
    first, *others = zip_longest(planes, forecasts)
    chroma = [plane.as_independent(model, each) for plane, each in others]
    # Scenes have little fine chroma, and luminance has no less noise than that.
    least = min(
        (np.median(fit.evidence.fitted) if fit.evidence else 0 for fit in chroma), default=0
    )
    return [first[0].as_independent(model, first[1], float(least)), *chroma]


def _forecasts(sample: Tiles, rows: Array) -> tuple[list[Forecast], int]:
    """For each plane, if the image is large enough; and the likeliest kind of noise."""
    tiles = sample.tiles
    if (
        sum(t[0].size for t in tiles) < FEWEST_PIXELS
        or 2 * max(min(t.shape[1:]) for t in tiles) < LEAST_SIDE
    ):
        return [], INDEPENDENT
    if sample.differences:  # on a scene that has kept its brightness, and none of its detail
        scenes = (local_mean(local_mean(tile, 11), 11) for tile in tiles)
        tiles = [scene + noise for scene, noise in zip(scenes, sample.differences, strict=True)]
    lacking = (
        [(0, max(0, LEAST_SIDE - size) * bool(at)) for at, size in enumerate(t.shape)]
        for t in tiles
    )
    tiles = [
        np.pad(t.clip(-MOST_DISTANCE, MOST_DISTANCE), more, "symmetric")
        for t, more in zip(tiles, lacking, strict=True)
    ]
    if (planes := describe_planes(tiles, rows, sample.scales)) is None:
        return [], INDEPENDENT
    if planes[0].ties > PLAIN_DRAWING and planes[0].straight > STRAIGHT:
        return [], NO_NOISE
    forecasts = forecast(planes)
    chances = np.mean([each.chances for each in forecasts], axis=0)
    chances[NO_NOISE] *= planes[0].ties > FEWEST_TIES
    return forecasts, int(chances.argmax())


def _has_unlike_channels(sample: Tiles) -> bool:
    """Whether R, G and B each have noise of their own, and not of one strength."""
    unit, split = origin_and_unit(sample.tiles)[1], Split.for_white((8, 8))
    spectra = np.hstack([whole_spectra(t[:3] / unit) for t in sample.differences or sample.tiles])
    texture = (np.square(spectra) @ split.choosing).sum(axis=0)
    if (usable := np.count_nonzero(texture > 0)) < FEWEST_PIXELS // 64:
        return False
    flat = np.argsort(np.where(texture > 0, texture, np.inf))[: usable // 3]
    covariance = np.cov(spectra[:, flat][..., split.measuring > 0].reshape(3, -1))
    spreads = np.sqrt(np.diag(covariance))
    linked = np.abs(np.triu(covariance, 1)) > UNLINKED * np.outer(spreads, spreads)
    return bool(not linked.any() and spreads.max() > UNLIKE * spreads.min())
