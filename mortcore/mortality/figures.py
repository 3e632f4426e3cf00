"""What forecasts and scenarios of any kind give to their figures."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, get_args

import pandas as pd

from mortcore.arrays import Ints, span
from mortcore.errors import DataError, one_of, whole_number
from mortcore.experience.experience import Experience
from mortcore.experience.trends import banded_sex_ratios, telling_ages
from mortcore.mortality.life_tables import observed_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Quantity = Literal["rates", "life_expectancy", "sex_ratios"]
Ages = int | Iterable[int] | None
_PENSION_AGE = 65
SEPARATE = "Lee-Carter for each sex"


class Projected(ABC):
    """Lines have the columns sex, year and age, and rate or life_expectancy."""

    #: What the legend calls the lines of `past_lines`.
    past_label = "observed"

    @property
    @abstractmethod
    def label(self) -> str:
        """Its name in a legend."""

    @property
    @abstractmethod
    def ages(self) -> Ints:
        """Those modelled."""

    @abstractmethod
    def past_lines(self, kind: Quantity, ages: list[int]) -> pd.DataFrame: ...

    @abstractmethod
    def future_lines(self, kind: Quantity, ages: list[int]) -> pd.DataFrame:
        """With the ends of their intervals, if they have any."""

    def plot(self, kind: Quantity = "rates", *, age: Ages = None) -> "Figure":
        """Draw the past and the future, year by year. The recommended forecast has a fan.

        Args:
            kind: "rates", period "life_expectancy", or "sex_ratios", which are set beside those of
                Lee-Carter fitted to each sex.
            age: For "rates" one age or a list, by default 45, 65 and 85 as far as they are
                modelled. For "life_expectancy" one age, by default 65.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        return projection_figure(self.beside(kind), kind, age)

    def beside(self, kind: Quantity) -> dict[str, "Projected"]:
        """Itself, and whatever it is best read against."""
        return {self.label: self}


def observed_lines(data: Experience, kind: Quantity, ages: list[int]) -> pd.DataFrame:
    if kind == "life_expectancy":
        return observed_table(data)[0].life_expectancy(ages[0], "period")
    rates = data.rate_frame()
    return rates[rates["age"].isin(ages)]


def projection_figure(
    results: Mapping[str, Projected], kind: Quantity, age: Ages, seen: Experience | None = None
) -> "Figure":
    """The past is that of the first result, unless the data are given."""
    from mortcore.plots import projections

    one_of(kind, "kind", get_args(Quantity))
    first, ages = next(iter(results.values())), _chosen_ages(results.values(), kind, age)
    past = first.past_lines(kind, ages) if seen is None else observed_lines(seen, kind, ages)
    futures = {name: result.future_lines(kind, ages) for name, result in results.items()}
    if kind == "sex_ratios":
        ratios = {name: banded_sex_ratios(rates) for name, rates in futures.items()}
        return projections.sex_ratios(banded_sex_ratios(past), ratios, first.past_label).figure()
    if kind == "life_expectancy":
        return projections.life_expectancy(past, futures, ages[0], first.past_label).figure()
    return projections.rates(past, futures, first.past_label).figure()


def _chosen_ages(results: Iterable[Projected], kind: Quantity, age: Ages) -> list[int]:
    common, *others = (result.ages for result in results)
    for own in others:
        common = common[(common >= own[0]) & (common <= own[-1])]
    if not len(common):
        raise DataError("the results have no age in common")
    if age is None:
        if kind == "life_expectancy":
            return [min(max(_PENSION_AGE, int(common[0])), int(common[-1]))]
        return telling_ages(common) if kind == "rates" else common.tolist()
    ages = sorted({whole_number(a, "age") for a in (age if isinstance(age, Iterable) else [age])})
    if not ages or ages[0] < common[0] or ages[-1] > common[-1]:
        raise DataError(f"age must be within those modelled, {span(common)}, not {age!r}")
    if kind == "life_expectancy" and len(ages) > 1:
        raise DataError(f"life expectancy is drawn at one age, not {age!r}")
    return ages
