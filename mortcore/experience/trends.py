"""Summaries in which the movement of mortality shows through the noise of single cells."""

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, Ints, Surface, long_frame, span
from mortcore.errors import DataError

_BAND, _MOST_BANDS = 10, 6
#: Cells are pooled until an improvement rate rests on about this many deaths, within limits.
_POOLED_DEATHS = 20_000


def improvements(
    sexes: tuple[str, ...], ages: Ints, years: Ints, deaths: Surface, exposure: Surface
) -> pd.DataFrame:
    """Columns sex, year, age and improvement: the rate's fall from the year before, as a share.

    Nearby cells are pooled, with the same weights in both years, so that a change in the mix of
    ages is not taken for a trend.
    """
    both = (exposure[:, :, 1:] > 0) & (exposure[:, :, :-1] > 0)
    if not both.any():
        raise DataError(f"improvement needs two years in a row with data, within {span(years)}")
    rates = deaths / np.where(exposure > 0, exposure, np.inf)
    weight = np.minimum(exposure[:, :, 1:], exposure[:, :, :-1])
    weighted = weight * np.array([rates[:, :, 1:], rates[:, :, :-1]])
    pooled = np.empty_like(weighted)
    usual = np.pad(np.maximum(deaths.mean(axis=(0, 2)), 1), 8, "symmetric")
    typical = (usual @ _smoother(len(usual), 2))[8:-8]
    for x, width in enumerate(np.clip(np.sqrt(_POOLED_DEATHS / typical / (4 * np.pi)), 1, 5)):
        nearby = np.exp(-0.5 * ((ages - ages[x]) / width) ** 2) @ weighted
        pooled[:, :, x] = nearby @ _smoother(len(years) - 1, width)
    after, before = pooled
    fall = 1 - after / np.where(both & (before > 0), before, np.nan)
    return long_frame(sexes, ages, years[1:], improvement=fall)


def _smoother(size: int, width: float) -> Floats:
    """Gaussian weights, to four standard deviations."""
    gaps, reach = np.arange(size) - np.arange(size)[:, None], int(4 * width + 0.5)
    bell = np.exp(-0.5 * (np.arange(reach + 1) / width) ** 2)
    weights: Floats = np.append(bell / (2 * bell.sum() - 1), 0).take(np.abs(gaps), mode="clip")
    return weights


def banded_sex_ratios(rates: pd.DataFrame) -> pd.DataFrame:
    """Columns year, ages and ratio, in the highest ten-year bands below age 90.

    From the columns sex, year, age and rate. A band's rate is the plain mean over its ages.
    """
    if set(sexes := rates["sex"].unique()) != {"female", "male"}:
        raise DataError(f"sex ratios need both sexes, not {' and '.join(sexes)}")
    (ages, rows), (years, columns) = (
        np.unique(rates[axis], return_inverse=True) for axis in ("age", "year")
    )
    cells = np.full((2, len(ages), len(years)), np.nan)
    cells[(rates["sex"] == "male").to_numpy(int), rows, columns] = rates["rate"]
    cells[:, np.isnan(cells).any(axis=0)] = 0.0
    is_shown, found = ages < max(90, ages[0] + _BAND), []
    for band in np.unique(ages[is_shown] // _BAND)[-_MOST_BANDS:]:
        own = is_shown & (ages // _BAND == band)
        name = span(ages[own]) if own.sum() > 1 else str(ages[own][0])
        sums = zip(years, *cells[:, own].sum(axis=1), strict=True)
        found += [(year, name, male / female) for year, female, male in sums if female > 0]
    return pd.DataFrame(found, columns=["year", "ages", "ratio"])


def telling_ages(ages: Ints) -> list[int]:
    """A few to show, far enough apart that their rates do not overlap."""
    usual = [age for age in (45, 65, 85) if age in ages]
    return usual if len(usual) > 1 else sorted({int(ages[0]), int(ages[-1])})
