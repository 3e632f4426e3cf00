"""The round values along an axis, and their labels."""

import math

import numpy as np

from mortcore.arrays import Floats
from mortcore.plots.sketch import Axis

#: Of names that would run into one another, in degrees.
SLANT = 25
_LONGEST_NAME, _MOST_LEVELS = 36, 10


def ticks(axis: Axis, start: float, end: float) -> dict[float, str]:
    low, high = sorted((start, end))
    if axis.names is not None:
        return {at: _shortened(name) for at, name in axis.names.items()}
    if axis.kind == "log" and (steps := log_steps(low, high)):
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        values = [own * 10.0**power for power in powers for own in steps]
        found = [own for own in values if low <= own <= high]
        return {own: _text(own, _places(own)) for own in found[:: len(found) // 12 + 1]}
    return _even(low, high, axis.most, axis.kind == "whole")


def log_steps(low: float, high: float) -> tuple[int, ...]:
    """The ticks within each power of ten. A short range has none, and gets even ones."""
    return () if high / low < 5 else (1, 2, 5) if high / low < 1500 else (1,)


def scale_ticks(levels: Floats) -> dict[float, str]:
    """Of a map's shades."""
    if len(levels) > _MOST_LEVELS:
        return _even(levels[0], levels[-1], 7, False)
    return {own: _text(own, int((levels % 1).any())) for own in levels.tolist()}


def _even(low: float, high: float, most: int, is_whole: bool) -> dict[float, str]:
    """Two or more, unless whole numbers are too few."""
    power = math.floor(math.log10((high - low) / most))
    steps = [own * 10.0**power for own in (0.5, 1, 2, 5, 10)]
    values = [
        step * np.arange(math.ceil(low / step), math.floor(high / step) + 1) for step in steps
    ]
    chosen = next(j for j, step in enumerate(steps) if step * most >= high - low)
    while chosen and len(values[chosen]) < 2:
        chosen -= 1
    if is_whole:
        whole = values[chosen] if steps[chosen] >= 1 else np.arange(math.ceil(low), high // 1 + 1)
        return {own: f"{own:z.0f}" for own in whole.tolist()}
    return {own: _text(own, _places(steps[chosen])) for own in values[chosen].tolist()}


def _places(step: float) -> int:
    return max(-math.floor(math.log10(step) + 1e-9), 0)


def _text(value: float, places: int) -> str:
    is_long = places > 12 or abs(value) >= 1e15
    return minus(f"{value:z.8g}" if is_long else f"{value:z,.{places}f}")


def minus(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


def _shortened(name: str) -> str:
    """Both ends are kept, since either may be all that tells it from the next."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
