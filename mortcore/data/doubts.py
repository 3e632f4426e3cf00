"""Signs, in data that pass the checks, that the files may not mean what they seem to."""

import numpy as np

from mortcore.data.experience import Experience

_USUAL_RATES_AT_70S = 0.004, 0.2


def odd_level(data: Experience) -> str | None:
    """Untitled files of two populations show only in the rates that they give."""
    died, lived = _totals(data, 70, 79)
    low, high = _USUAL_RATES_AT_70S
    if lived < 5000 or low < died / lived < high:
        return None
    return (
        f"the death rate at 70-79 is {died / lived:.2%}, which is far from usual: check that "
        "deaths and exposures are of one population, and in the same units"
    )


def counted_ages(data: Experience) -> str | None:
    """Mortality falls through childhood. Adults' rows that are numbered from 0 or 1 rise."""
    (died_young, lived_young), (died, lived) = _totals(data, 0, 4), _totals(data, 5, 14)
    if data.ages[0] > 1 or died < max(100, lived / 2000):
        return None
    if died * lived_young <= 1.2 * died_young * lived:
        return None
    return "the death rate is higher at 5-14 than below 5: check that the ages are no row numbers"


def blanks_for_zeros(data: Experience) -> str | None:
    """A pivot table leaves a cell blank where nobody died."""
    exposed = data.deaths[data.exposure > 0]
    if (n := np.isnan(exposed).sum()) and 0 < np.nanmin(exposed) <= 2:
        return (
            f"{n:,} cell(s) with exposure have no deaths given, and none has 0. They are left out "
            "as missing, which overstates mortality if nobody died there: if so, write 0"
        )
    return None


ALL = (odd_level, counted_ages, blanks_for_zeros)


def _totals(data: Experience, first: int, last: int) -> tuple[float, float]:
    ages = (data.ages >= first) & (data.ages <= last)
    deaths, exposure = data.counts
    return float(deaths[:, ages].sum()), float(exposure[:, ages].sum())
