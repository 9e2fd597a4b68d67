"""What a call asks for, as plain data that can be sent to another process."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .values import Sigma, Value


@dataclass(frozen=True)
class Options:
    """All that a call says besides its inputs."""

    axes: str | None
    series: int | str | None
    sigma: Sigma | None
    mosaic: str | None
    noise: str | None
    flat: tuple[int, ...] | None
    gain: float | None
    offset: float | None
    denoiser: str | None  # as text, since a user's function may not survive pickling
    param: tuple[tuple[str, tuple[Value, ...]], ...]
    joint: str | None
    repair: tuple[str, ...] | None
    keep_flux: bool
    error_map: bool
    lambdas: tuple[float, ...] | None
    alphas: tuple[float, ...]
    draws: int | None
    select: str | None
    strength: float | None
    fast: bool
    lam: tuple[float, ...] | None
    apply: Path | None
    truth: Path | None
    add_noise: bool
    output: Path | None
    out_dir: Path
    dtype: str | None
    all_images: bool
    skip_existing: bool
    max_samples: int
    json: bool
    quiet: bool
    view: bool
    port: int | None
    no_browser: bool
    seed: int
    jobs: int | None
    scheduler: str | None
    unused: tuple[str, ...]  # a sentence on each flag that has no effect

    # These are known only once the files have been looked at.
    applied: dict[str, Any] | None = None  # the report that `apply` names
    several_inputs: bool = False

    @property
    def tunes(self) -> bool:
        return self.lam is None and self.apply is None

    @property
    def names_a_function(self) -> bool:
        return ":" in (self.denoiser or "")


class Call(NamedTuple):
    """A call that has passed every check that reads no file."""

    images: tuple[Path, ...]
    options: Options
