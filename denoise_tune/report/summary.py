"""The few lines that the command prints, drawn from the report alone so that the two agree."""

import os
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..denoisers.table import BLEND, FUSED_LASSO
from ..repair.kinds import KINDS
from .psnr import psnr
from .ranking import ranking_lines
from .storage import Report
from .wording import aligned, decibels, setting_text, value_text

LABEL_WIDTH, TEXT_WIDTH = 6, 70
DIMS_OBJECTS = "Denoising dims small bright objects: to measure intensities, use --keep-flux."
KEPT_FLUX, DIM, WIDE = 0.95, 0.25, 1.5
DENOISERS = {BLEND: "a blend of several denoisers", FUSED_LASSO: "the fused lasso"}
BETTER = "--best takes longer, and usually gives a cleaner picture."


def summarise(report: Report) -> list[str]:
    sections: dict[str, Callable[[Report], Iterable[str]]] = {
        "Found": _noise,
        "Ranked": _ranking,
        "Done": _done,
        "Result": _result,
        "Flux": _flux,
        "Events": _events,
        "Curves": _curves,
        "Wrote": _files,
        "Better": _better,
        "Run": _commands,
    }
    lines = [f"{title(report)} ({layout(report['axes'], report['shape'])})"]
    for label, section in sections.items():
        for number, line in enumerate(section(report)):
            lines.append(f"  {'' if number else label:<{LABEL_WIDTH}}  {line}")
    return lines


def summarise_file(report: Report) -> list[str]:
    """Each of a file's images in turn, and then which were treated and which were not."""
    treated = [report, *report["other_series"]]
    lines = [line for each in treated for line in summarise(each)]
    if report["untreated_series"]:
        lines.append(f"Treated: {', '.join(each['series'] for each in treated)}")
        left = (f"{each['series']} ({each['reason']})" for each in report["untreated_series"])
        lines.append(f"Not treated: {', '.join(left)}. Name one with --series to treat it.")
    return lines


def title(report: Report) -> str:
    return ", ".join(filter(None, [report["input"], report["series"]])) or "The image"


def layout(axes: str, shape: Sequence[int]) -> str:
    """Width × height, then any channels and frames."""
    parts = [f"{shape[axes.index('X')]} × {shape[axes.index('Y')]}"]
    for axis, size in zip(axes, shape, strict=True):
        if size > 1 and axis not in "YX":
            parts.append(f"{size} {'channels' if axis in 'SC' else 'frames'}")
            parts[-1] += f" in {axis}" if axis in "ZT" and {"Z", "T"} <= set(axes) else ""
    return ", ".join(parts)


def chosen_setting(report: Report) -> str:
    """The values of the parameters that were varied. Empty for a blend."""
    params, varied = report["params"] or {}, report["varied"]
    return setting_text(
        {name: value for name, value in params.items() if name in (*varied, "lam_depth")}
    )


def _noise(report: Report) -> Iterator[str]:
    if report["sigma"] is None:
        return
    sigma = value_text(report["sigma"])
    source = {
        "given": "as given",
        "estimated": "estimated from the image",
        "added": f"added to the input with seed {report['seed']}",
    }[report["sigma_source"]]
    noise = report["noise"]
    if noise and noise["gain"] and not noise["estimated"]:
        source = "from the given gain"
    if "repeats" in (report["params"] or {}):
        source = "in the mean, as the exposures' differences show"
    elif report["calibration"]:
        source += " after calibration"
    yield from textwrap.wrap(noise["description"] if noise else "white noise", TEXT_WIDTH)
    yield f"noise level: σ = {sigma}, {source}"
    if claimed := report["header_gain"]:
        yield f"the header claims a gain of {claimed:.3g} levels for each photon"
    if report["sigma_share"] is not None:
        yield f"read as {100 * report['sigma_share']:g}% of full scale, which is {sigma} here"


def _ranking(report: Report) -> Iterator[str]:
    yield from ranking_lines(report["ranking"]) if report["ranking"] else ()


def _commands(report: Report) -> Iterator[str]:
    if any(" input." in each or "=input." in each for each in report["commands"]):
        yield "on each picture that the program was given, which is not the file as it is:"
    yield from report["commands"]


def _done(report: Report) -> Iterator[str]:
    names = {"S": "all colours", "C": "all channels", "Z": "depth", "T": "time"}
    seen = " and ".join(f"{names.get(axis, 'its frames')} ({axis})" for axis in report["joint"])
    seen = f"Y and X with {seen} at once" if seen else "one plane at a time"
    yield f"denoised with {DENOISERS.get(report['denoiser'], report['denoiser'])}, on {seen}"
    yield from _strength(report)
    yield from _steps(report)


def _strength(report: Report) -> Iterator[str]:
    setting = chosen_setting(report)
    if report["applied"]:
        yield f"{setting and f'strength: {setting}, '}as in {report['applied']}"
    elif report["selected_by"] is None:
        yield f"strength: {setting}, as given"
    elif not report["curves"]:
        yield "strength: λ = 0, so the image is unchanged"
    elif report["strength"] != 1:
        times = f"{report['strength']:g} times the chosen one"
        yield f"strength: {setting}, or {times}" if setting else f"strength: {times}"
    elif setting:
        yield f"strength: {setting}, which leaves the least estimated error"
    if report["selected_by"] == "next-frame":
        yield "  the scene is still, so each result was tested against the next frame"
    if setting and report["channels"] and report["curves"]:
        yield f"  one for each of: {', '.join(report['channels'])}"
    if report["curves"] and not np.any(report["params"].get("lam_depth", 1)):
        yield "  frames were not mixed, since that gains nothing"


def _curves(report: Report) -> Iterator[str]:
    """Only where there are several to compare."""
    if len(report["curves"]) > 1 and report["varied"]:
        yield "the strength that each estimate of the error prefers (see risk.png):"
        yield from aligned(
            [name, setting_text(curve["params"]), "chosen" if name == report["selected_by"] else ""]
            for name, curve in report["curves"].items()
        )
    if report["curves"] and report["sampled_share"] < 1:
        yield f"estimated on a sample of tiles, {100 * report['sampled_share']:.2g}% of the pixels"


def _steps(report: Report) -> Iterator[str]:
    params = report["params"] or {}
    yield from report["steps"]
    if params.get("keep_padding") is True:
        yield "keep_padding: constant padding was left as it is"
    if report["applied"] or not report["selected_by"] or not report["input"]:
        return
    if report["steps"]:
        alone = "λ" if report["denoiser"] == FUSED_LASSO else "the denoiser"
        yield f"so {alone} alone does not give this image: repeat it with --apply"
    elif "lam_depth" in params:
        yield "--lam does not join frames: repeat this image with --apply"


def error_text(report: Report) -> str:
    """The range of the error that is left, with enough digits to tell its ends apart."""
    low, high = report["error_range"]
    digits = 2 if high > 1.3 * low else 3
    return " to ".join(value_text(float(f"{end:.{digits}g}")) for end in (low, high))


def is_dim(report: Report) -> bool:
    """Whether it fills so little of its file's scale that a PSNR would flatter it."""
    return bool(report["peak"] > 256 and report["brightest"] < DIM * report["peak"])


def _result(report: Report) -> Iterator[str]:
    """Root mean squares in the file's units, which unlike PSNR do not depend on its full scale."""

    def sizes(before: float, after: float, shown: str = "") -> str:
        first, second = (value_text(float(f"{each:.3g}")) for each in (before, after))
        factor = max(before / after, after / before)
        change = f"{factor:.1f} times {'less' if after <= before else 'more'}"
        return f"{change}: {first} before, {second}{shown and f' ({shown})'} after"

    if report["estimated_error"] and (before := report["estimated_error_before"]):
        yield f"estimated error {sizes(before, report['estimated_error'], error_text(report))}"
        yield "  (root mean squares, in the file's units)"
        low, high = report["error_range"]
        if high > WIDE * low and "repeats" not in report["params"]:
            yield "  that range is wide: a second exposure (--repeat) would narrow it"
        if not is_dim(report):
            ends = (psnr(end * end, report["peak"]) for end in (before, high, low))
            yield "estimated PSNR: {:.1f} dB before, {:.1f} to {:.1f} dB after".format(*ends)
    true = report["true_psnr_before"], report["true_psnr"]
    if None not in true:
        yield f"true error {sizes(*(report['peak'] * 10 ** (-each / 20) for each in true))}"
    if true != (None, None) and not is_dim(report):
        yield "true PSNR: {} before, {} after".format(*(decibels(each, 2) for each in true))


def dims_objects(report: Report) -> bool:
    is_denoised = report["selected_by"] != "none" and (report["flux_kept"] or 0) < KEPT_FLUX
    return bool(
        report["scientific"] and is_denoised and "keep_flux" not in (report["params"] or {})
    )


def _flux(report: Report) -> Iterator[str]:
    if (share := report["flux_kept"]) is not None:
        yield f"faint test spots planted in this image keep {100 * share:.0f}% of their flux"
    if dims_objects(report):
        yield DIMS_OBJECTS


def _events(report: Report) -> Iterator[str]:
    if (share := report["events_kept"]) is not None:
        yield f"one-frame test events planted in this film keep {max(share, 0):.0%} of their height"


def _better(report: Report) -> Iterator[str]:
    if not report["input"]:  # The advice names flags.
        return
    if axis := report["curves"] and report["alike_axis"]:
        flag = "--joint Z" if axis == "Z" else "--best"  # which keeps brief events
        yield f"Neighbouring frames are alike: {flag} would denoise across them."
    if faults := [kind for kind in KINDS if kind in report["warning_codes"]]:
        yield f"If the sensor has the faults that it seems to, --repair {','.join(faults)} helps."
    if report["denoiser"] == FUSED_LASSO and report["curves"] and not report["ranking"]:
        yield from [BETTER] * (axis in (None, "Z"))


def _files(report: Report) -> Iterator[str]:
    yield from filter(None, [report["output"]])
    if report["files"]:
        yield report["tuning_folder"] + os.sep
        yield from textwrap.wrap(
            ", ".join(report["files"]),
            TEXT_WIDTH,
            initial_indent="  ",
            subsequent_indent="  ",
            break_on_hyphens=False,
        )
