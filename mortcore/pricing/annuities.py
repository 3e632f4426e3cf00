"""Life annuities."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortcore.arrays import Floats
from mortcore.errors import DataError, whole_number
from mortcore.lifetables.closure import LAST_AGE

Timing = Literal["arrears", "advance"]


@dataclass(frozen=True, kw_only=True)
class Annuity:
    """One a year while a life survives, `term` times at most; for life if there is no term."""

    age: int
    term: int | None = None
    sex: str | None = None
    timing: Timing = "arrears"

    def __post_init__(self) -> None:
        whole_number(self.age, "age", 0, LAST_AGE - 1)
        if self.term is not None:
            whole_number(self.term, "term", 1)
        if self.timing not in ("arrears", "advance"):
            raise DataError(f"timing must be 'arrears' or 'advance', not {self.timing!r}")

    @property
    def years(self) -> int:
        """Years from the valuation to the last payment that can fall due."""
        to_last_age = LAST_AGE - self.age
        if self.term is None:
            return to_last_age
        return min(self.term - (self.timing == "advance"), to_last_age)

    def cash_flows(self, rates: Floats) -> Floats:
        """Expected payments at times 0 to `years`, from the cohort's rates on the last axis."""
        at_once = np.full((*rates.shape[:-1], 1), float(self.timing == "advance"))
        return np.concatenate([at_once, np.exp(-np.cumsum(rates, axis=-1))], axis=-1)
