"""A forecast's errors and intervals against what happened, by horizon and age band."""

from copy import copy

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortcore.arrays import Surface, long_frame
from mortcore.errors import DataError
from mortcore.evaluation.backtest import Split
from mortcore.methods.projection.index_paths import IndexPaths
from mortcore.mortality.closed_paths import ClosedPaths
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.scenarios import Scenarios

_BANDS = np.array([0, 20, 40, 60, 75, 90])
_PATHS, _MISSED = 200, 0.05


def trial_paths(forecast: Forecast) -> Scenarios | None:
    """Enough for a backtest's intervals; None for a method without scenarios."""
    # Nobody reads their cautions, which take longer to find than they do to set up.
    (unjudged := copy(forecast)).cautions = ()
    try:
        return forecast.projection.simulate(unjudged, _PATHS, 0)
    except DataError:
        return None


def log_spread(forecast: Forecast, paths: Scenarios | None) -> Surface | None:
    """The standard deviation of each log rate; None for a method without scenarios."""
    if forecast.spread is not None or paths is None:
        return forecast.spread
    own = paths.paths
    modelled = own.modelled if isinstance(own, ClosedPaths) else None
    if isinstance(modelled, IndexPaths) and (known := modelled.log_spread()) is not None:
        return known
    spread: Surface = np.log(paths.rates()).std(axis=0, ddof=1)
    return spread


def cell_scores(split: Split, forecast: Forecast, spread: Surface | None) -> pd.DataFrame:
    """Of each test cell with deaths. The 95% interval of its log rate includes Poisson noise."""
    test, scores = split.test, _scores(split, forecast, spread)
    return long_frame(test.sexes, test.ages, test.years, **scores).dropna(subset="bias")


def error_frame(split: Split, forecast: Forecast, spread: Surface | None) -> pd.DataFrame:
    """The means of those by sex, horizon and age band."""
    test, scores = split.test, _scores(split, forecast, spread)
    starts = np.unique(np.searchsorted(_BANDS, test.ages, "right"), return_index=True)[1]

    def totals(cells: np.ndarray) -> Surface:
        """By (sex, year, band)."""
        sums: Surface = np.add.reduceat(cells, starts, axis=1, dtype=float).swapaxes(1, 2)
        return sums

    counts = totals(~np.isnan(scores["bias"]))
    sex, year, band = groups = np.nonzero(counts)
    columns = {
        "sex": np.array(test.sexes)[sex],
        "origin": test.years[0] - 1,
        "horizon": year + 1,
        "first_age": test.ages[starts][band],
        "last_age": test.ages[np.append(starts[1:], 0) - 1][band],
        "is_shock_year": split.shocks.among(test.years)[year],
    }
    for name, values in scores.items():
        known = ~np.isnan(values)
        cells = totals(known)[groups]
        columns[name] = totals(np.where(known, values, 0))[groups] / np.where(cells, cells, np.nan)
    return pd.DataFrame(columns | {"n_cells": counts[groups].astype(np.int64)})


def _scores(split: Split, forecast: Forecast, spread: Surface | None) -> dict[str, Surface]:
    """NaN in the cells without deaths."""
    test, steps = split.test, len(split.test.years)
    rates, (deaths, exposure) = forecast.rates[:, :, -steps:], test.counts
    error = np.log(rates / np.where(deaths > 0, test.rates, np.nan))
    own = np.nan if spread is None else spread[:, :, -steps:]
    half = ndtri(1 - _MISSED / 2) * np.sqrt(own**2 + 1 / np.maximum(rates * exposure, 1e-300))
    beyond = np.maximum(np.abs(error) - half, 0)
    return {
        "mean_absolute_error": np.abs(error),
        "bias": error,
        "coverage": 1 - np.sign(beyond),
        "interval_score": 2 * half + 2 / _MISSED * beyond,
    }


def mean_errors(errors: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Rows of `error_frame` pooled over their cells, without the shock years."""
    errors = errors[~errors["is_shock_year"]]
    scores, keys = errors[["mean_absolute_error", "coverage"]], [errors[key] for key in by]
    totals, cells = (
        part.mul(errors["n_cells"], axis=0).groupby(keys).sum() for part in (scores, scores.notna())
    )
    return (totals / cells.where(cells > 0)).reset_index()
