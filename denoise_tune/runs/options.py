"""What a run asks for, as plain data that can be sent to another process."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .values import Sigma, Value

DEFAULT_ALPHAS = (0.1, 0.3, 0.5)
DEFAULT_MAX_SAMPLES = 10**9


@dataclass(frozen=True)
class Options:
    """All that a run is told besides its inputs, under the names of the command's flags."""

    axes: str | None = None
    series: int | str | None = None
    missing: float | None = None
    sigma: Sigma | None = None
    mosaic: str | None = None
    noise: str | None = None
    flat: tuple[int, ...] | None = None
    gain: float | None = None
    offset: float | None = None
    repeat: tuple[Path, ...] = ()
    repeat_axis: str | None = None
    dark: Path | None = None
    flat_field: Path | None = None
    best: bool = False
    denoiser: str | None = None  # as text, since a user's function may not survive pickling
    param: tuple[tuple[str, tuple[Value, ...]], ...] = ()
    joint: str | None = None
    repair: tuple[str, ...] | None = None
    keep_flux: bool = False
    error_map: bool = False
    lambdas: tuple[float, ...] | None = None
    alphas: tuple[float, ...] = DEFAULT_ALPHAS
    draws: int | None = None
    select: str | None = None
    strength: float | None = None
    fast: bool = False
    lam: tuple[float, ...] | None = None
    apply: Path | None = None
    truth: Path | None = None
    add_noise: bool = False
    output: Path | None = None
    out_dir: Path = Path("outputs")
    dtype: str | None = None
    all_images: bool = False
    skip_existing: bool = False
    max_samples: int = DEFAULT_MAX_SAMPLES
    json: bool = False
    quiet: bool = False
    view: bool = False
    port: int | None = None
    no_browser: bool = False
    seed: int = 0
    jobs: int | None = None
    scheduler: str | None = None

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
        return ":" in (self.denoiser or "")

    @property
    def further_files(self) -> list[Path]:
        """Images that are read beside the input."""
        return [*self.repeat, *filter(None, (self.dark, self.flat_field))]

    @property
    def is_mosaic(self) -> bool | None:
        return None if self.mosaic is None else self.mosaic == "yes"

    def is_given(self, name: str) -> bool:
        return bool(getattr(self, name) != getattr(Options(), name))


class Call(NamedTuple):
    """A run that has passed every check that reads no file."""

    images: tuple[Path, ...]
    options: Options
