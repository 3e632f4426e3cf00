"""Records in a window, against what was expected of them."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from mortcore.arrays import Surface
from mortcore.errors import DataError, listed, one_of, warn
from mortcore.evaluation.study import credibility
from mortcore.evaluation.study.credibility import Counts, Regression
from mortcore.evaluation.study.fit_tests import tests_of
from mortcore.evaluation.study.totals import SUMS, Totals
from mortcore.experience.experience import SEXES, Experience
from mortcore.experience.records import OLDEST, Window
from mortcore.experience.windows import reconciliation
from mortcore.mortality.life_tables import RateTable
from mortcore.plots.notebook import Outline, Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

By = str | Sequence[str]
Credibility = Literal["limited_fluctuation", "buhlmann_straub", "regression"]
Weights = Literal["amounts", "lives"]


class Study(Shown):
    """Records' deaths and exposure in a period, against those expected. `mc.study` makes one.

    Attributes:
        experience: An `Experience` of the deaths and exact central exposure by lives, which
            `mc.relate` takes.
        cautions: Its warnings, as a tuple of text.


    Examples:
        >>> import pandas as pd
        >>> import mortcore as mc
        >>> rows = pd.DataFrame({"sex": ["female", "male"] * 500, "birth_date": "1940-07-01"})
        >>> rows["entry_date"] = "2015-01-01"
        >>> rows["death_date"] = pd.Series(pd.date_range("2015-01-05", "2019-12-25", 131).date)
        >>> records = mc.read_records(rows)
        >>> table, _ = mc.synthetic_tables()
        >>> study = mc.study(records, end="2019-12-31", expected=table)
        >>> study.credibility(by=())[["deaths", "ratio", "z", "percent"]].round(2)
           deaths  ratio     z  percent
        0     131   1.01  0.35   100.45
    """

    def __init__(self, totals: Totals, cautions: Sequence[str]) -> None:
        self._totals, self._by, self.cautions = totals, cache(totals.by), tuple(cautions)
        self._has_amounts = totals.window.records.amount is not None

    def _outline(self) -> Outline:
        if self._totals.rates is None:
            return Outline('exposure("sex")', self.exposure("sex"))
        return Outline('actual_over_expected("sex")', self.actual_over_expected("sex"))

    def __repr__(self) -> str:
        window = self._totals.window
        return f"<Study: {len(window.records):,} records, {window.start} to {window.end}>"

    @cached_property
    def experience(self) -> Experience:
        """Deaths and exact central exposure, by lives."""
        return self._totals.window.experience().select(ages=self._totals.ages)

    def reconciliation(self) -> pd.DataFrame:
        """What became of the rows and the deaths that were read.

        Returns:
            A DataFrame with the columns rows (such as "used", or "left before the start"), count
            and deaths. Its first row, "read", is the sum of the others.
        """
        return reconciliation(self._totals.window)

    def exposure(self, by: By = ()) -> pd.DataFrame:
        """The deaths, and the years at risk.

        Args:
            by: A name, or a list of names, of what to group by: "sex", "age", "age_band" (five
                years), "year", "policy_year" (under that method), "amount_band", or any of the
                records' own columns. With none, there is one row of totals.

        Returns:
            A DataFrame with the columns of `by`; deaths; central, the years lived; and annual,
            which carries each death on to the end of its year. With amounts, death_amount,
            central_amount and annual_amount are the same weighted by them.
        """
        names = _names(by)
        return self._by(names)[[*names, *SUMS[: 6 if self._has_amounts else 3]]].copy()

    def actual_over_expected(self, by: By = ()) -> pd.DataFrame:
        """The deaths as a share of those expected, with Jeffreys' 95% intervals.

        Args:
            by: A name, or a list of names, of what to group by: "sex", "age", "age_band" (five
                years), "year", "policy_year" (under that method), "amount_band", or any of the
                records' own columns. With none, there is one row of totals.

        Returns:
            A DataFrame with the columns of `by`; deaths, expected and ratio, in which 1 is the
            table itself; and lower and upper, its interval. With amounts it has death_amount,
            expected_amount, ratio_by_amounts, lower_by_amounts and upper_by_amounts too, whose
            interval allows for the amounts' spread.
        """
        totals = self._expected(names := _names(by))
        columns = ["ratio", "lower", "upper"]
        frame = totals[[*names, "deaths", "expected"]].copy()
        frame[columns] = np.column_stack(Counts.of(totals, False).ratios())
        if self._has_amounts:
            frame[["death_amount", "expected_amount"]] = totals[["death_amount", "expected_amount"]]
            frame[[f"{own}_by_amounts" for own in columns]] = np.column_stack(
                Counts.of(totals, True).ratios()
            )
        if frame.isna().any(axis=None):
            warn(["a group that expects no deaths, or has no amounts, has no ratio"])
        return frame

    def tests(self, by: By = "sex") -> pd.DataFrame:
        """Test whether the table has the right level, and the right shape by age.

        Cumulative deviations test the level. Once the table is scaled to it, chi-square, the
        largest deviation, signs, grouping of signs and serial correlation test the shape. All count
        lives, and not amounts.

        Args:
            by: What to test apart, as in `actual_over_expected`.

        Returns:
            A DataFrame with the columns of `by`, such as sex; test; statistic; p_value, which
            speaks against the table if it is small; and cells, the number of ages once neighbours
            are joined to expect five deaths each.
        """
        names = tuple(name for name in _names(by) if name != "age")
        found = [
            tests_of(own["deaths"].to_numpy(float), own["expected"].to_numpy()).assign(
                **dict[str, Any](zip(names, key, strict=False))
            )
            for key, own in self._expected((*names, "age"))
            .assign(_all=0)
            .groupby([*names, "_all"], observed=True)
        ]
        return pd.concat(found, ignore_index=True)[
            [*names, "test", "statistic", "p_value", "cells"]
        ]

    def credibility(
        self,
        by: By = "sex",
        method: Credibility = "limited_fluctuation",
        weights: Weights | None = None,
    ) -> pd.DataFrame:
        """The percentage of the table to use for each group, allowing for how little data it has.

        An exact study's percentage is of the force of mortality, and that of `mc.project` is of q.
        They differ only at the oldest ages.

        Args:
            by: What to group by, as in `actual_over_expected`.
            method: "limited_fluctuation" gives Z ratio + 1 - Z, where Z is the root of the deaths
                over 1,082 times the dispersion, at most 1, and 0 under 100 deaths.
                "buhlmann_straub" draws each group's ratio towards all groups', and needs two groups
                and two years. "regression" is a product of one factor for each name in `by`, from a
                Poisson regression.
            weights: "amounts" or "lives". None is amounts, if there are any.

        Returns:
            A DataFrame with the columns of `by`, such as sex; deaths; ratio, actual over expected;
            percent, in which 100 is the table itself; and lower and upper, its 95% interval. The
            first two methods add z, the credibility, and the first adds dispersion, which measures
            the amounts' spread and is 1 by lives.

        References:
            Limited fluctuation follows the US regulation 26 CFR 1.430(h)(3)-2, but was not checked
            against its text.
        """
        one_of(method, "method", get_args(Credibility))
        names, by_amounts = _names(by), self._is_by_amounts(weights)
        totals, counts = self._counts(names, by_amounts)
        if method == "regression":
            fit = Regression.of(totals[list(names)], counts)
            found = fit.shares(fit.design)
        elif method == "buhlmann_straub":
            yearly = self._expected((*(name for name in names if name != "year"), "year"))
            keys = totals[list(names)].assign(_all=0).reset_index(names="row")
            yearly, cells = (
                yearly.assign(_all=0).merge(keys),
                np.zeros((2, len(totals), 1 + np.ptp(yearly["year"]))),
            )
            cells[:, yearly["row"], yearly["year"] - yearly["year"].min()] = Counts.of(
                yearly, by_amounts
            )[:2]
            found = credibility.greatest_accuracy(cells[0], cells[1], counts)
        else:
            found = credibility.limited_fluctuation(totals, counts)
        percents = {name: 100 * found.pop(own) for name, own in _PERCENTS.items()}
        return totals[[*names, "deaths"]].assign(ratio=counts.ratios()[0], **found, **percents)

    def rating_factors(self, by: By, weights: Weights | None = None) -> pd.DataFrame:
        """The separate effect of each factor on mortality, by a Poisson regression.

        Args:
            by: The factors, named as in `actual_over_expected`. Each level needs some deaths.
            weights: "amounts" or "lives". None is amounts, if there are any.

        Returns:
            A DataFrame with the columns factor, level, percent, and lower and upper, its 95%
            interval. The first row is the percentage of the table for the base, which has each
            factor's level with the most expected. Each other is a level's percentage of that.
        """
        totals, counts = self._counts(names := _names(by), self._is_by_amounts(weights))
        fit = Regression.of(totals[list(names)], counts)
        found = fit.shares(np.eye(len(fit.terms)))
        percents = {name: 100 * found[own] for name, own in _PERCENTS.items()}
        return pd.DataFrame(fit.terms, columns=["factor", "level"]).assign(**percents)

    def plot(self, by: By = "age_band") -> "Figure":
        """Draw actual over expected, with its intervals.

        Args:
            by: Names as in `actual_over_expected`, each of which gets a panel.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        from mortcore.plots.errors import study_ratios

        ratios = {name: self.actual_over_expected(name) for name in _names(by) or ["sex"]}
        return study_ratios(ratios).figure()

    def _expected(self, names: tuple[str, ...]) -> pd.DataFrame:
        if self._totals.rates is None:
            raise DataError("the study has nothing to compare with: give it expected")
        return self._by(names)

    def _is_by_amounts(self, weights: Weights | None) -> bool:
        one_of(weights, "weights", (*get_args(Weights), None))
        if weights == "amounts" and not self._has_amounts:
            raise DataError("weights is 'amounts', and the records have none")
        return self._has_amounts and weights != "lives"

    def _counts(self, names: tuple[str, ...], by_amounts: bool) -> tuple[pd.DataFrame, Counts]:
        counts = Counts.of(totals := self._expected(names), by_amounts)
        if (counts.expected <= 0).any():
            raise DataError("a group expects no deaths, or has no amounts: merge it with another")
        return totals, counts


_PERCENTS = {"percent": "share", "lower": "lower", "upper": "upper"}


def _names(by: object) -> tuple[str, ...]:
    names = [] if isinstance(by, list | tuple) and not by else listed(by, "by")
    if not all(isinstance(name, str) for name in names):
        raise DataError(f"by must name columns, as ['sex', 'year'] does, not {by!r}")
    if taken := [name for name in names if name in (*SUMS, "ratio", "class", *_PERCENTS)]:
        raise DataError(
            f"by has {taken[0]!r}, which is a column of the result: rename it in the records"
        )
    return tuple(dict.fromkeys(names))


def rates_for(window: Window, table: RateTable) -> Surface:
    """As `Totals` takes them, with NaN where the table has none."""
    years = np.arange(window.start.year - 1, window.end.year + 1)
    rates = np.full((len(SEXES), OLDEST + 1, len(years)), np.nan)
    ages, (_, ours, theirs) = (
        table.ages <= OLDEST,
        np.intersect1d(years, table.years, return_indices=True),
    )
    for row, sex in enumerate(table.sexes):
        # Records of no stated sex can be set only against rates of one.
        for place in {SEXES.index(sex), *[SEXES.index("total")] * (len(table.sexes) == 1)}:
            rates[place][np.ix_(table.ages[ages], ours)] = table.rates[row][np.ix_(ages, theirs)]
    return rates
