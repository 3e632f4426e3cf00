"""Poisson Lee-Carter (Brouhns, Denuit and Vermunt), for each sex on its own."""

from mortcore.errors import DataError
from mortcore.models.terms import LEVEL, AgeFunction, Index, Model, Stage, Term


def lc(factors: int = 1) -> Model:
    """ln m(x,t) = a(x) + b(x) k(t)"""
    if factors != 1:
        raise DataError(f"lc has one factor, not {factors!r}")
    trend = Term(AgeFunction("b"), Index("k", "random_walk_with_drift"))
    return Model("lc", "lc(1)", (Stage((LEVEL, trend)),))
