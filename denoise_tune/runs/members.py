"""From one of a file's images to what the tuner and the report are told of it."""

from dataclasses import replace
from pathlib import Path

from ..files import ImageFile, float32_like, is_scientific, lost_in_float32, metadata_of
from ..files.units import in_units_of
from ..image import Image
from ..image.source import Source, excerpts
from ..noise.estimate.given import calibrated_camera
from ..report.advice import about_truth_units
from ..report.record import Run
from ..report.summary import layout
from ..tuning.request import Request
from ..tuning.scene.added_noise import add_noise
from ..tuning.space import BUDGET
from .contents import Contents, Member
from .denoiser import denoiser_of, grid_of
from .errors import FileFailure, WrongCall, blamed_on
from .options import Options
from .origin import Origin

# Floats that span less than this are taken for a picture on a scale of 0 to 1, with its noise.
UNIT_SCALE_SPAN = 4


def runs_of(contents: Contents, origin: Origin, output: Path | None, options: Options) -> list[Run]:
    truths, darks, flats, *repeats = (
        _beside(path, contents, options, is_calibration=path in (options.dark, options.flat_field))
        for path in (options.truth, options.dark, options.flat_field, *options.repeat)
    )
    return [
        replace(
            _run(origin, member, truths[at], contents.axes, output, options),
            repeats=(*member.repeats, *filter(None, (each[at] for each in repeats))),
            dark=darks[at],
            flat_field=flats[at],
        )
        for at, member in enumerate(contents.members)
    ]


def request_for(run: Run, options: Options) -> Request:
    camera = options.gain and calibrated_camera(options.gain, options.offset or 0.0)
    return Request(
        run.noisy,
        run.sigma,
        truth=run.truth,
        denoiser=denoiser_of(options),
        best=options.best,
        grid=grid_of(options),
        budget=options.budget or BUDGET,
        native=options.native,
        joint=options.joint,
        mosaic=options.is_mosaic,
        missing=options.missing,
        noise=options.objects.get("noise") or camera or options.noise,
        flat=options.flat,
        repeats=run.repeats or None,
        repeat_axis=options.repeat_axis or "",
        dark=run.dark,
        flat_field=run.flat_field,
        repair=options.repair,
        keep_flux=options.keep_flux,
        alphas=options.alphas,
        draws=options.draws,
        select=options.select,
        strength=options.strength or 1.0,
        fast=options.fast,
        rng=options.seed,
        workers=options.jobs,
        writes=True,
    )


def dtype_of(origin: Origin, options: Options) -> str | None:
    """None leaves it to the result. A report's "same" is a finding on its own file alone."""
    if options.dtype or not options.applied:
        return options.dtype
    recorded, tuned = options.applied.get("dtype", "same"), Origin.of_record(options.applied)
    is_tuned = tuned and not tuned.has_other_content_than(origin)
    return recorded if is_tuned or recorded == "float32" else None


def like_of(original: Image, options: Options) -> Image:
    if options.dtype != "float32":
        return original
    if harm := lost_in_float32(excerpts(original)[0].values):
        raise ValueError(f"{harm}. Leave out --dtype float32, to keep the input's type.")
    return float32_like(original)


def _run(
    origin: Origin,
    member: Member,
    truth: Image | None,
    axes: str | None,
    output: Path | None,
    options: Options,
) -> Run:
    original, warnings = member.image, []
    noisy, sigma, share = original, None, None
    if options.lam is None or options.add_noise:
        sigma, share = _sigma_in_units(original, options)
    if options.add_noise and sigma is not None:
        noisy, truth = add_noise(original, sigma, options.seed), original
    elif truth is not None:
        _check_truth(truth, original, options)
        warnings += about_truth_units(truth, original)
    container = metadata_of(original).container
    return Run(
        series=member.name,
        given_axes=axes,
        header_gain=container.gain if container else None,
        input=Path(origin.input),
        output=output,
        fingerprint=origin.fingerprint,
        truth_path=options.truth,
        applied_path=options.apply,
        noisy=noisy,
        truth=truth,
        sigma=sigma,
        sigma_share=share,
        added_noise=options.add_noise,
        scientific=is_scientific(original),
        dtype=options.dtype or "same",
        seed=options.seed,
        warnings=tuple(warnings),
    )


def _sigma_in_units(image: Image, options: Options) -> tuple[float | None, float | None]:
    """σ in the file's units, and the share of full scale if it was given as one."""
    if options.sigma is None:
        return None, None
    share = options.sigma.share(integer_file=image.limits is not None)
    if share is None:
        return options.sigma.number, None
    if image.limits is not None:
        return share * Source(image).peak, share
    if Source(image).peak < UNIT_SCALE_SPAN:
        return share, share
    raise WrongCall(
        f"--sigma {options.sigma.text}: this file has no full scale, since it holds floats that "
        "go well beyond 0 to 1. Give σ in its units, or leave it out to have it estimated"
    )


def _beside(
    path: Path | None, contents: Contents, options: Options, *, is_calibration: bool
) -> list[Image | None]:
    """Another file's image for each member, in its units. Calibration frames keep their axes."""
    if path is None:
        return [None] * len(contents.members)
    axes = None if is_calibration or options.repeat_axis else contents.axes
    with blamed_on(path):
        file, several = ImageFile(path, options.max_samples), contents.members[0].name
        is_alike = several and len(file.series) == len(contents.file.series)
        missing = None if is_calibration else options.missing
        return [
            in_units_of(each.image, file.read(each.number if is_alike else None, axes), missing)
            for each in contents.members
        ]


def _check_truth(truth: Image, noisy: Image, options: Options) -> None:
    if truth.pixels.shape != noisy.pixels.shape:
        has, wanted = (layout(image.axes, image.pixels.shape) for image in (truth, noisy))
        raise FileFailure(
            f"{options.truth}: the truth's size ({has}) is not the image's ({wanted}). "
            "Give a clean copy of the same width and height, channels and frames."
        )
