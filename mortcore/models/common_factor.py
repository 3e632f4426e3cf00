"""The Poisson common factor model for both sexes, and Wong's two variants (2016, chapter 3)."""

from functools import cache

from mortcore.errors import DataError, whole_number
from mortcore.models.terms import LEVEL, AgeFunction, Index, Model, Stage, Term

_TREND = Term(AgeFunction("B", shared=True), Index("K", "random_walk_with_drift", shared=True))
_COMMON = Stage((LEVEL, _TREND))


def pcfm(factors: int = 1) -> Model:
    """ln m(x,t,i) = a(x,i) + B(x) K(t) + sum over j of b(x,i,j) k(t,i,j)"""
    return Model("pcfm", f"pcfm({factors})", (_COMMON, *_ladder(factors)))


def pcfm_vsf(factors: int | tuple[int, int] = 1) -> Model:
    """The PCFM with a number of factors for each sex: (female, male)."""
    pair = tuple(factors) if isinstance(factors, tuple | list) else (factors, factors)
    if len(pair) != 2:
        raise DataError(f"factors must be a pair (female, male), not {factors!r}")
    female, male = pair
    stages = (_COMMON, *_ladder(female, sex="female"), *_ladder(male, sex="male"))
    return Model("pcfm_vsf", f"pcfm_vsf({female},{male})", stages)


def pcfm_cae(factors: int = 1) -> Model:
    """ln m(x,t,i) = a(x,i) + B(x) K(t) + sum over j of b(x,j) k(t,i,j)"""
    return Model("pcfm_cae", f"pcfm_cae({factors})", (_COMMON, *_ladder(factors, common_age=True)))


def _ladder(factors: int, sex: str | None = None, common_age: bool = False) -> list[Stage]:
    """Sex-specific factors, each fitted on top of those before it."""
    return [_factor(j + 1, sex, common_age) for j in range(whole_number(factors, "factors"))]


@cache
def _factor(j: int, sex: str | None, common_age: bool) -> Stage:
    term = Term(AgeFunction(f"b{j}", shared=common_age), Index(f"k{j}", "stationary"))
    return Stage((term,), sex)
