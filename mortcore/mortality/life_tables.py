"""Period and cohort life tables, with the force of mortality constant in each cell."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, Ints, Surface, span
from mortcore.errors import DataError, one_of, whole_number
from mortcore.experience.experience import Experience, sex_position
from mortcore.mortality.closure import LAST_AGE, RELIABLE_FROM_AGE, fit_curves

Kind = Literal["period", "cohort"]

# As in HMD's tables, the curve takes over from 80 once deaths are few, and at 95 in any case.
_SMOOTH_FROM = (80, 95)
_FEW_DEATHS = 100


@dataclass(frozen=True, eq=False)
class Grid:
    """Consecutive ages and years."""

    sexes: tuple[str, ...]
    ages: Ints
    years: Ints

    def cells(
        self, sex: str | None, age: int, year: int, steps: int, kind: Kind
    ) -> tuple[int, Ints, Ints]:
        """The sex's row, and the ages and years that a life meets from `age` in `year`."""
        row = sex_position(self.sexes, sex)
        self._check_start(age, kind)
        whole_number(year, "the year")
        ahead = np.arange(steps)
        years = year + ahead * (kind == "cohort")
        if year < self.years[0]:
            raise DataError(f"{year} is before the rates begin, in {self.years[0]}")
        if steps and years[-1] > self.years[-1]:
            raise DataError(
                f"age {age} in {year} needs rates to {years[-1]}, and they end in "
                f"{self.years[-1]}: forecast {years[-1] - self.years[-1]} more year(s)"
            )
        return row, age + ahead, years

    def _check_start(self, age: int, kind: Kind) -> None:
        one_of(kind, "kind", ("period", "cohort"))
        whole_number(age, "age")
        if not self.ages[0] <= age <= self.ages[-1]:
            raise DataError(f"age {age} is outside the ages covered, {span(self.ages)}")


@dataclass(frozen=True, eq=False)
class RateTable(Grid):
    """Central death rates. NaN marks an unobserved cell."""

    rates: Surface

    def scaled(self, factors: Surface) -> "RateTable":
        """`factors` are for the last years."""
        before = ((0, 0), (0, 0), (len(self.years) - factors.shape[2], 0))
        return replace(self, rates=self.rates * np.pad(factors, before, constant_values=1))

    def path(self, sex: str | None, age: int, year: int, steps: int, kind: Kind) -> Floats:
        """The rates met in `steps` years of life by someone aged `age` on 1 January of `year`."""
        row, ages, years = self.cells(sex, age, year, steps, kind)
        rates: Floats = self.rates[row, ages - self.ages[0], years - self.years[0]]
        if np.isnan(rates).any():
            gap = np.isnan(rates).argmax()
            raise DataError(f"no rate was observed for age {age + gap} in {years[gap]}")
        return rates

    def life_table(self, sex: str | None, age: int, year: int, kind: Kind) -> pd.DataFrame:
        self._check_start(age, kind)
        rates = self.path(sex, age, year, LAST_AGE - age + 1, kind)
        q = -np.expm1(-rates)
        q[-1] = 1.0
        ahead = np.arange(len(rates))
        return pd.DataFrame(
            {
                "age": age + ahead,
                "year": year + ahead * (kind == "cohort"),
                "rate": rates,
                "q": q,
                "survival": np.append(1.0, np.cumprod(1 - q[:-1])),
                "life_expectancy": expectancies(rates),
            }
        )

    def life_expectancy(self, age: int, kind: Kind) -> pd.DataFrame:
        """Columns sex, year, age and life_expectancy, for each year whose rates are all there."""
        self._check_start(age, kind)
        ahead = np.arange(LAST_AGE - age + 1)[:, None]
        lag = ahead * (kind == "cohort")
        starts = np.arange(max(len(self.years) - lag.max(), 0))
        rates = self.rates[:, age - self.ages[0] + ahead, starts + lag]
        frame = pd.DataFrame(
            {
                "sex": np.repeat(self.sexes, len(starts)),
                "year": np.tile(self.years[starts], len(self.sexes)),
                "age": age,
                "life_expectancy": expectancies(rates.transpose(1, 0, 2))[0].ravel(),
            }
        )
        return frame.dropna(ignore_index=True)


def expectancies(rates: Floats) -> Floats:
    """Life expectancy at each age along the first axis, whose last age is open."""
    # A rate of zero would make the share of the year that is lived 0 / 0.
    fall = np.negative(rates, order="C")
    surviving = np.expm1(np.minimum(fall, -1e-300, out=fall))
    expectancy = np.divide(surviving, fall, out=fall)
    surviving += 1
    expectancy[-1] = 1 / rates[-1]
    by_age, chances = (list(own.reshape(len(own), -1)[::-1]) for own in (expectancy, surviving))
    for later, own, chance in zip(by_age, by_age[1:], chances[1:], strict=False):
        own += np.multiply(chance, later, out=chance)
    return expectancy


def observed_table(data: Experience) -> tuple[RateTable, list[str]]:
    """Observed rates, with each year's Kannisto curve at the ages where they are too thin.

    Also returns what the user should know of those curves.
    """
    data = data.all_ages or data
    ages = np.arange(data.ages[0], LAST_AGE + 1)
    curves = fit_curves(data)
    curve = curves.rates(ages)
    observed, deaths = np.full_like(curve, np.nan), np.zeros_like(curve)
    given = min(len(data.ages), len(ages))
    observed[:, :given], deaths[:, :given] = data.rates[:, :given], data.counts[0][:, :given]
    age = ages[:, None]
    thin = (age >= _SMOOTH_FROM[0]) & (deaths < _FEW_DEATHS)
    smoothed = np.logical_or.accumulate(thin | (age >= _SMOOTH_FROM[1]), axis=1)
    rates = np.where(smoothed | (age > data.ages[-1]), curve, observed)
    # A borrowed curve is no observation.
    table = RateTable(
        data.sexes, ages, data.years, np.where(curves.borrowed[:, None], np.nan, rates)
    )
    cautions = []
    if data.ages[-1] < RELIABLE_FROM_AGE:
        cautions.append(
            f"the data end at age {data.ages[-1]}, so observed life tables are a long "
            "extrapolation, and life expectancy can be years off"
        )
    if (years := data.years[(curves.fallback & ~curves.borrowed).any(axis=0)]).size:
        cautions.append(
            f"the old-age data of {years.size} year(s) within {span(years)} give no reliable "
            "Kannisto slope: their observed life tables use the fixed slope"
        )
    return table, cautions
