"""The contracts in the settings, priced on each forecast and each set of scenarios."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from assets.settings.fit import INTEGRATED, POSTERIOR_SET
from assets.settings.pricing import REAL_WORLD, MeasureSettings, Quote
from assets.steps.forecasts import FORECASTS
from assets.steps.methods import METHODS
from assets.steps.mortality import forecasts_of
from assets.steps.posterior import POSTERIOR
from assets.steps.scenarios import BOOTSTRAP, SCENARIOS, each_stored
from assets.steps.step import Inputs, Result, Step
from assets.steps.valuations import Valuations
from mortcore.arrays import Floats
from mortcore.basis.discounting import curve_of
from mortcore.contracts.derivatives import q_forward_rates
from mortcore.mortality.forecast import Forecast
from mortcore.valuation import measures
from mortcore.valuation.measures import Measure

_LONG_GAP = 10


def _each_basis(
    inputs: Inputs, forecasts: dict[str, Forecast], result: Result
) -> Iterator[Valuations]:
    """Each central forecast, and then the scenarios with one source of error after another."""
    settings = inputs.settings
    for name, forecast in forecasts.items():
        yield Valuations(settings, name, "none", forecast.central, forecast.cautions, result)
    sets = inputs.table("scenario_sets").set_index("model")
    for name, paths in each_stored(inputs, kept=inputs.kept):
        mixed = np.ptp(paths.origins) > 0 if inputs.reference else len(paths.model_shares) > 1
        estimated = sets["drift_uncertainty"][name] or sets["method"][name].endswith("bootstrap")
        error = "process" + "+parameter" * bool(estimated) + "+model" * bool(mixed)
        if name in forecasts and forecasts[name].projection.estimate and error != "process":
            shocks = forecasts[name].projection.simulate(
                forecasts[name], len(paths), inputs.seed(name)
            )
            yield Valuations(settings, name, "process", shocks, shocks.cautions, result)
        # Over the contracts' longer horizon, the central forecasts can give more to doubt.
        is_apart = name in (INTEGRATED, POSTERIOR_SET)
        behind = [forecasts.get(own) for own in np.unique(paths.models) if not is_apart]
        cautions = [*paths.cautions, *(c for f in behind if f for c in f.cautions)]
        yield Valuations(settings, name, error, paths, cautions, result)


def _quoted(valued: Valuations, quote: Quote) -> tuple[Floats, float]:
    """The quote's present values, and its price."""
    values = valued.values(quote.contract, quote.sex, several=quote.price is None)
    if quote.price is None:
        return values, (1 + (quote.loading or 0)) * float(values @ valued.source.weights)
    return values, quote.price


def _measure(valued: Valuations, own: MeasureSettings) -> Measure:
    if own.parameter is not None:
        values = valued.values(own.contract or valued.pricing.contracts[0].name, None, several=True)
        return measures.transformed(valued.source, values, own.transform, own.parameter)
    each, prices = zip(*(_quoted(valued, quote) for quote in own.prices), strict=True)
    names = [quote.contract for quote in own.prices]
    return measures.calibrated(valued.source, np.array(each), prices, names, own.transform)


def _measures(valued: Valuations, result: Result) -> dict[str, Measure]:
    found = {}
    for own in (
        valued.pricing.measures if valued.error != "none" and valued.pricing.contracts else ()
    ):
        needed = [q.contract for q in own.prices] or [
            own.contract or valued.pricing.contracts[0].name
        ]
        if all(name in valued.valuations for name in needed):
            with result.attempt(
                f"no measure {own.name} on {valued.name} ({valued.error})", valued.name
            ):
                found[own.name] = _measure(valued, own)
        else:
            result.inform(f"no measure {own.name} where its contracts are not priced")
    return found


def _q_forwards(
    valued: Valuations, weights: dict[str, Floats], result: Result
) -> Iterator[dict[str, Any]]:
    basis = valued.basis
    for age in valued.pricing.q_forward_ages:
        with result.attempt("no q-forward curve", valued.name, "info"):
            for sex in valued.source.sexes:
                q = basis.spread(q_forward_rates(basis, sex, age, 1))
                for measure, own in weights.items():
                    keys = {**valued.labels, "measure": measure, "sex": sex, "age": age}
                    for term, rate in enumerate((q @ own).tolist(), 1):
                        yield keys | {"term": term, "year": basis.year + term - 1, "rate": rate}


def _price(inputs: Inputs) -> Result:
    pricing, result, forecasts = inputs.settings.pricing, Result(), forecasts_of(inputs)
    rows: list[dict[str, Any]] = []
    used = []
    curves: list[dict[str, Any]] = []
    for valued in _each_basis(inputs, forecasts, result):
        found = _measures(valued, result)
        rows += valued.rows(REAL_WORLD)
        for name, measure in found.items():
            rows += valued.rows(name, measure)
            used.append(
                {
                    **valued.labels,
                    "measure": name,
                    "transform": measure.transform,
                    "parameters": list(measure.parameters),
                    "effective_scenarios": measure.effective_scenarios,
                    "n_scenarios": len(measure.weights),
                }
            )
        weights = {REAL_WORLD: valued.source.weights} | {k: m.weights for k, m in found.items()}
        curves += _q_forwards(valued, weights, result)

    last = min(forecast.years[0] for forecast in forecasts.values()) - 1
    if pricing.valuation_year - last > _LONG_GAP:
        result.warn(
            f"the years fitted end in {last}, so the rates of {pricing.valuation_year} "
            "are already a long forecast"
        )
    for entry in pricing.contracts:
        result.warn(*curve_of(pricing.interest_of(entry)).warnings)
    if pricing.valuation_year <= last:
        result.inform(f"the rates of {pricing.valuation_year} to {last} are taken as known")
    unpriced = {entry.name for entry in pricing.contracts} - {row["contract"] for row in rows}
    if unpriced:
        chosen = "contracts" in pricing.model_fields_set
        (result.warn if chosen or not rows else result.inform)(
            f"no model prices {', '.join(sorted(unpriced))}"
        )
    absent = {own.name for own in pricing.measures} - {row["measure"] for row in used}
    if absent and "measures" in pricing.model_fields_set:
        result.warn(f"no scenarios have the measure {', '.join(sorted(absent))}")
    table = pd.DataFrame(rows)
    result.tables = {
        "prices": table,
        "measures": pd.DataFrame(used),
        "q_forwards": pd.DataFrame(curves),
    }
    result.metadata["valuation year"] = pricing.valuation_year
    if rows:
        first = table[table["contract"] == table["contract"].iloc[0]]
        shown = ["model", "error", "measure", "sex", "value", "std", "value_at_risk"]
        result.metadata[f"prices of {table['contract'].iloc[0]}"] = first[shown]
    return result


PRICES = Step(
    "prices",
    "pricing",
    "Each contract in mortcore.toml, by model, sex, measure and source of error.",
    after=(FORECASTS.name, BOOTSTRAP.name, SCENARIOS.name, POSTERIOR.name, *METHODS),
    settings=(
        lambda s: {"pricing": s.pricing.record("probability", "measures", "q_forward_ages")},
    ),
    run=_price,
)
