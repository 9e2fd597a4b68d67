"""Choose a denoiser's strength from the noisy image alone, and see why."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import VERSION

__version__ = VERSION

__all__ = [
    "Curve",
    "Image",
    "Noise",
    "Program",
    "Range",
    "Ranking",
    "RiskEstimate",
    "Tuning",
    "breiman_ye",
    "compare",
    "count_groups",
    "coupled_bootstrap",
    "denoise_files",
    "efron",
    "estimate_noise",
    "fused_lasso",
    "judge",
    "list_series",
    "load_treatment",
    "make_probe",
    "plot_risk",
    "read_image",
    "sure",
    "tune",
    "write_image",
]

if TYPE_CHECKING:
    from .api.files import denoise_files, list_series
    from .api.ranking import Ranking, compare, judge, make_probe
    from .api.stored import load_treatment
    from .api.tune import tune
    from .api.tuning import Tuning, plot_risk
    from .files import read_image, write_image
    from .image import Image
    from .noise.model import Noise
    from .ranges import Range
    from .referee.program import Program
    from .risk import RiskEstimate, breiman_ye, coupled_bootstrap, efron, sure
    from .risk.curve import Curve
    from .solvers.tv import count_groups, fused_lasso
    from .tuning.scene.noise import estimate_noise

# Each name loads on first use, so that `--help` waits for neither Numba nor Matplotlib.
_HOMES = {
    ".files": ("read_image", "write_image"),
    ".image": ("Image",),
    ".noise.model": ("Noise",),
    ".risk": ("RiskEstimate", "breiman_ye", "coupled_bootstrap", "efron", "sure"),
    ".risk.curve": ("Curve",),
    ".tuning.scene.noise": ("estimate_noise",),
    ".api.files": ("denoise_files", "list_series"),
    ".ranges": ("Range",),
    ".referee.program": ("Program",),
    ".api.ranking": ("Ranking", "compare", "judge", "make_probe"),
    ".api.stored": ("load_treatment",),
    ".api.tune": ("tune",),
    ".api.tuning": ("Tuning", "plot_risk"),
    ".solvers.tv": ("count_groups", "fused_lasso"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
