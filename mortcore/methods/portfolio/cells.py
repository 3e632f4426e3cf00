"""One sex's cells of a portfolio, each beside its reference's rates."""

from dataclasses import dataclass, replace

import numpy as np

from mortcore.arrays import Floats, Ints, Surface, span
from mortcore.errors import DataError
from mortcore.experience.experience import Experience, group_widths
from mortcore.mortality.life_tables import observed_table

# Noise in the reference's rates would flatten the relation, so thin cells pool their neighbours.
_FEW_DEATHS, _WINDOW = 20, (1, 5, 5)


@dataclass(frozen=True, eq=False)
class Matched:
    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    #: The reference's log rates by (age, cell), from `lowest` up.
    curves: Floats
    lowest: int
    #: How many ages share each cell's observation, where groups were split.
    widths: Floats | float = 1.0

    def per(self, unit: float) -> "Matched":
        return replace(self, deaths=self.deaths / unit, exposure=self.exposure / unit)

    def reference(self, shift: int) -> Floats:
        places = np.clip(self.ages + shift - self.lowest, 0, len(self.curves) - 1)
        return self.curves[places, np.arange(len(places)), None]


def reference_rows(sex: str, sexes: tuple[str, ...]) -> list[int]:
    """The reference's sexes whose log rates are averaged for the portfolio's `sex`."""
    if sex in sexes:
        return [sexes.index(sex)]
    if sexes == ("total",) or (sex == "total" and len(sexes) == 2):
        return list(range(len(sexes)))
    raise DataError(f"the portfolio has the sex {sex}, and its reference only {sexes[0]}")


def matched(portfolio: Experience, reference: Experience) -> list[Matched]:
    """By sex: the cells with exposure, in the years for which the reference has rates."""
    reference = reference.all_ages or reference
    logs, found = np.log(_rates(reference)), []
    for row, sex in enumerate(portfolio.sexes):
        curves = logs[reference_rows(sex, reference.sexes)].mean(axis=0)
        whole_years = reference.years[~np.isnan(curves).any(axis=0)]
        inside = (
            np.isin(portfolio.years, whole_years) & (portfolio.ages >= reference.ages[0])[:, None]
        )
        x, t = np.nonzero(portfolio.usable[row] & inside)
        if not portfolio.deaths[row, x, t].sum():
            raise DataError(
                f"the portfolio has no {sex} deaths where its reference has rates: in "
                f"{span(reference.years)}, from age {reference.ages[0]}"
            )
        years = portfolio.years[t]
        counts = portfolio.deaths[row, x, t], portfolio.exposure[row, x, t]
        own = curves[:, years - reference.years[0]]
        lowest, widths = int(reference.ages[0]), group_widths(portfolio)[row, x, t]
        found.append(Matched(portfolio.ages[x], years, *counts, own, lowest, widths))
    return found


def _rates(data: Experience) -> Surface:
    """To the last age, and never zero; NaN in a year without data."""
    from scipy.ndimage import uniform_filter

    rates = observed_table(data)[0].rates.copy()
    died, lived = (
        uniform_filter(c, _WINDOW, mode="constant") * np.prod(_WINDOW) for c in data.counts
    )
    pooled = np.maximum(died, 0.5) / np.where(lived > 1e-6, lived, np.nan)
    # From 80 up, the table has smoothed them already.
    thin = (data.counts[0] < _FEW_DEATHS) & (data.ages < 80)[:, None]
    places = np.nonzero(thin & data.usable.any(axis=1, keepdims=True))
    rates[places] = pooled[places]
    return rates
