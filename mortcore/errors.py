"""The library's one error type."""

from numbers import Integral


class DataError(ValueError):
    """Bad input. The message says what was found, where, and what to do about it."""


def whole_number(value: object, name: str, least: int = 0, most: int | None = None) -> int:
    """`value` as an int, if it is a whole number within the bounds."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    bounds = f"from {least} {'up' if most is None else f'to {most}'}"
    raise DataError(f"{name} must be a whole number {bounds}, not {value!r}")
