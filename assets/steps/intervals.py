"""Summaries of the scenarios: rates, life expectancy and parameters."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from assets.settings.fit import AVERAGED
from assets.steps.fans import fans
from assets.steps.forecasts import years_needed
from assets.steps.life_tables import expectancy_ages
from assets.steps.methods import METHODS
from assets.steps.mortality import headline_forecast
from assets.steps.parameter_tables import parameter_tables
from assets.steps.posterior import POSTERIOR
from assets.steps.scenarios import BOOTSTRAP, SCENARIOS, each_stored
from assets.steps.step import Inputs, Part, Result, Step, labelled, stacked
from mortcore.arrays import Floats
from mortcore.mortality.closure import LAST_AGE
from mortcore.mortality.life_tables import expectancies
from mortcore.mortality.paths import View
from mortcore.mortality.scenarios import Scenarios

#: Summaries are at round years, the first forecast and the valuation year; and at round ages.
_YEARS_APART, _AGES_APART = 10, 5


def _life_expectancies(
    inputs: Inputs, name: str, paths: Scenarios, years: list[int], result: Result
) -> list[Part]:
    asked, parts = expectancy_ages(inputs.settings, int(paths.ages[0])), []
    period: dict[int, pd.DataFrame] = {}
    for kind, age in asked:
        with result.attempt(f"no intervals for {kind} life expectancy at {age}", name):
            if kind == "cohort":
                year = inputs.settings.pricing.valuation_year
                frame = paths.life_expectancy_intervals(age, kind, [year])
            else:
                if age not in period:
                    ages = [own for its, own in asked if its == kind and own >= age]
                    period |= _period_intervals(paths, ages, years)
                frame = period[age]
            parts.append((frame, {"model": name, "kind": kind}))
    return parts


def _period_intervals(
    paths: Scenarios, ages: list[int], years: list[int]
) -> dict[int, pd.DataFrame]:
    """By age. The life table of the youngest holds them all."""
    first, chosen = min(ages), paths.chosen(None, years)[1].tolist()

    def expectancy(sex: str, year: int, view: View) -> Floats:
        rates = paths.path(view, sex, first, year, LAST_AGE + 1 - first, "period")
        return expectancies(rates).take([age - first for age in ages], axis=0)

    cells = list(product(paths.sexes, chosen))
    each = [paths.distribution(partial(expectancy, *cell)).summary() for cell in cells]
    columns = {name: np.array([own[name] for own in each]) for name in each[0]}
    keys = dict(zip(("sex", "year"), map(list, zip(*cells, strict=True)), strict=True))
    return {
        age: pd.DataFrame(keys | {"age": age} | {n: own[:, j] for n, own in columns.items()})
        for j, age in enumerate(ages)
    }


def _intervals(inputs: Inputs) -> Result:
    result, year = Result(), inputs.settings.pricing.valuation_year
    parts: dict[str, list[Part]] = {"rate": [], "life_expectancy": []}
    drawn: dict[str, Scenarios] = {}
    headline, forecast = headline_forecast(inputs)
    yearly, whole = [], list[str]()
    for name, paths in each_stored(inputs):
        drawn |= {name: paths} if paths.paths.parameter_draws else {}
        behind = [model for model, share in paths.model_shares.items() if share]
        # On national data one model usually has all of the average's weight, and so its paths.
        if name == AVERAGED and len(behind) == 1 and behind[0] in whole:
            for own in parts.values():
                own += [(f, its | {"model": name}) for f, its in own if its["model"] == behind[0]]
            continue
        years = [
            y for y in paths.years.tolist() if y % _YEARS_APART == 0 or y in (year, paths.years[0])
        ]
        ages = [
            age for age in paths.ages.tolist() if age % _AGES_APART == 0 or age == paths.ages[-1]
        ]
        with result.attempt(f"{name} has no intervals", name):
            rates = paths.rate_intervals(ages, years)
            parts["life_expectancy"] += _life_expectancies(inputs, name, paths, years, result)
            parts["rate"].append((rates, {"model": name}))
            if name == headline:
                yearly.append(fans(inputs, name, paths, forecast.data.ages, result))
            whole += [name] * (not result.notes)
    result.tables = {f"{quantity}_intervals": labelled(own) for quantity, own in parts.items()}
    result.tables |= parameter_tables(drawn, result) | {"fans": stacked(yearly)}
    if len(table := result.tables["life_expectancy_intervals"]):
        shown = ["model", "sex", "kind", "age", "mean", "p2_5", "p97_5"]
        result.metadata[f"life expectancy in {year}"] = table.loc[table["year"] == year, shown]
    return result


INTERVALS = Step(
    "intervals",
    "uncertainty",
    "Quantiles of rates and life expectancy, with their sources of variance, and of parameters.",
    after=(BOOTSTRAP.name, SCENARIOS.name, POSTERIOR.name, *METHODS),
    settings=("life_tables", "pricing.valuation_year", years_needed),
    run=_intervals,
)
