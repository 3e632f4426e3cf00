"""Deaths and exposures of one population, by sex, single age and calendar year."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, Ints, Mask, Surface, long_frame, span
from mortcore.errors import DataError, one_of
from mortcore.experience.trends import banded_sex_ratios, improvements
from mortcore.plots.notebook import Outline, Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEXES = ("female", "male", "total")
#: The columns that give the age group from which a cell was split.
GROUP_COLUMNS = ["group_first_age", "group_last_age"]


def sex_position(sexes: tuple[str, ...], sex: str | None) -> int:
    """Where `sex` stands in `sexes`. It may be left out where there is only one."""
    if sex is None and len(sexes) == 1:
        return 0
    if not isinstance(sex, str) or sex not in sexes:
        found = "no sex was given" if sex is None else f"sex {sex!r} is not in the data"
        raise DataError(f"{found}: choose {' or '.join(map(repr, sexes))}")
    return sexes.index(sex)


class PartlyLasting(NamedTuple):
    """Marks data of which only a share of some years' excess mortality is to be forecast."""

    untreated: Experience
    years: tuple[int, ...]
    weight: float


@dataclass(frozen=True, eq=False, repr=False)
class Experience(Shown):
    """One population's deaths and central exposures, by sex, single age and calendar year.

    `mc.read` and `mc.synthetic_population` each make one. Exposure is in person-years. Ages and
    years are consecutive, and a cell that is missing or has no exposure has no weight in a fit.

    Attributes:
        sexes: Such as `("female", "male")`, or `("total",)` for data without a sex.
        ages: An array of the ages, at last birthday.
        years: An array of the calendar years.

    References:
        The manual, on input files.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select(ages=(60, 89), years=(1990, 2019), sex="male")
        >>> data
        <Experience: male, ages 60-89, years 1990-2019>
        >>> data.to_frame().head(2).round()
            sex  year  age  deaths  exposure
        0  male  1990   60   550.0   41060.0
        1  male  1990   61   609.0   40321.0
    """

    sexes: tuple[str, ...]
    ages: Ints
    years: Ints
    deaths: Surface
    exposure: Surface
    # The same sexes and years before ages were selected: the old-age closure is fitted on them.
    all_ages: Experience | None = None
    #: Each cell's weight in a fit; None where all are one.
    weights: Surface | None = None
    partly_lasting: PartlyLasting | None = None
    #: The first and last age of the group from which each cell was split, by (end, sex, age, year).
    #: NaN where a cell was observed, and None if all were.
    groups: Floats | None = None

    @classmethod
    def from_frame(cls, cells: pd.DataFrame) -> Experience:
        """The inverse of `to_frame`, for cells that have passed the checks."""
        codes, found = pd.factorize(cells["sex"])
        labels = found.tolist()
        sexes = tuple(sex for sex in SEXES if sex in labels)
        rows = np.array([sexes.index(sex) for sex in labels])[codes]
        age, year = cells["age"].to_numpy(), cells["year"].to_numpy()
        ages, years = (np.arange(own.min(), own.max() + 1, dtype=np.int64) for own in (age, year))
        is_split = GROUP_COLUMNS[0] in cells and cells[GROUP_COLUMNS[0]].notna().any()
        columns = ["deaths", "exposure", *(GROUP_COLUMNS if is_split else ())]
        surfaces = np.full((len(columns), len(sexes), len(ages), len(years)), np.nan)
        for surface, column in zip(surfaces, columns, strict=True):
            values = cells[column].to_numpy(float, na_value=np.nan)
            surface[rows, age - ages[0], year - years[0]] = values
        groups = surfaces[2:] if is_split else None
        return cls(sexes, ages, years, surfaces[0], surfaces[1], groups=groups)

    def select(
        self,
        ages: tuple[int, int] | None = None,
        years: tuple[int, int] | None = None,
        sex: str | None = None,
    ) -> Experience:
        """Keep some of the ages, years or sexes, as before a fit.

        A range may reach beyond the data. The old ages that are left out still serve to carry life
        tables on to age 120.

        Args:
            ages: The first and last to keep, such as `(60, 89)`. None keeps all.
            years: The same for calendar years.
            sex: "female", "male" or "total", if the data have it. None keeps all.

        Returns:
            A new `Experience`.
        """
        first = 0 if sex is None else sex_position(self.sexes, sex)
        s = slice(first, None if sex is None else first + 1)
        x, t = _within(self.ages, ages, "ages"), _within(self.years, years, "years")
        part = self.partly_lasting
        whole = self.all_ages or (replace(self, partly_lasting=None) if ages is not None else None)
        return Experience(
            self.sexes[s],
            self.ages[x],
            self.years[t],
            self.deaths[s, x, t].copy(),
            self.exposure[s, x, t].copy(),
            whole and whole.select(years=years, sex=sex),
            None if self.weights is None else self.weights[s, x, t].copy(),
            part and part._replace(untreated=part.untreated.select(ages, years, sex)),
            None if self.groups is None else self.groups[:, s, x, t].copy(),
        )

    def to_frame(self) -> pd.DataFrame:
        """The cells as a table, which `mc.read` reads back.

        Returns:
            A DataFrame with the columns sex, year, age, deaths and exposure, in person-years. NaN
            is a missing value. If age groups were split, group_first_age and group_last_age mark
            those cells.
        """
        columns = {"deaths": self.deaths, "exposure": self.exposure}
        if self.groups is not None:
            columns |= dict(zip(GROUP_COLUMNS, self.groups, strict=True))
        return long_frame(self.sexes, self.ages, self.years, **columns)

    def plot(self, kind: Literal["rates", "improvement", "sex_ratios"] = "rates") -> Figure:
        """Draw the observed death rates.

        Args:
            kind: "rates" by age, in the first, middle and last years; "improvement", a heat map of
                their smoothed yearly fall; or "sex_ratios", the male rates over the female.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        from mortcore.plots import projections, surfaces

        one_of(kind, "kind", ("rates", "improvement", "sex_ratios"))
        if kind == "improvement":
            falls = improvements(self.sexes, self.ages, self.years, *self.counts)
            return surfaces.improvement_map(falls).figure()
        if kind == "sex_ratios":
            return projections.sex_ratios(banded_sex_ratios(self.rate_frame()), {}).figure()
        return surfaces.age_profiles(self.rate_frame()).figure()

    def rate_frame(self) -> pd.DataFrame:
        """Columns sex, year, age and rate, which is NaN in the cells without weight."""
        return long_frame(self.sexes, self.ages, self.years, rate=self.rates)

    @cached_property
    def usable(self) -> Mask:
        """The cells that carry weight: nothing missing, some exposure, and not set aside."""
        observed = ~np.isnan(self.deaths) & (self.exposure > 0)
        return observed if self.weights is None else observed & (self.weights > 0)

    @cached_property
    def counts(self) -> tuple[Surface, Surface]:
        """Deaths and exposure with zeros in the cells without weight, so that sums skip them."""
        return np.where(self.usable, self.deaths, 0.0), np.where(self.usable, self.exposure, 0.0)

    @cached_property
    def rates(self) -> Surface:
        """Observed central death rates; NaN in the cells without weight."""
        return self.deaths / np.where(self.usable, self.exposure, np.nan)

    def _outline(self) -> Outline:
        totals = {name: f"{np.nansum(getattr(self, name)):,.0f}" for name in ("deaths", "exposure")}
        return Outline("to_frame()", self.to_frame(), totals)

    def __repr__(self) -> str:
        sexes = " and ".join(self.sexes)
        return f"<Experience: {sexes}, ages {span(self.ages)}, years {span(self.years)}>"


def group_widths(data: Experience) -> Surface:
    """How many ages share each cell's observation."""
    if data.groups is None:
        return np.ones(data.deaths.shape)
    widths: Surface = np.nan_to_num(data.groups[1] - data.groups[0]) + 1
    return widths


def observed_share(data: Experience) -> float:
    """Observations for each cell with weight: a fifth, where five-year groups were split."""
    if data.groups is None or not data.usable.any():
        return 1.0
    return float((1 / group_widths(data)[data.usable]).mean())


def _within(axis: Ints, bounds: tuple[int, int] | None, name: str) -> slice:
    if bounds is None:
        return slice(None)
    if np.shape(bounds) != (2,) or not all(isinstance(end, Real) for end in bounds):
        raise DataError(f"{name} must be a pair (first, last), not {bounds!r}")
    kept = np.flatnonzero((axis >= bounds[0]) & (axis <= bounds[1]))
    if not kept.size:
        raise DataError(f"no data for {name} {bounds[0]}-{bounds[1]}: the data cover {span(axis)}")
    return slice(kept[0], kept[-1] + 1)
