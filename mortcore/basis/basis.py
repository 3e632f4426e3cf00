"""What a contract sees of the future."""

import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mortcore.arrays import Floats
from mortcore.basis.discounting import ZeroCurve
from mortcore.mortality.closure import LAST_AGE
from mortcore.mortality.life_tables import Kind, expectancies
from mortcore.mortality.paths import View
from mortcore.mortality.scenarios import Scenarios

#: So many paths are kept, and more while they are few numbers.
_RECENT_PATHS, _RECENT_NUMBERS = 8, 4_000_000


@dataclass(eq=False)
class _Path:
    rates: Floats

    @cached_property
    def survival(self) -> Floats:
        survival = survival_of(self.rates)
        survival.flags.writeable = False
        return survival

    @cached_property
    def q(self) -> Floats:
        return -np.expm1(-self.rates)


@dataclass(frozen=True, eq=False)
class Basis:
    """Mortality and interest from the valuation date. Arrays have axes (time, scenario)."""

    #: A central forecast is one scenario.
    mortality: Scenarios
    #: Time 0 is its 1 January.
    year: int
    curve: ZeroCurve
    view: View = "shocked"
    #: What to know of all that has been valued on it.
    cautions: list[str] = field(default_factory=list)
    #: The last few paths, which contracts on one cohort share.
    recent: dict[tuple[object, ...], _Path] = field(default_factory=dict)

    @property
    def central(self) -> "Basis":
        """The central forecast, which contracts use as their reference."""
        return replace(self, view="central")

    def of_index(self, sex: str | None) -> "Basis":
        """The reference population's, where this is a portfolio's."""
        return replace(self, mortality=self.mortality.index(sex))

    def rates(
        self, sex: str | None, age: int, steps: int, kind: Kind = "cohort", later: int = 0
    ) -> Floats:
        return self._path(sex, age, steps, kind, later).rates[:steps]

    def q(self, sex: str | None, age: int, steps: int, later: int) -> Floats:
        """The chances of dying in one calendar year."""
        return self._path(sex, age, steps, "period", later).q[:steps]

    def survival(self, sex: str | None, age: int, steps: int) -> Floats:
        """The survivor index at times 0 to `steps`. Contracts share it, so it is read-only."""
        return self._path(sex, age, steps, "cohort", 0).survival[: steps + 1]

    def _path(self, sex: str | None, age: int, steps: int, kind: Kind, later: int) -> _Path:
        """Of at least that many steps."""
        if age + steps - 1 > self.mortality.axes.highest_modelled_age:
            self.cautions.extend(self.mortality.axes.closure_notes)
        key, recent = (self.mortality.paths, self.view, sex, age, kind, later), self.recent
        path = recent.pop(key, None)
        if path is None or len(path.rates) < steps:
            path = _Path(self.mortality.path(self.view, sex, age, self.year + later, steps, kind))
        recent[key] = path
        largest = (LAST_AGE + 1) * len(self.mortality.weights)
        if len(recent) > max(_RECENT_PATHS, _RECENT_NUMBERS // largest):
            del recent[next(iter(recent))]
        return path

    def life_expectancy(self, sex: str | None, age: int, later: int) -> Floats:
        """On the rates of one calendar year."""
        values: Floats = expectancies(self.rates(sex, age, LAST_AGE + 1 - age, "period", later))[0]
        return values

    def rng(self, seed: int, key: str) -> np.random.Generator | None:
        """For chance beyond the scenarios; None in a view without shocks.

        Each `key` has a stream of its own, or one group's deaths would seem to hedge another's.
        A key's text fixes its draws, and so never changes.
        """
        if self.view != "shocked":
            return None
        return np.random.default_rng([zlib.crc32(key.encode()), seed])

    def spread(self, values: Floats) -> Floats:
        """With a value for every scenario."""
        return np.broadcast_to(values, (*values.shape[:-1], len(self.mortality.weights)))


def survival_of(rates: Floats) -> Floats:
    survival = np.zeros((len(rates) + 1, *rates.shape[1:]))
    if rates.size == len(rates):
        survival[1:] = -np.cumsum(rates, axis=0)
        return np.exp(survival, out=survival)
    # Row by row is several times faster than cumsum across the slow axis.
    for time, rate in enumerate(rates):
        np.subtract(survival[time], rate, out=survival[time + 1])
    return np.exp(survival, out=survival)
