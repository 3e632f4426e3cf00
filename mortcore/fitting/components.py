"""A term with its estimated values."""

from dataclasses import dataclass

import numpy as np

from mortcore.arrays import Floats, Ints, Surface
from mortcore.models.terms import Axis, Term


def index_labels(axis: Axis, ages: Ints, years: Ints) -> Ints:
    """The calendar years, or the years of birth, that a block of cells touches."""
    if axis == "year":
        return years
    return np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)


def cohort_positions(n_ages: int, n_years: int) -> Ints:
    """Each cell's place among the cohorts, with axes (age, year); the oldest is first."""
    return np.arange(n_years) + np.arange(n_ages)[::-1, None]


@dataclass(frozen=True, eq=False)
class Component:
    """Arrays have one row where the sexes share them, else a row for each sex in `rows`."""

    term: Term
    #: The data's sexes to which it applies.
    rows: slice
    #: Axes (sex, age).
    age: Floats
    #: Axes (sex, year or cohort). None for the level.
    index: Floats | None

    def surface(self) -> Surface:
        """What the term adds to the log rates; it broadcasts over its sexes and the years."""
        if self.index is None or self.term.index is None:
            return self.age[:, :, None]
        if self.term.index.axis == "year":
            return self.age[:, :, None] * self.index[:, None, :]
        n_ages = self.age.shape[1]
        cells = cohort_positions(n_ages, self.index.shape[1] - n_ages + 1)
        return self.age[:, :, None] * self.index[:, cells]


def log_rates(components: tuple[Component, ...], shape: tuple[int, ...]) -> Surface:
    total = np.zeros(shape)
    for component in components:
        total[component.rows] += component.surface()
    return total
