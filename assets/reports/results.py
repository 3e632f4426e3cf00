"""A population's tables, and the choices among them that several parts of its report share."""

from collections.abc import Callable
from functools import cache, cached_property, partial

import pandas as pd

from assets.reports.wording import file_name
from assets.settings.pricing import REAL_WORLD
from assets.steps.changes import large_moves
from assets.steps.fits import experience, fitted_years
from assets.steps.step import Inputs
from mortcore.experience.experience import Experience

#: Every model is backtested from this age up, so there all can be compared.
COMPARED_FROM = 60


def bears_on(notes: pd.DataFrame, headlines: pd.DataFrame) -> "pd.Series[bool]":
    """Which notes are warnings, and not just about some other model."""
    is_ours = notes["model"].isna() | notes["model"].isin(headlines["model"])
    return (notes["severity"] == "warning") & is_ours


def headline_warnings(
    headlines: pd.DataFrame, notes: pd.DataFrame, changes: pd.DataFrame
) -> list[str]:
    """Each said once. The list of large moves is left to the table of changes."""
    found = list(dict.fromkeys(notes["message"][bears_on(notes, headlines)]))
    if len(changes) and (moves := large_moves(changes)) in found:
        found[found.index(moves)] = (
            f"the new vintage moves {changes['is_large'].sum()} figure(s) unusually far: "
            "they are marked among the changes"
        )
    return said_once(found, headlines["caution"].dropna().unique().tolist())


def said_once(notes: list[str], cautions: list[str]) -> list[str]:
    """The notes, and whatever the figures' own cautions add to them."""
    found = list(dict.fromkeys(notes))
    for caution in cautions:
        for said in found:
            caution = caution.replace(said, "")
        found += [part for part in caution.split("; ") if part.strip("; ")]
    return found


def _rows_of(table: Callable[[str], pd.DataFrame], name: str, model: str) -> pd.DataFrame:
    return table(name)[table(name)["model"] == model]


class Results:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.settings, self.table = inputs, inputs.settings, cache(inputs.table)
        self.population = self.table("populations").iloc[0]
        self._rows = cache(partial(_rows_of, self.table))

    @cached_property
    def headline(self) -> str:
        """The model behind the headlines."""
        return str(self.table("best_forecasts")["model"].iloc[0])

    @cached_property
    def data(self) -> Experience:
        """From the first year fitted to the last received, with the shock years as they were."""
        whole = experience(self.inputs)
        first = fitted_years(whole, self.settings.fit).years[0]
        return whole.select(years=(int(first), int(whole.years[-1])))

    @cached_property
    def last_fitted(self) -> int:
        return int(fitted_years(self.data, self.settings.fit).years[-1])

    @cached_property
    def leader(self) -> "pd.Series[str] | None":
        """The best fit, as a row of selections. A portfolio has none."""
        chosen = self.table("selections").query("is_forecast")
        return chosen.iloc[0] if len(chosen) else None

    @property
    def has_scenarios(self) -> bool:
        return len(self.of("rate_intervals")) > 0

    @cached_property
    def notes(self) -> pd.DataFrame:
        """With the input files named as in the rest of the report."""
        notes = self.table("notes")
        for path in self.inputs.vintage.names.values():
            notes = notes.assign(message=notes["message"].str.replace(path, file_name(path)))
        return notes

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self.table("prices")[self.table("prices")["measure"] == REAL_WORLD]

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The backtests at the ages that all models have."""
        errors = self.table("backtest_errors").query("not is_shock_year")
        old = errors[errors["first_age"] >= COMPARED_FROM]
        return old if len(old) else errors

    @property
    def error_ages(self) -> str:
        return f"{self.errors['first_age'].min()}-{self.errors['last_age'].max()}"

    def of(self, name: str, model: str | None = None) -> pd.DataFrame:
        """One model's rows of a table; by default those behind the headlines."""
        return self._rows(name, model or self.headline)
