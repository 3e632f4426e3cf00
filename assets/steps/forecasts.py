"""Central forecasts of the selected specs."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from functools import partial

import numpy as np
import pandas as pd

from assets.settings.sections import Settings
from assets.steps.fits import experience, fitted_years
from assets.steps.memory import remembered
from assets.steps.selections import SELECTIONS, selected_fits
from assets.steps.step import Inputs, Result, Step, Used, labelled
from mortcore.arrays import span
from mortcore.errors import DataError
from mortcore.fitting.estimate import Estimate
from mortcore.methods.projection.forecast import project
from mortcore.mortality.closure import LAST_AGE
from mortcore.mortality.forecast import Forecast

_FITS = ("experience", "fits", "parameters", "selections")


def last_year_needed(settings: Settings) -> int:
    """The last year whose rates a contract or a life table uses."""
    spans = [entry.contract.years - 1 for entry in settings.pricing.contracts]
    spans += [LAST_AGE - age for age in settings.life_tables.cohort_ages]
    return settings.pricing.valuation_year + max([0, *spans])


def years_needed(settings: Settings) -> Used:
    """Declared in place of the contracts, so that a change of interest forecasts nothing again."""
    return {"forecast": {"through": last_year_needed(settings)}}


def model_settings(settings: Settings) -> Used:
    """Without the other methods' options, so that a change of those forecasts no model again."""
    return {"forecast": settings.forecast.model_dump(exclude={"options"})}


def last_data_year(inputs: Inputs) -> int:
    """Of those chosen. A fit ends sooner if the last are shock years."""
    return int(fitted_years(experience(inputs), inputs.settings.fit).years[-1])


def last_forecast_year(inputs: Inputs) -> int:
    settings = inputs.settings
    return max(last_data_year(inputs) + settings.forecast.horizon, last_year_needed(settings))


def stored_fits(inputs: Inputs, only: str | None = None) -> list[Estimate]:
    return remembered(inputs, ("fits", only), _FITS, partial(selected_fits, inputs, only))


def remembered_forecast(
    inputs: Inputs, name: Hashable, reads: Sequence[str], make: Callable[[], Forecast]
) -> Forecast:
    """Each caller gets a copy, since a forecast keeps the longest horizon that it was asked for."""
    return copy(remembered(inputs, ("forecast", name), reads, make))


def model_forecasts(
    inputs: Inputs, result: Result | None = None, only: str | None = None, drifting: bool = False
) -> dict[str, Forecast]:
    """Each model's forecast, best first. Why any is left out is noted in `result`.

    With `drifting`, their scenarios allow for the uncertainty of the drift.
    """
    settings, forecasts, result = inputs.settings.forecast, {}, result or Result()
    last_year = last_forecast_year(inputs)
    for fit in stored_fits(inputs, only):
        name, horizon = fit.model.name, last_year - int(fit.data.years[-1])
        with result.attempt(f"{name} has no forecast", name):
            make = partial(project, fit, horizon, settings.assumed(name, drifting))
            forecasts[name] = remembered_forecast(inputs, (name, drifting), _FITS, make)
    return forecasts


def rate_frame(name: str, forecast: Forecast, old_age: bool, result: Result) -> pd.DataFrame:
    own, closed = forecast.projection, False
    above = [own.basis] * len(forecast.sexes)
    with result.attempt("forecasts cover the fitted ages only", name):
        result.warn(*own.closure_notes, model=name)
        forecast.table(closed=True)
        above, closed = own.old_age_basis, not old_age
    frame, table = forecast.reduction_factors(closed), forecast.table(closed)
    frame["rate"] = table.rates[:, :, -len(forecast.years) :].mT.ravel()
    rows = np.repeat(np.arange(len(above)), len(frame) // len(above))
    places = np.where(frame["age"] <= own.highest_modelled_age, 0, 1 + rows)
    return frame.assign(basis=pd.Index([own.basis, *above]).take(places))


def forecast_tables(
    inputs: Inputs, forecasts: Mapping[str, Forecast], result: Result
) -> dict[str, pd.DataFrame]:
    rates, ratios = [], []
    for name, forecast in forecasts.items():
        old_age = inputs.settings.fit.is_old_age(name)
        rates.append((rate_frame(name, forecast, old_age, result), {"model": name}))
        if forecast.sexes == ("female", "male"):
            ratios.append((forecast.sex_ratios(), {"model": name}))
    last = last_data_year(inputs) if forecasts else 0
    tables = {"forecasts": labelled(rates), "sex_ratios": labelled(ratios)}
    return {
        k: f[f["year"] > last].reset_index(drop=True) if len(f) else f for k, f in tables.items()
    }


def _forecast(inputs: Inputs) -> Result:
    result = Result()
    forecasts = model_forecasts(inputs, result)
    if not forecasts:
        raise DataError(next(iter(result.notes)))
    first = next(iter(forecasts.values()))
    processes = labelled([(f.processes(), {"model": name}) for name, f in forecasts.items()])
    for name, forecast in forecasts.items():
        result.warn(*forecast.cautions, model=name)
    result.tables = forecast_tables(inputs, forecasts, result) | {"processes": processes}
    last = last_data_year(inputs)
    result.metadata = {
        "years": span(first.years[first.years > last]),
        "jump-off": f"{inputs.settings.forecast.jump_off} rates of {first.years[0] - 1}",
    }
    if len(processes):
        result.metadata["processes"] = processes[["model", "parameter", "sex", "process"]]
    return result


FORECASTS = Step(
    "forecasts",
    "projections",
    "Central death rates of each selected spec, with reduction factors, sex ratios and "
    "the time-series processes behind them.",
    after=(SELECTIONS,),
    settings=(model_settings, years_needed),
    run=_forecast,
)
