"""Scenarios whose rates, once asked for, are kept for the next build."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mortcore.arrays import Floats, Ints
from mortcore.keeping import NOTHING_KEPT, Kept, hashed
from mortcore.mortality.paths import Axes, Paths, Sample, View
from mortcore.mortality.records import to_record
from mortcore.mortality.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class KeptPaths(Paths):
    own: Paths
    kept: Kept
    #: Whatever else their rates depend on, however slightly.
    about: object

    @cached_property
    def axes(self) -> Axes:  # type: ignore[override]
        return self.own.axes

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        return self.own.sample

    def rates(self, view: View, row: int, ages: Ints, years: Ints) -> Floats:
        make = partial(self.own.rates, view, row, ages, years)
        if view == "central":
            return make()
        return self.kept.array([self._key, view, int(row), ages, years], make)

    def until(self, year: int) -> Paths:
        return replace(self, own=self.own.until(year))

    def index(self, sex: str | None) -> Paths:
        return self if (own := self.own.index(sex)) is self.own else own

    @cached_property
    def _key(self) -> str:
        arrays: dict[int, np.ndarray] = {}
        return hashed([to_record(self.own, arrays), list(arrays.values()), self.about])


def with_rates_kept(scenarios: Scenarios, kept: Kept, about: object = None) -> Scenarios:
    """A copy, which has a horizon of its own."""
    paths = scenarios.paths if kept is NOTHING_KEPT else KeptPaths(scenarios.paths, kept, about)
    return Scenarios(paths, scenarios.cautions, scenarios.lost, scenarios.n_failed)
