"""The models that can be asked for by name, and the specs among which each is chosen."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

from mortcore.errors import DataError, whole_number
from mortcore.models.common_factor import pcfm, pcfm_cae, pcfm_vsf
from mortcore.models.lee_carter import lc
from mortcore.models.terms import Model


@dataclass(frozen=True)
class Family:
    description: str
    declare: Callable[..., Model]
    #: From the numbers of factors allowed to the values of `factors` to try.
    factor_grid: Callable[[range], Iterable[Any]]

    def model(self, **options: Any) -> Model:
        known = inspect.signature(self.declare).parameters
        if unknown := sorted(options.keys() - known.keys()):
            raise DataError(
                f"{self.declare.__name__} has no option {unknown[0]!r}: it takes {', '.join(known)}"
            )
        return self.declare(**options)

    def grid(self, max_factors: int) -> list[Model]:
        counts = range(whole_number(max_factors, "max_factors") + 1)
        return [self.declare(factors=n) for n in self.factor_grid(counts)]


CATALOGUE = {
    "lc": Family("Poisson Lee-Carter, each sex on its own", lc, lambda _: [1]),
    "pcfm": Family("Poisson common factor model", pcfm, list),
    "pcfm_vsf": Family(
        "Poisson common factor model with a number of factors for each sex",
        pcfm_vsf,
        lambda counts: product(counts, counts),
    ),
    "pcfm_cae": Family(
        "Poisson common factor model with age effects common to the sexes", pcfm_cae, list
    ),
}


def family(name: str) -> Family:
    if name not in CATALOGUE:
        raise DataError(f"there is no model {name!r}: choose from {', '.join(CATALOGUE)}")
    return CATALOGUE[name]
