"""The steps around the denoiser: repairs, keeping the flux, and what they do to the error."""

from dataclasses import replace

import numpy as np

from ..execution import Execution
from ..image import Array
from ..image.region import Region
from ..image.source import Source
from ..noise.model import Noise
from ..repair.kinds import AUTO, KINDS
from ..repair.survey import Faults, Repairs, look_for_faults, strongest
from ..streams import stream
from ..treatment.flux import KeepFlux, significance, threshold_for
from ..treatment.record import params_of
from ..treatment.treatment import Treatment
from . import advice
from .errors import change_in_risk
from .planting import trial_regions
from .result import Fit
from .sample import Sample

# In σ. What a magnitude's result has under this is taken for noise that is left in the background.
FAINTEST_LEVEL = 0.5


def plan_repairs(
    source: Source, noise: Noise, asked: tuple[str, ...]
) -> tuple[Repairs | None, Faults]:
    """Those that are asked for, and what the image seems to need."""
    noise = strongest(noise)
    faults = look_for_faults(source, noise) if noise.sigma else Faults()
    kinds = tuple(k for k in KINDS if k in asked or (AUTO in asked and k in faults.kinds))
    return Repairs(kinds, noise) if kinds else None, faults


def with_repairs(fit: Fit, repairs: Repairs | None, faults: Faults) -> Fit:
    """Spikes are no part of the noise model, so their error is added."""
    left = faults.without(repairs.kinds if repairs else ())
    fit = replace(
        fit,
        warnings=(*fit.warnings, *advice.about_faults(left)),
        noisy_risk=fit.noisy_risk + faults.spike_power + sum(s * s for s in faults.stripes),
        risk=max(fit.risk, 0) + left.spike_power if left.spikes else fit.risk,
    )
    if not repairs:
        return fit
    treatments = {
        name: each.in_every_zone(repairs=repairs) for name, each in fit.treatments.items()
    }
    return _with_treatments(fit, treatments)


def with_flux_kept(fit: Fit, sample: Sample, execution: Execution) -> Fit:
    source, noise = fit.seen, fit.treatment.noise
    if noise is None or not fit.curves:
        return fit
    threshold = threshold_for(
        significance(source.read(window), source, window, fit.noise.in_frame(window.frame))
        for window in sample.windows
    )
    flux = KeepFlux(threshold).on(source, noise)
    treatments = {name: each.in_every_zone(flux=flux) for name, each in fit.treatments.items()}
    pair, regions = (fit.treatment, treatments[fit.selected_by]), trial_regions(source)
    change = change_in_risk(*pair, source, regions, fit.noise, fit.seed, execution)
    return _with_treatments(replace(fit, risk=fit.risk + change), treatments)


def with_magnitude_errors(fit: Fit, execution: Execution) -> Fit:
    """Risks measure the error in the magnitude's mean, and undoing its bias magnifies that. By how
    much is found by treating the result again, with fresh Rician noise."""
    treatment, totals = fit.treatment, np.zeros(4)
    biased = treatment.in_every_zone(unclip=())
    models = [each for each in fit.noise.clippings() for _ in range(fit.noise.basis.copies) if each]
    sigmas = np.reshape([each.std[0] for each in models], (-1, *[1] * len(fit.seen.shape)))
    for number, region in enumerate(trial_regions(fit.seen)):

        def treated(pixels: Array, region: Region = region) -> Array:
            return next(biased.render_each(fit.seen.holding(region, pixels), [region], execution))

        block = fit.seen.read(region)
        level = treatment.unclipped(treated(block))
        level[level < FAINTEST_LEVEL * sigmas] = 0
        real, imaginary = sigmas * stream(fit.seed, "magnitude", number).normal(
            size=(2, *block.shape)
        )
        again = treated(np.hypot(level + real, imaginary))
        mean = np.array([each.mean_of(own) for each, own in zip(models, level, strict=True)])
        errors = again - mean, treatment.unclipped(again) - level, block - mean, block - level
        totals += [np.nansum(np.square(error / sigmas)) for error in errors]
    after, before = totals[1::2] / np.where(totals[::2], totals[::2], 1)
    return replace(fit, risk=fit.risk * max(after, 1), noisy_risk=fit.noisy_risk * max(before, 1))


def _with_treatments(fit: Fit, treatments: dict[str, Treatment]) -> Fit:
    params = params_of(treatments[fit.selected_by], fit.seen.by_group, fit.seen.is_padded)
    return replace(fit, treatments=treatments, params=params)
