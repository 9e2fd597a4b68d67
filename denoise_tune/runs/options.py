"""The one table of options, from which the command's flags and Python's keywords come."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from ..denoisers.table import BUILT_IN, FUSED_LASSO
from ..noise.table import model_names
from ..ranges import Range
from ..repair.kinds import KINDS
from . import values
from .values import Sigma, Value


class Flag(NamedTuple):
    about: str
    read: Callable[[str], Any] | None  # None for a switch
    shown_as: str | None
    section: str | None  # of the help, if one begins here
    is_repeated: bool


def flag(
    about: str,
    read: Callable[[str], Any] | None = None,
    shown_as: str | None = None,
    default: Any = None,
    section: str | None = None,
) -> Any:
    """One whose default is () may be given several times."""
    own = Flag(about, read, shown_as, section, default == ())
    return field(default=default if read else False, metadata={"flag": own})


@dataclass(frozen=True)
class Options:
    """All that a run is told besides its inputs, as plain data that another process can take."""

    # fmt: off
    axes: str | None = flag(
        "what the file's axes are, such as ZYX or YXT: Y and X, S for RGB, C for channels, and any "
        "other letter for frames (default: as the file says)",
        values.letters, "LETTERS", section="input",
    )
    series: int | str | None = flag(
        "which image of a file that holds several, counted from 0 (default: each one that is no "
        "mask, variance or table)",
        values.series, "N|NAME",
    )
    mosaic: str | None = flag(
        "whether the image is an undemosaiced colour mosaic (default: find out)",
        values.one_of("yes", "no"), "yes|no",
    )
    missing: float | None = flag(
        "a value that marks missing pixels, such as 0 in a depth map; they stay as they are",
        values.marker, "VALUE",
    )

    sigma: Sigma | None = flag(
        "its standard deviation: 25 in the file's units, or 10%% of full scale (alone or left out: "
        "estimate it)",
        values.noise_level, "S", section="noise",
    )
    noise: str | None = flag(
        f"the model to estimate: {', '.join(model_names()[1:])} (default: auto, the simplest of "
        "the first three that fits)",
        values.model, "MODEL",
    )
    flat: tuple[int, ...] | None = flag(
        "measure the noise in this area, which holds no detail; a fifth number is its frame",
        values.area, "X,Y,W,H",
    )
    gain: float | None = flag(
        "a calibrated camera's levels per photon: the variance is G × (level − O)", values.gain, "G"
    )
    offset: float | None = flag(
        "with --gain, the level at which the variance is zero (default: 0)", values.offset, "O"
    )
    repeat: tuple[Path, ...] = flag(
        "a further exposure of the same scene, once for each; their mean is denoised, and their "
        "differences show the noise",
        values.path, "FILE", (),
    )
    repeat_axis: str | None = flag(
        "the axis of IMAGE along which such exposures lie, such as T", values.letters, "LETTER"
    )
    dark: Path | None = flag(
        "dark frames, which give each pixel's offset and read noise", values.path, "FILE"
    )
    flat_field: Path | None = flag(
        "frames of even light, which give each pixel's gain", values.path, "FILE"
    )
    truth: Path | None = flag("a clean copy, to draw the true risk", values.path, "FILE")
    add_noise: bool = flag("take IMAGE as clean, and add noise of σ = S")

    best: bool = flag("the best picture: --denoiser blend --joint auto", section="denoiser")
    # As text, since a user's function may not survive pickling.
    denoiser: str | None = flag(
        f"one of {', '.join(BUILT_IN)}; or module:function for your own (default: {FUSED_LASSO})",
        values.denoiser, "NAME",
    )
    native: bool = flag("give that function the file's own type, and all colours at once")
    command: str | None = flag(
        "a program as the denoiser, with {input}, {output} and a {NAME} for each --param",
        str, "TEMPLATE",
    )
    timeout: float | None = flag(
        "the longest that one run of it may take (default: by its earlier runs)",
        values.seconds, "SECONDS",
    )
    param: tuple[tuple[str, tuple[Value, ...] | Range], ...] = flag(
        "a parameter's range to search, such as h=2:60, or its values, such as h=5,10,20, "
        "h=2:60:20 or mode=soft,hard; once for each parameter",
        values.parameter, "NAME=LIST", (),
    )
    budget: int | None = flag(
        "the most settings that a search of ranges tries (default: 40)", values.budget, "N"
    )
    joint: str | None = flag(
        "axes that the denoiser sees at once beside Y and X: Z, T, S for RGB, C, or several; or "
        "auto, for the axis of a stack that gains most (default: one plane at a time)",
        values.letters, "AXES",
    )
    repair: tuple[str, ...] | None = flag(
        f"first remove {' or '.join(KINDS)}, or both; auto removes those that are found",
        values.repairs, "LIST",
    )
    keep_flux: bool = flag("keep the summed intensity of small objects")

    lambdas: tuple[float, ...] | None = flag(
        "the denoiser's strengths to try: 5,10,20, or LO:HI:N on a log scale (default: search "
        "until the minimum is found)",
        values.grid, "GRID", section="strength",
    )
    alphas: tuple[float, ...] = flag(
        "one CB curve for each α (default: 0.1,0.3,0.5)", values.alphas, "LIST", (0.1, 0.3, 0.5)
    )
    draws: int | None = flag(
        "bootstrap draws per point, an even number (default: by image size)", values.draws, "N"
    )
    select: str | None = flag(
        "the curve that chooses: sure for SURE, Stein's unbiased risk estimate, or a CB curve such "
        "as cb-0.1 (default: the most accurate)",
        values.curve, "CURVE",
    )
    strength: float | None = flag("use this multiple of the tuned strength", values.factor, "F")
    fast: bool = flag("find the minimum only, and draw no plots")
    lam: tuple[float, ...] | None = flag(
        "apply the fused lasso at this λ, or one per channel, and tune nothing; a larger λ smooths "
        "more",
        values.strengths, "LIST",
    )
    apply: Path | None = flag(
        "repeat the treatment that a report.json records, and tune nothing", values.path, "REPORT"
    )

    compare: bool = flag(
        "rank the built-in denoisers and the installed programs, and save the winner's image",
        section="ranking",
    )
    recipes: Path | None = flag("a TOML file of further programs to compare", values.path, "FILE")
    probe: Path | None = flag(
        "write a picture to put through a program by hand", values.output_file, "FILE"
    )
    judge: tuple[Path, ...] = flag(
        "rank that program's results for the probe or, with --repeat, for IMAGE",
        values.path, "FILE", (),
    )

    output: Path | None = flag(
        "the denoised image, in the format that its ending names",
        values.output_file, "FILE", section="output",
    )
    out_dir: Path = flag(
        "the folder to write in (default: outputs)", values.path, "DIR", Path("outputs")
    )
    dtype: str | None = flag(
        "float32 writes unrounded floats in the same units, and same the input's type (default: "
        "that type, unless it cannot hold the result)",
        values.one_of("same", "float32"), "TYPE",
    )
    error_map: bool = flag("write the estimated error around each pixel as a float TIFF")
    all_images: bool = flag(
        "write each curve's image even for several inputs, or over 4 megapixels"
    )
    skip_existing: bool = flag(
        "leave out inputs whose result is there, from the same file and flags"
    )
    json: bool = flag("print the report as JSON, not the summary")
    quiet: bool = flag("show no progress and no summary")

    view: bool = flag("see and steer the result on a local page", section="in the browser")
    port: int | None = flag("its port (default: any free one)", values.port, "N")
    no_browser: bool = flag("only print its address")

    seed: int = flag("fixes every draw (default: 0)", values.seed, "N", 0, section="general")
    jobs: int | None = flag("cores to use (default: all)", values.jobs, "N")
    scheduler: str | None = flag("do the work on this Dask cluster", str, "ADDRESS")
    max_samples: int = flag(
        "refuse a file that claims more samples than this (default: 1e9)",
        values.sample_limit, "N", 10**9,
    )
    # fmt: on

    # From Python: a "denoiser" or a "noise" that no text can name.
    objects: dict[str, Any] = field(default_factory=dict)
    unused: tuple[str, ...] = ()  # a sentence on each flag that has no effect
    # These are known only once the files have been looked at.
    applied: dict[str, Any] | None = None  # the report that `apply` names
    several_inputs: bool = False

    @property
    def tunes(self) -> bool:
        return self.lam is None and self.apply is None

    @property
    def names_a_function(self) -> bool:
        """Or a program."""
        return ":" in (self.denoiser or "") or self.command is not None

    @property
    def runs_others_code(self) -> bool:
        return self.names_a_function or self.compare

    @property
    def further_files(self) -> list[Path]:
        """Images that are read beside the input."""
        return [*self.repeat, *filter(None, (self.dark, self.flat_field))]

    @property
    def is_mosaic(self) -> bool | None:
        return None if self.mosaic is None else self.mosaic == "yes"

    def is_given(self, name: str) -> bool:
        return bool(getattr(self, name) != getattr(Options, name))


FLAGS: dict[str, Flag] = {f.name: f.metadata["flag"] for f in fields(Options) if f.metadata}
OF_THE_PAGE = ("view", "port", "no_browser")


class Call(NamedTuple):
    """A run that has passed every check that reads no file."""

    images: tuple[Path, ...]
    options: Options
