"""The vocabulary in which models are declared.

A model's log death rate is a sum of terms, each (age function) x (period or cohort index).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortcore.arrays import Floats, Ints

Axis = Literal["year", "cohort"]
Process = Literal["random_walk_with_drift", "stationary"]


def constant(ages: Ints) -> Floats:
    return np.ones(len(ages))


@dataclass(frozen=True)
class AgeFunction:
    """One value per age: free, or given by `formula`. `shared` makes it one for all sexes."""

    name: str
    formula: Callable[[Ints], Floats] | None = None
    shared: bool = False


@dataclass(frozen=True)
class Index:
    """One free value per year or per cohort, and the process that projects it."""

    name: str
    process: Process
    axis: Axis = "year"
    shared: bool = False
    #: Constrained to sum to zero.
    centred: bool = True
    #: How many cohorts at each end take no part in the term's stage, and stay at zero.
    left_out: int = 0


@dataclass(frozen=True)
class Term:
    """Without an index, a term is the level of mortality at each age."""

    age: AgeFunction
    index: Index | None = None

    @property
    def shared(self) -> bool:
        return self.age.shared or (self.index is not None and self.index.shared)


@dataclass(frozen=True)
class Stage:
    """Terms that are estimated together, with the earlier stages frozen."""

    terms: tuple[Term, ...]
    #: Limits the stage to one sex.
    sex: str | None = None

    @property
    def shared(self) -> bool:
        return any(term.shared for term in self.terms)


@dataclass(frozen=True)
class Model:
    """One spec of a model: `name` is its family, `spec` its label."""

    name: str
    spec: str
    stages: tuple[Stage, ...]

    @property
    def joint(self) -> bool:
        """Whether the sexes share parameters, so that it needs both."""
        return any(stage.shared for stage in self.stages)


LEVEL = Term(AgeFunction("a"))
