import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest

from denoise_tune import tune


@pytest.mark.parametrize("workers", [1, 2])
def test_a_tuning_stops_at_every_stage(noisy, workers):
    steps = []
    tuning = tune(noisy, fast=True, workers=workers, progress=lambda *step: steps.append(step))
    for last in range(len(steps) - 1):
        cancel, seen = threading.Event(), []

        def progress(done, total, cancel=cancel, seen=seen, last=last):
            seen.append(done)
            if len(seen) > last:
                cancel.set()

        with pytest.raises(CancelledError):
            tune(noisy, fast=True, workers=workers, progress=progress, cancel=cancel)
        assert len(seen) == last + 1
    with pytest.raises(CancelledError):
        tuning.apply(noisy, cancel=cancel)
    np.testing.assert_array_equal(
        tune(noisy, fast=True, cancel=threading.Event()).image, tuning.image
    )


@pytest.mark.parametrize("pooled", [False, True])
def test_a_call_that_hangs_is_not_waited_for_and_is_the_last(noisy, pooled):
    cancel, released, calls = threading.Event(), threading.Event(), []

    def hang(image, k):
        calls.append(threading.current_thread())
        cancel.set()
        assert released.wait(30)
        return image

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(CancelledError):
            tune(
                noisy,
                20,
                denoiser=hang,
                grid=range(9),
                cancel=cancel,
                executor=pool if pooled else None,
            )
        released.set()
    calls[0].join(30)
    assert len(calls) == 1


def test_apply_reports_progress(noisy):
    steps = []
    tune(noisy, 20, fast=True).apply([noisy] * 3, progress=lambda *step: steps.append(step))
    assert [done / total for done, total in steps] == pytest.approx([1 / 3, 2 / 3, 1, 1], abs=1e-3)
    assert [done == total for done, total in steps] == [False, False, False, True]
