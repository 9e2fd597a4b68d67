"""The result that every risk estimator returns."""

from dataclasses import dataclass

import numpy as np

from ..image import Array


@dataclass(frozen=True)
class RiskEstimate:
    """An estimate of the error that an estimator leaves.

    Attributes
    ----------
    risk
        Error per sample: in the data's units squared, unless another loss was asked for.
    stderr
        Monte Carlo error of `risk` for this one data set, over independent draws or pairs.
        It is 0 where nothing is drawn, and NaN with a single draw or pair.
    df
        Degrees of freedom, as a count.
    """

    risk: float
    stderr: float
    df: float


def standard_error(draws: Array) -> float:
    """Of the mean of independent draws."""
    return float(np.std(draws, ddof=1) / np.sqrt(draws.size)) if draws.size > 1 else np.nan
