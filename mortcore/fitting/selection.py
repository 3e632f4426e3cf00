"""Choosing among fits by BIC."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, span
from mortcore.data.experience import Experience
from mortcore.errors import DataError
from mortcore.fitting.estimate import Estimate

_E = TypeVar("_E", bound=Estimate)
_COLUMNS = ("spec", "loglik", "deviance", "n_params", "n_obs", "aic", "bic", "converged", "failure")


def best(estimates: Sequence[_E]) -> _E:
    """The converged fit with the lowest BIC."""
    converged = [estimate for estimate in estimates if estimate.converged]
    if not converged:
        first = estimates[0]
        raise DataError(
            f"no spec of {first.model.name} converged ({first.failure}): "
            "fit more years, or only the ages that have enough deaths"
        )
    return min(converged, key=lambda estimate: estimate.bic)


def table(estimates: Sequence[Estimate]) -> pd.DataFrame:
    return pd.DataFrame({name: [getattr(e, name) for e in estimates] for name in _COLUMNS})


def comparison_set(data: Experience) -> str:
    """Names the cells and likelihood. BICs compare only where these are the same."""
    return f"{'+'.join(data.sexes)}, ages {span(data.ages)}, {span(data.years)}, poisson"


def weights(bic: Floats) -> Floats:
    """Schwarz weights, taken from the gaps to the best so that they cannot overflow."""
    relative = np.exp(-(bic - bic.min()) / 2)
    shares: Floats = relative / relative.sum()
    return shares
