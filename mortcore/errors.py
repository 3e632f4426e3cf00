"""The library's one error type, the checks of arguments that raise it, and its warnings."""

import math
import sys
import warnings
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

_T = TypeVar("_T")


class DataError(ValueError):
    """Bad input. The message says what was found, where, and what to do about it.

    Every call raises it for data or arguments that it cannot use. It is a `ValueError`. A result
    that can be given but is doubtful gets a Python warning instead, as does an option that has no
    effect.

    References:
        The manual, on input files.


    Examples:
        >>> import mortcore as mc
        >>> try:
        ...     mc.synthetic_population().select(years=(1900, 1910))
        ... except mc.DataError as error:
        ...     print(error)
        no data for years 1900-1910: the data cover 1960-2024
    """


def whole_number(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    """`value` as an int, if it is a whole number within the bounds."""
    if isinstance(value, int | Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    bounds = f"from {least} {'up' if most is None else f'to {most}'}"
    raise DataError(f"{name} must be a whole number {bounds}, not {value!r}")


def number(value: object, name: str, least: float = 0, most: float = math.inf) -> float:
    """`value` as a float, if it is finite and within the bounds."""
    if isinstance(value, float | int | Real) and not isinstance(value, bool):
        real = float(value)
        if math.isfinite(real) and least <= real <= most:
            return real
    bounds = f"from {least:g} {'up' if most == math.inf else f'to {most:g}'}"
    raise DataError(f"{name} must be a number {bounds}, not {value!r}")


def one_of(value: object, name: str, choices: Collection[object]) -> None:
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise DataError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def instance(value: object, name: str, kind: type[_T], expected: str) -> _T:
    """`expected` says what would serve, such as "a forecast, such as fit.forecast()"."""
    if isinstance(value, kind):
        return value
    raise DataError(f"{name} must be {expected}, not {brief(value)}")


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)


def listed(values: object, name: str) -> list[Any]:
    """One value, or several, as a list that is not empty."""
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    if not (items := [values] if is_one else list(values)):  # type: ignore[call-overload]
        raise DataError(f"{name} is empty: give at least one")
    return items


def brief(value: object) -> str:
    """For a message, which a table's own repr would swamp."""
    text = repr(value)
    return text if len(text) < 100 and "\n" not in text else f"a {type(value).__name__}"


def warn(cautions: Iterable[str | None]) -> None:
    """Each once, and from the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mortcore."):
        frame, level = frame.f_back, level + 1
    for caution in dict.fromkeys(filter(None, cautions)):
        warnings.warn(caution, stacklevel=level)


def warn_unused(why: str, **options: bool) -> None:
    """Each option says whether it was given."""
    warn(f"{name} has no effect: {why}" for name, is_given in options.items() if is_given)
