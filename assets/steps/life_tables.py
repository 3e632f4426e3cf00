"""Life tables and life expectancy, observed and forecast."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from assets.steps.forecasts import FORECASTS, central_forecasts
from assets.steps.step import Inputs, Result, Step, stacked
from mortcore.data.experience import Experience
from mortcore.errors import DataError
from mortcore.lifetables.closure import LAST_AGE
from mortcore.lifetables.tables import Kind, RateTable, observed_table

_KINDS: tuple[Kind, ...] = ("period", "cohort")


def _attempt(make: Callable[[], pd.DataFrame], what: str, result: Result) -> pd.DataFrame:
    try:
        return make()
    except DataError as error:
        result.warn(f"no {what}: {error}")
        return pd.DataFrame()


def _expectancies(table: RateTable, ages: list[int], result: Result) -> pd.DataFrame:
    frames = []
    for age in ages:
        for kind in _KINDS:
            make = partial(table.life_expectancy, age, kind)
            frames.append(_attempt(make, f"life expectancy at {age}", result).assign(kind=kind))
    return stacked(frames)


def _tables(table: RateTable, cohort_ages: list[int], year: int, result: Result) -> pd.DataFrame:
    starts: list[tuple[Kind, int]] = [("period", int(table.ages[0]))]
    starts += [("cohort", age) for age in cohort_ages]
    frames = []
    for sex in table.sexes:
        for kind, age in starts:
            frame = _attempt(
                partial(table.life_table, sex, age, year, kind), f"{kind} table", result
            )
            frames.append(frame.assign(sex=sex, kind=kind, start_age=age))
    return stacked(frames)


def _life_tables(inputs: Inputs) -> Result:
    settings, year = inputs.settings.life_tables, inputs.settings.pricing.valuation_year
    ages = sorted({*settings.ages, *settings.cohort_ages})
    result, expectancies, tables = Result(), [], []
    try:
        observed, cautions = observed_table(Experience.from_frame(inputs.table("experience")))
        result.inform(*cautions)
        expectancies.append(_expectancies(observed, ages, result).assign(model="observed"))
        for name, forecast in central_forecasts(inputs).items():
            table = forecast.table(closed=True)
            tables.append(_tables(table, settings.cohort_ages, year, result).assign(model=name))
            if len(frame := _expectancies(table, ages, result)):
                last_used = frame["year"] + (frame["kind"] == "cohort") * (LAST_AGE - frame["age"])
                expectancies.append(frame[last_used >= forecast.years[0]].assign(model=name))
    except DataError as error:
        result.warn(f"no life tables: {error}")

    result.tables = {"life_tables": stacked(tables), "life_expectancy": stacked(expectancies)}
    if len(frame := result.tables["life_expectancy"]):
        result.metadata[f"life expectancy in {year}"] = frame.loc[
            frame["year"] == year, ["model", "sex", "kind", "age", "life_expectancy"]
        ]
    return result


LIFE_TABLES = Step(
    "life_tables",
    "projections",
    "Period and cohort life tables at the valuation year, and life expectancy year by year.",
    after=(FORECASTS.name,),
    uses=lambda s: {
        "life_tables": s.life_tables.model_dump(),
        "pricing": {"valuation_year": s.pricing.valuation_year},
    },
    run=_life_tables,
)
