"""Array types, and the meaning of their axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

#: One value per cell, with axes (sex, age, year).
Surface: TypeAlias = Floats

_SHORTEST_ROW = 192


def long_frame(sexes: tuple[str, ...], ages: Ints, years: Ints, **values: Surface) -> pd.DataFrame:
    """Lay surfaces out as columns, one row per sex, year and age, in that order."""
    cells = {
        "sex": pd.Index(sexes).repeat(len(years) * len(ages)),
        "year": np.tile(np.repeat(years, len(ages)), len(sexes)),
        "age": np.tile(ages, len(sexes) * len(years)),
    }
    return pd.DataFrame(cells | {name: v.transpose(0, 2, 1).ravel() for name, v in values.items()})


def span(axis: Ints) -> str:
    """A run of ages or years as people write it: `0-89`."""
    return f"{axis[0]}-{axis[-1]}"


def runs(values: Ints) -> list[Ints]:
    """Rising whole numbers, cut at each gap."""
    return np.split(values, np.flatnonzero(np.diff(values) > 1) + 1) if len(values) else []


@contextmanager
def row_by_row() -> Iterator[None]:
    """For arrays by (cell, scenario), whose arithmetic with a column is then twice as fast.

    NumPy would first copy the column into a buffer that spans several rows.
    """
    with np.errstate():
        np.setbufsize(_SHORTEST_ROW)
        yield
