"""Several steps on one block, sharing what work they can."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ..image import Array
from ..noise.fields import NoiseField
from .protocol import Denoiser, Step
from .stabilised import Stabilised


def run_each(steps: Sequence[Step], block: Array, noise: NoiseField | None) -> Iterator[Array]:
    """Neighbouring settings of a denoiser that reads the noise run as one path."""

    def shared(at: int) -> object:
        return _unboosted(steps[at]) if steps[at].denoiser.traits.reads_noise else at

    for _, numbers in groupby(range(len(steps)), shared):
        run = [steps[at] for at in numbers]
        path = _unboosted(run[0]).path(block, noise, [step.params for step in run])
        for step, x in zip(run, path, strict=True):
            yield step.denoiser.boosted(x) if isinstance(step.denoiser, Stabilised) else x


def _unboosted(step: Step) -> Denoiser:
    return step.denoiser.unboosted() if isinstance(step.denoiser, Stabilised) else step.denoiser
