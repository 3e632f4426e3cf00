"""Paths of a market model, about a forecast that stands for the market's survival curves."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mortcore.arrays import Floats, Ints, row_by_row
from mortcore.errors import DataError, one_of, whole_number
from mortcore.methods.market.diffusions import DahlMoller, GaussianForward, ScorMarket
from mortcore.methods.market.gamma import GammaCopula, OlivierSmith
from mortcore.methods.market.history import History, history_of
from mortcore.methods.market.model import MarketModel
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.paths import MAX_SCENARIOS, Axes, Paths, Sample, View
from mortcore.mortality.records import recorded
from mortcore.timeseries.draws import entropy

MODELS: dict[str, Callable[..., MarketModel]] = {
    "olivier_smith": OlivierSmith.of,
    "gamma_copula": GammaCopula.by_age,
    "dahl_moller": DahlMoller.of,
    "gaussian_forward": GaussianForward.of,
    "scor_market": ScorMarket.of,
}
#: Realised paths are kept until they hold this many numbers.
_KEPT = 30_000_000


def market_model(
    name: str, history: History, n: int, seed: int, options: dict[str, Any]
) -> MarketModel:
    one_of(name, "the market model", MODELS)
    known = list(inspect.signature(MODELS[name]).parameters)[3:]
    if unknown := sorted(options.keys() - set(known)):
        raise DataError(f"{name} has no option {unknown[0]!r}: it takes {', '.join(known)}")
    return MODELS[name](history, n, seed, **options)


def market_paths(
    forecast: Forecast, name: str, n: int, seed: int | None, options: dict[str, Any]
) -> "MarketPaths":
    n, history = whole_number(n, "n", 1, MAX_SCENARIOS), history_of(forecast.projection)
    model = market_model(name, history, n, entropy(seed), options)
    return MarketPaths(forecast.central.paths, name, model)


@recorded("market_paths")
@dataclass(frozen=True, eq=False)
class MarketPaths(Paths):
    curve: Paths
    name: str
    model: MarketModel
    #: Normal shocks, or unlike Gamma ones, can on rare occasions take a force below zero.
    lowest_force: float = 1e-12
    title = "MarketScenarios"

    @cached_property
    def axes(self) -> Axes:  # type: ignore[override]
        return self.curve.axes

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        return Sample.alike(self.name, self.model.n)

    def until(self, year: int) -> Paths:
        return replace(self, curve=self.curve.until(year))

    def index(self, sex: str | None) -> Paths:
        return self if (own := self.curve.index(sex)) is self.curve else replace(self, curve=own)

    @row_by_row()
    def rates(self, view: View, row: int, ages: Ints, years: Ints) -> Floats:
        rates, steps = self.curve.rates(view, row, ages, years), years - self.axes.jump_off_year - 1
        if view != "shocked":
            return rates
        rates, cohorts = np.tile(rates, self.model.n), ages - steps
        for cohort in np.unique(cohorts[steps >= 0]).tolist():
            own = (cohorts == cohort) & (steps >= 0)
            rates[own] = self._path(row, cohort, int(steps[own].max()) + 1)[steps[own]]
        return rates

    def forces(self, row: int, age: int, steps: int, time: int) -> Floats:
        """Of those aged `age` at time 0, who have no deaths below the lowest age."""
        ahead, lowest = np.arange(steps), self.axes.ages[0]
        ages, years = np.maximum(age + ahead, lowest), self.axes.jump_off_year + 1 + ahead
        start = self.curve.rates("central", row, ages, years)[:, 0] * (age + ahead >= lowest)
        forces: Floats = np.maximum(self.model.forces(start, ages, time), self.lowest_force)
        return forces

    @cached_property
    def _realised(self) -> dict[tuple[int, int], Floats]:
        return {}

    def _path(self, row: int, age: int, steps: int) -> Floats:
        """What is realised up to a year does not depend on the curve beyond it."""
        if len(self._realised.get((row, age), ())) < steps:
            if sum(path.size for path in self._realised.values()) > _KEPT:
                self._realised.clear()
            self._realised[row, age] = self.forces(row, age, steps, steps)
        return self._realised[row, age]
