"""report.json: what was done to one image, and why."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..advice import Advice
from ..image import Image
from ..stages.record import NEWEST_FORMAT, to_record
from ..stages.treatment import Treatment
from ..tuning.result import Fit
from ..version import VERSION
from .advice import about_header_gain
from .channels import ChannelCurves, best_setting, channels_of, has_strengths, is_blend, least_risk
from .psnr import (
    Assessed,
    brightest,
    psnr,
    psnr_range,
    rounding_error,
    true_psnr,
)
from .storage import Report, is_array_entry


@dataclass(frozen=True)
class Run:
    """The facts of a run that its `Fit` does not hold."""

    noisy: Image
    seed: int
    series: str | None = None  # its name, in a file of several images
    given_axes: str | None = None
    header_gain: float | None = None
    input: Path | None = None
    output: Path | None = None
    fingerprint: dict[str, str] | None = None  # of the input and of the settings
    truth_path: Path | None = None
    applied_path: Path | None = None
    truth: Image | None = None
    repeats: tuple[Image, ...] = ()  # further exposures, beside `noisy`
    dark: Image | None = None
    flat_field: Image | None = None
    sigma: float | None = None  # as given, in the file's units
    sigma_share: float | None = None  # if it was given as a share of full scale
    added_noise: bool = False
    scientific: bool = False
    dtype: str = "same"
    warnings: tuple[str, ...] = ()


def report_on_fit(tuning: Fit) -> Report:
    """On a tuning of which no file was written."""
    run = Run(tuning.scene.source.original, tuning.scene.seed)
    return report_on_tuning(run, tuning, Image(tuning.image, run.noisy.axes), None, [])


def report_on_tuning(
    run: Run, tuning: Fit, written: Image, folder: Path | None, files: Sequence[str]
) -> Report:
    """The report on `tuning`, whose evidence is the `files` in `folder`."""
    assessed = Assessed.of(tuning)
    rounding = rounding_error(assessed, written)
    if "repeats" in tuning.params:
        run = replace(run, noisy=tuning.scene.source.original)
    is_measured = run.scientific or "keep_flux" in tuning.params
    facts = {
        "channels": tuning.channels,
        "sigma": tuning.noise.sigma,
        "sigma_source": _sigma_source(run) or ("estimated" if tuning.noise.estimated else "given"),
        "noise": tuning.noise.to_dict(),
        "denoiser": tuning.denoiser,
        "varied": tuning.varied,
        "lam": tuning.lam,
        "params": tuning.params,
        "selected_by": tuning.selected_by,
        "curves": {name: _minimum(tuning, name) for name in tuning.curves},
        "blend": _blend(tuning),
        "commands": _commands(run, tuning),
        "strength": tuning.treatment.strength,
        "alike_axis": tuning.scene.alike_axis or None,
        "sampled_share": tuning.evidence.sampled_share,
        "flux_kept": tuning.flux_kept() if is_measured and tuning.curves else None,
        "events_kept": tuning.events_kept,
        **error_facts(assessed, rounding),
        "warnings": [
            *run.warnings,
            *tuning.warnings,
            *about_header_gain(run.header_gain, tuning.scene.measured),
        ],
        "warning_codes": [each.code for each in tuning.warnings if isinstance(each, Advice)],
        "tuning_folder": folder,
        "files": files,
    }
    return report_on_treatment(run, tuning.treatment, written, tuning.peak, facts)


def error_facts(assessed: Assessed, rounding: float) -> dict[str, Any]:
    low, error, high = (math.hypot(each**0.5, rounding) for each in assessed[:3])
    return {
        "estimated_error_before": math.sqrt(assessed.noisy_risk),
        "estimated_error": error if assessed.risk else None,
        "error_range": (low, high),
        "estimated_psnr_before": psnr(assessed.noisy_risk, assessed.peak),
        "estimated_psnr": psnr(error * error, assessed.peak) if assessed.risk else None,
        "estimated_psnr_before_range": psnr_range(assessed, before=True),
        "estimated_psnr_range": psnr_range(assessed),
    }


def report_on_treatment(
    run: Run, treatment: Treatment, written: Image, peak: float, facts: Mapping[str, Any]
) -> Report:
    """Every key, with `facts` in place of those of a run that tuned nothing."""
    truth = run.truth
    report: Report = {
        "format_version": NEWEST_FORMAT,
        "version": VERSION,
        "input": run.input,
        "output": run.output,
        "series": run.series,
        "other_series": [],
        "untreated_series": [],
        "header_gain": run.header_gain,
        "fingerprint": run.fingerprint,
        "truth": run.truth_path,
        "applied": run.applied_path,
        "dtype": run.dtype,
        "scientific": run.scientific,
        "shape": run.noisy.pixels.shape,
        "axes": run.noisy.axes,
        "given_axes": run.given_axes,
        "channels": [],
        "sigma": run.sigma if run.added_noise else None,
        "sigma_source": _sigma_source(run) if run.added_noise else None,
        "sigma_share": run.sigma_share,
        "noise": None,
        "denoiser": "fused-lasso",
        "joint": treatment.axes.joint,
        "varied": ["lam"],
        "lam": None,
        "params": None,
        "treatment": to_record(treatment),
        "selected_by": None,
        "curves": {},
        "blend": None,
        "ranking": None,
        "commands": [],
        "strength": None,
        "alike_axis": None,
        "sampled_share": None,
        "peak": peak,
        "calibration": None,
        "repaired": None,
        "brightest": brightest(run.noisy),
        "flux_kept": None,
        "events_kept": None,
        "estimated_error_before": None,
        "estimated_error": None,
        "error_range": None,
        "estimated_psnr_before": None,
        "estimated_psnr": None,
        "estimated_psnr_before_range": None,
        "estimated_psnr_range": None,
        "true_psnr_before": None if truth is None else true_psnr(run.noisy, truth, peak),
        "true_psnr": None if truth is None else true_psnr(written, truth, peak),
        "warnings": run.warnings,
        "warning_codes": [],
        "seed": run.seed,
        "tuning_folder": None,
        "files": [],
    }
    report |= treatment.facts() | dict(facts)
    lam, factors = report["lam"], facts["params"].get("frame_factors")
    report["frame_lams"] = None if lam is None or factors is None else (factors.T * lam).T
    return {key: as_json_types(value) for key, value in report.items()}


def _sigma_source(run: Run) -> str | None:
    if run.sigma is None:
        return None
    return "added" if run.added_noise else "given"


def _commands(run: Run, tuning: Fit) -> list[str]:
    """For each group of channels. The input is named only if the program was given all of it."""
    source = tuning.scene.source
    is_whole = source.frames == len(source.groups) == 1 and run.input and not run.series
    is_plain = len(tuning.treatment.stages) == 1 and run.noisy.alpha is None and not run.added_noise
    has_holes = any(np.isnan(block).any() for block in tuning.scene.planes.blocks)
    image = str(run.input) if is_whole and is_plain and not has_holes else None
    each = (step.denoiser.command(step.params, image) for step in tuning.treatment.steps)
    return list(filter(None, each))


def _minimum(tuning: Fit, name: str) -> dict[str, Any]:
    curves = [channel.curves.get(name) for channel in channels_of(tuning)]
    settings = [best_setting(curve, tuning.varied) if curve else {} for curve in curves]
    numeric = has_strengths(tuning)
    params = {
        key: _by_channel(tuning, [each.get(key, 0 if numeric else None) for each in settings])
        for key in tuning.varied
    }
    return {
        "lam": tuning.curves[name].best if numeric else None,
        "params": params,
        "risk": _by_channel(tuning, [least_risk(curve) if curve else 0.0 for curve in curves]),
    }


def _blend(tuning: Fit) -> Any:
    if not (is_blend(tuning) and tuning.curves):
        return None

    def of(channel: ChannelCurves) -> dict[str, Any]:
        curve = channel.curves[tuning.selected_by]
        *each, whole = (psnr(risk, tuning.peak) for risk in curve.risk)
        members = {
            label: {
                "description": channel.descriptions[label],
                "weight": channel.weights[label],
                "weight_where_busy": channel.busy_weights.get(label),
                "estimated_psnr": level,
            }
            for label, level in zip(curve.grid[:-1], each, strict=True)
        }
        return {"members": members, "estimated_psnr": whole}

    return _by_channel(tuning, [of(each) if each.curves else None for each in channels_of(tuning)])


def _by_channel(tuning: Fit, values: list[Any]) -> Any:
    return values if tuning.channels else values[0]


def as_json_types(value: Any) -> Any:
    """`value` in JSON's own types, which have no NaN or infinity."""
    if is_array_entry(value):  # which is stored beside the report
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: as_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json_types(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
