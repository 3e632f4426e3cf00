"""Mean absolute percentage errors, as fractions."""

import math
from typing import NamedTuple

import numpy as np

from mortcore.arrays import Floats


class Score(NamedTuple):
    #: NaN where no cell could be scored.
    value: float
    n_cells: int


def mape(predicted: Floats, observed: Floats, logs: bool = False) -> Score:
    """Leaves out cells where the error is undefined: none observed, or zero (or its log is)."""
    scored = np.isfinite(observed) & (observed > 0) & ~(logs & (observed == 1))
    predicted, observed = predicted[scored], observed[scored]
    if logs:
        predicted, observed = np.log(predicted), np.log(observed)
    errors = np.abs(predicted / observed - 1)
    return Score(float(errors.mean()) if errors.size else math.nan, errors.size)
