"""Life tables and life expectancy, observed and forecast."""

from assets.settings.sections import Settings
from assets.steps.fits import experience
from assets.steps.forecasts import FORECASTS
from assets.steps.methods import METHODS
from assets.steps.mortality import forecasts_of
from assets.steps.step import Inputs, Part, Result, Step, labelled
from mortcore.mortality.closure import LAST_AGE
from mortcore.mortality.life_tables import Kind, RateTable, observed_table

_KINDS: tuple[Kind, ...] = ("period", "cohort")


def expectancy_ages(settings: Settings, lowest: int) -> list[tuple[Kind, int]]:
    """Those asked for that the rates cover. Data that start above them all give their lowest."""
    asked = zip(_KINDS, (settings.life_tables.ages, settings.life_tables.cohort_ages), strict=True)
    return [
        (kind, age)
        for kind, ages in asked
        for age in [age for age in ages if age >= lowest] or [lowest] * bool(ages)
    ]


def _expectancies(name: str, table: RateTable, ages: list[int], result: Result) -> list[Part]:
    parts: list[Part] = []
    for age in ages:
        with result.attempt(f"no life expectancy at {age}"):
            parts += [(table.life_expectancy(age, k), {"model": name, "kind": k}) for k in _KINDS]
    return parts


def _tables(
    name: str, table: RateTable, cohort_ages: list[int], year: int, result: Result
) -> list[Part]:
    starts: list[tuple[Kind, int]] = [("period", int(table.ages[0]))]
    starts += [("cohort", age) for age in cohort_ages]
    parts = []
    for sex in table.sexes:
        for kind, age in starts:
            with result.attempt(f"no {kind} table"):
                labels = {"model": name, "sex": sex, "kind": kind, "start_age": age}
                parts.append((table.life_table(sex, age, year, kind), labels))
    return parts


def _life_tables(inputs: Inputs) -> Result:
    settings, year = inputs.settings, inputs.settings.pricing.valuation_year
    result, expectancies, tables = Result(), [], []
    firsts: dict[str, int] = {}

    def ages(table: RateTable, kinds: tuple[Kind, ...] = _KINDS) -> list[int]:
        pairs = expectancy_ages(settings, int(table.ages[0]))
        return sorted({age for kind, age in pairs if kind in kinds})

    with result.attempt("no observed life tables", severity="info"):
        observed, cautions = observed_table(experience(inputs))
        result.inform(*cautions)
        expectancies += _expectancies("observed", observed, ages(observed), result)
    for name, forecast in forecasts_of(inputs).items():
        with result.attempt("no life tables", name):
            table = forecast.table(closed=True)
            tables += _tables(name, table, ages(table, ("cohort",)), year, result)
            expectancies += _expectancies(name, table, ages(table), result)
            firsts[name] = forecast.years[0]

    if len(frame := labelled(expectancies)):
        last_used = frame["year"] + (frame["kind"] == "cohort") * (LAST_AGE - frame["age"])
        frame = frame[~(last_used < frame["model"].map(firsts))].reset_index(drop=True)
    result.tables = {"life_tables": labelled(tables), "life_expectancy": frame}
    if len(frame):
        result.metadata[f"life expectancy in {year}"] = frame.loc[
            frame["year"] == year, ["model", "sex", "kind", "age", "life_expectancy"]
        ]
    return result


LIFE_TABLES = Step(
    "life_tables",
    "results",
    "Period and cohort life tables at the valuation year, and life expectancy year by year.",
    after=(FORECASTS.name, *METHODS),
    settings=("life_tables", "pricing.valuation_year"),
    run=_life_tables,
)
