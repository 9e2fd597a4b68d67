import math

import numpy as np
import pytest

from denoise_tune import Image
from denoise_tune.report.psnr import Assessed, psnr, rounding_error, true_psnr
from denoise_tune.report.record import error_facts


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_an_error_of_a_tenth_of_the_peak_is_20_db(scale):
    assert psnr((0.1 * scale) ** 2, scale) == pytest.approx(20)


def test_a_risk_of_zero_or_less_has_no_psnr():
    assert math.isnan(psnr(0, 255))
    assert math.isnan(psnr(-1, 255))


def test_true_psnr_neither_wraps_integers_nor_counts_missing_pixels():
    dark, light = (Image(np.full((2, 2), level, np.uint8), "YX") for level in (0, 100))
    holed = Image(np.array([[100, 100], [np.nan, np.inf]]), "YX")
    assert true_psnr(dark, light, 1000) == true_psnr(dark, holed, 1000) == pytest.approx(20)


def test_estimated_psnr_counts_rounding_but_not_clipping(grey):
    tuning = Assessed(0.5, 0.875, 1.875, 4, grey.noise, 10, np.array([[-40, 0.5, 254.5, 300]]))
    written = Image(np.array([[0, 0, 254, 255]], np.uint8), "YX", limits=(0, 255))
    facts = error_facts(tuning, rounding_error(tuning, written))
    assert facts["estimated_psnr"] == pytest.approx(20)
    assert facts["error_range"] == pytest.approx((0.625**0.5, 2**0.5))
