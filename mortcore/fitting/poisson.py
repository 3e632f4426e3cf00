"""The Poisson likelihood of deaths, which may be fractional.

A cell without weight has zero deaths and zero fitted deaths, and so adds nothing.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from mortcore.arrays import Floats, Surface


def kernel(deaths: Surface, fitted: Surface) -> Floats:
    """The part of each sex's log-likelihood that depends on the parameters."""
    values: Floats = (deaths * np.log(fitted + 1e-300) - fitted).sum(axis=(1, 2))
    return values


def constant(deaths: Surface) -> float:
    return -float(gammaln(deaths + 1).sum())


def cell_deviances(deaths: Surface, fitted: Surface) -> Surface:
    # Rounding can take a perfect fit just below zero.
    values: Surface = 2 * (xlogy(deaths, deaths) - xlogy(deaths, fitted) - deaths + fitted)
    return np.maximum(values, 0.0)
