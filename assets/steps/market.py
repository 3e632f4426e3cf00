"""The contracts under market models, which take one model's forecast as the market's curve."""

from typing import Any

import pandas as pd

from assets.settings.pricing import MARKET
from assets.steps.forecasts import FORECASTS
from assets.steps.methods import METHODS
from assets.steps.mortality import forecasts_of
from assets.steps.step import Inputs, Result, Step
from assets.steps.valuations import Valuations
from mortcore.keeping import hashed
from mortcore.methods.market.paths import market_paths
from mortcore.mortality.kept_paths import with_rates_kept
from mortcore.mortality.scenarios import Scenarios


def _market_prices(inputs: Inputs) -> Result:
    settings, own, result = inputs.settings, inputs.settings.market, Result()
    rows: list[dict[str, Any]] = []
    parameters, forecast = [], forecasts_of(inputs, own.base).get(own.base)
    if own.models and not forecast:
        result.inform(f"no market models: their base, {own.base}, has no forecast")
    # A cohort's path is cut from the longest that was asked for, which can move its last digits.
    terms = [entry.record() | {"interest": None} for entry in settings.pricing.contracts]
    asked = hashed([settings.pricing.valuation_year, terms])
    for name in own.models if forecast and settings.scenarios.paths else ():
        assert forecast
        with result.attempt(f"{name} has no prices", name):
            n, options = settings.scenarios.paths, own.options.get(name, {})
            paths = market_paths(forecast, name, n, inputs.seed(name), options)
            source = with_rates_kept(Scenarios(paths), inputs.kept, asked)
            valued = Valuations(settings, name, "process", source, forecast.cautions, result)
            rows += list(valued.rows(MARKET))
            parameters += [
                {"model": name, "base": own.base, "parameter": key, "value": value}
                for key, value in paths.model.parameters.items()
            ]
    result.tables = {"prices": pd.DataFrame(rows), "market_models": pd.DataFrame(parameters)}
    if parameters:
        result.metadata["parameters"] = result.tables["market_models"]
    return result


MARKET_PRICES = Step(
    "market_prices",
    "pricing",
    "Each contract under each market model, started from the base model's survival curves.",
    after=(FORECASTS.name, *METHODS),
    settings=(
        "market",
        "scenarios.paths",
        "scenarios.seed",
        lambda s: {"pricing": s.pricing.record("probability")},
    ),
    run=_market_prices,
)
