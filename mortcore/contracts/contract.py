"""What a contract is: cash flows on a basis."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Literal, NamedTuple, get_args

import numpy as np

from mortcore.arrays import Floats, Ints
from mortcore.basis.basis import Basis
from mortcore.errors import one_of, whole_number
from mortcore.experience.experience import SEXES
from mortcore.mortality.closure import LAST_AGE

Settlement = Literal["reference", "portfolio"]


class Flows(NamedTuple):
    #: In years from the valuation.
    times: Floats
    #: To the holder, by (time, scenario).
    amounts: Floats

    @classmethod
    def yearly(cls, amounts: Floats, first: int = 0) -> "Flows":
        return cls(first + np.arange(float(len(amounts))), amounts)


class Contract(ABC):
    #: Whether its value lies in the spread of outcomes, of which a central forecast says nothing.
    needs_scenarios: ClassVar[bool] = False

    @property
    @abstractmethod
    def years(self) -> int:
        """How many calendar years of rates it needs."""

    @property
    @abstractmethod
    def lowest_age(self) -> int: ...

    @abstractmethod
    def cash_flows(self, basis: Basis) -> Flows: ...

    @property
    def cautions(self) -> tuple[str, ...]:
        """Why to doubt any price of it."""
        return ()

    def settled(self, basis: Basis) -> Basis:
        """The basis of the lives that it pays on."""
        return basis

    def par_rate(self, basis: Basis, weights: Floats) -> float | None:
        """For a forward or swap, the fixed rate at which it is worth nothing."""
        return None


@dataclass(frozen=True, kw_only=True)
class OnIndex(Contract):
    """A traded instrument, which pays on a published index and not on its holder's own lives."""

    #: On a portfolio's mortality, whose rates the index is.
    settles_on: Settlement = "reference"

    def __post_init__(self) -> None:
        one_of(self.settles_on, "settles_on", get_args(Settlement))

    def settled(self, basis: Basis) -> Basis:
        index = basis.of_index(getattr(self, "sex", None))
        if self.settles_on == "portfolio" and index.mortality is basis.mortality:
            basis.cautions.append("settles_on has no effect: the mortality is no portfolio's")
        return index if self.settles_on == "reference" else basis


@dataclass(frozen=True, kw_only=True)
class OnCohort(Contract):
    """A contract on those of one sex who are aged `age` at the valuation."""

    age: int
    sex: str | None = None

    def __post_init__(self) -> None:
        whole_number(self.age, "age", 0, LAST_AGE - 1)
        one_of(self.sex, "sex", (*SEXES, None))

    @property
    def lowest_age(self) -> int:
        return self.age

    def survival(self, basis: Basis) -> Floats:
        return basis.survival(self.sex, self.age, self.years)

    def check_term(self, term: object, name: str = "term") -> None:
        whole_number(term, name, 1, LAST_AGE - self.age)


def survivors(survival: Floats, lives: int, rng: np.random.Generator) -> Floats:
    """How many of `lives` are alive at each time. The cost does not grow with their number."""
    return np.array([np.full(survival.shape[1:], lives), *each_year(survival, lives, rng)], float)


def each_year(
    survival: Floats, lives: int, rng: np.random.Generator, repeats: int = 1
) -> Iterator[Ints]:
    """The same from time 1 on, with the scenarios used so many times over."""
    alive = np.full((repeats, survival[0].size), lives)
    for before, after in pairwise(survival):
        if alive.any():
            alive = rng.binomial(alive, np.minimum(after / np.maximum(before, 1e-300), 1))
        yield alive.ravel()


def sex_key(sex: str | None) -> str:
    """As it stands in the key of a stream of draws."""
    return "None" if sex is None else f"'{sex}'"
