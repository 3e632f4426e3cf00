"""Many surfaces of future death rates, with weights, however they were made."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Literal, Self, get_args

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, Ints, long_frame, span
from mortcore.errors import DataError, listed, one_of, warn, whole_number
from mortcore.mortality.closure import LAST_AGE
from mortcore.mortality.distribution import PROBABILITIES, Distribution
from mortcore.mortality.figures import Ages, Projected, Quantity
from mortcore.mortality.life_tables import Kind, expectancies
from mortcore.mortality.parameter_draws import ParameterDraws
from mortcore.mortality.paths import MAX_HORIZON, Axes, Paths, View
from mortcore.plots.notebook import Outline, Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ScenarioFigure = Literal[Quantity, "parameters"]
#: The quantiles of a fan, by column.
_FAN = {"lower": 0.025, "upper": 0.975, "p10": 0.1, "p90": 0.9, "p25": 0.25, "p75": 0.75}
#: A model, a reason, and how many replicates it lost for that reason.
Lost = tuple[tuple[str, str, int], ...]


class Scenarios(Projected, Shown):
    """Many possible futures, each a path of central death rates with its probability.

    `Fit.simulate`, `Forecast.simulate`, `mc.bootstrap`, `mc.posterior` and `mc.average` each make
    some, and any serve wherever scenarios are taken. `len()` gives their number. They are held as
    parameters and a seed, and rates are worked out when they are asked for.

    Their variance has up to three sources. Process error is the future's own randomness, parameter
    error is that of the estimates, and model error is the doubt about which model is right. None
    allows for a future unlike the past.

    Attributes:
        sexes: Such as `("female", "male")`, or `("total",)` for data without a sex.
        ages: An array of the modelled ages.
        years: An array of the forecast years.
        weights: An array of each scenario's probability. They sum to 1.
        models: An array of the name of each scenario's model.
        model_shares: A dict of each model's probability, with those that have no scenarios.
        failures: A DataFrame of the replicates that each model lost in a bootstrap, with the
            columns model, reason and replicates.
        n_failed: How many replicates no model could project. They have no scenario.
        cautions: The reasons to doubt them, as a tuple of text.

    References:
        The dissertation on cohort extensions and model error (see the manual's bibliography),
        section 3.2, for the three errors.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> paths
        <Scenarios: 1,000 of 2020-2069, lc 100.0%>
        >>> found = paths.life_expectancy_intervals(65, years=[2040], probabilities=[0.05, 0.95])
        >>> found[["year", "age", "mean", "p5", "p95"]].round(1)
           year  age  mean    p5   p95
        0  2040   65  21.3  20.5  22.1
    """

    past_label = "past years"

    def __init__(
        self,
        paths: Paths,
        cautions: Iterable[str] = (),
        lost: Lost = (),
        n_failed: int = 0,
        is_central: bool = False,
    ) -> None:
        """`n_failed` replicates have no scenario. `is_central` marks a forecast, held as one."""
        self.paths, self.cautions = paths, tuple(dict.fromkeys(cautions))
        self.lost, self.n_failed, self.is_central = lost, n_failed, is_central
        #: Shared by the same paths at any horizon, since a measure serves them all.
        self.identity: object = object()
        self._longer: Scenarios | None = None

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def axes(self) -> Axes:
        return self.paths.axes

    @property
    def sexes(self) -> tuple[str, ...]:
        return self.axes.sexes

    @property
    def ages(self) -> Ints:
        return self.axes.ages[self.axes.ages <= self.axes.highest_modelled_age]

    @property
    def years(self) -> Ints:
        return self.axes.years[self.axes.years > self.axes.jump_off_year]

    @property
    def weights(self) -> Floats:
        return self.paths.sample.weights

    @property
    def origins(self) -> Ints:
        return self.paths.sample.origins

    @property
    def model_shares(self) -> dict[str, float]:
        """The probability of each model, with those that have no scenarios."""
        return self.paths.sample.model_shares

    @property
    def models(self) -> np.ndarray:
        """The name of each scenario's model."""
        return np.array(list(self.model_shares))[self.origins]

    @property
    def failures(self) -> pd.DataFrame:
        """Columns model, reason and replicates."""
        return pd.DataFrame(list(self.lost), columns=["model", "reason", "replicates"])

    def _outline(self) -> Outline:
        # Any table of rates would have to draw the paths.
        shares = pd.DataFrame(self.model_shares.items(), columns=["model", "share"])
        facts = {"sexes": " and ".join(self.sexes), "ages": span(self.ages)}
        return Outline("model_shares", shares, facts)

    def __repr__(self) -> str:
        shares = [f"{name} {share:.1%}" for name, share in self.model_shares.items()]
        parts = [f"{len(self):,} of {span(self.years)}", *shares]
        parts += [f"{self.n_failed:,} FAILED"] * bool(self.n_failed)
        return f"<{self.paths.title}: {', '.join(parts)}>"

    def with_horizon(self, horizon: int) -> Self:
        """The same paths, shorter or longer."""
        last = self.axes.jump_off_year + whole_number(horizon, "horizon", 1, MAX_HORIZON)
        return self._with(self.paths.until(last))

    def through(self, year: int) -> "Scenarios":
        """Themselves, or the same paths carried on at least to that year."""
        if year <= self.years[-1]:
            return self
        if self._longer is None or year > self._longer.years[-1]:
            self._longer = self.with_horizon(horizon_to(year, self.years))
        return self._longer

    def index(self, sex: str | None) -> Self:
        """Those of the population on which a traded instrument of that sex is settled."""
        return self if (paths := self.paths.index(sex)) is self.paths else self._with(paths)

    @property
    def central(self) -> "Scenarios":
        """Their central forecast, as one scenario."""
        return Scenarios(self.paths.central, is_central=True)

    def _with(self, paths: Paths) -> Self:
        other = copy(self)
        other.paths, other._longer = paths, None
        return other

    def path(
        self, view: View, sex: str | None, age: int, year: int, steps: int, kind: Kind
    ) -> Floats:
        """The rates that a life meets from `age` on 1 January of `year`."""
        self.axes.check_closed(age + steps - 1)
        return self.paths.rates(view, *self.axes.cells(sex, age, year, steps, kind))

    def rates(
        self, ages: Iterable[int] | None = None, years: Iterable[int] | None = None
    ) -> Floats:
        """Every scenario's central death rates.

        Args:
            ages: A list or range of ages, up to 120. None is the modelled ages.
            years: A list or range of calendar years, within the horizon. None is the forecast
                years.

        Returns:
            An array by (scenario, sex, age, year). Each rate takes 8 bytes, so ask for those that
            you need.
        """
        return np.moveaxis(self.paths.surfaces(*self.chosen(ages, years)), -1, 0)

    def to_frame(self) -> pd.DataFrame:
        """The middle and the spread of every modelled rate.

        Returns:
            A DataFrame with the columns sex, year, age, rate (the median central death rate), and
            lower and upper, its 95% interval.
        """
        lines = self.future_lines("rates", self.ages.tolist())
        return lines[["sex", "year", "age", "rate", "lower", "upper"]]

    def rate_intervals(
        self,
        ages: Iterable[int] | None = None,
        years: Iterable[int] | None = None,
        probabilities: Sequence[float] = PROBABILITIES,
    ) -> pd.DataFrame:
        """How uncertain each central death rate is, and why.

        A quantile is the lowest value that is not exceeded with that probability. One with fewer
        than 20 scenarios beyond it gets a warning.

        Args:
            ages: A list or range of ages, up to 120. None is the modelled ages.
            years: A list or range of calendar years, within the horizon. None is the forecast
                years.
            probabilities: Those of the quantiles, each above 0 and below 1.

        Returns:
            A DataFrame with the columns sex, year, age, mean and std; a quantile for each
            probability, by default p0_5, p2_5, p5, p50, p95, p97_5 and p99_5; and process_variance,
            parameter_variance and model_variance, which sum to the whole variance.
        """
        by_age, by_year = self.chosen(ages, years)
        measures = (
            partial(self.paths.rates, row=row, ages=by_age, years=year + 0 * by_age)
            for row in range(len(self.sexes))
            for year in by_year
        )
        summaries = self._summaries(measures, probabilities)
        return self._frame(summaries, by_year, by_age)

    def life_expectancy_intervals(
        self,
        age: int,
        kind: Kind = "period",
        years: Iterable[int] | None = None,
        probabilities: Sequence[float] = PROBABILITIES,
    ) -> pd.DataFrame:
        """How uncertain life expectancy is, and why.

        Args:
            age: Exact age, in whole years.
            kind: "period" takes all the rates from one year. "cohort" follows those of that age on
                the year's 1 January, and carries the paths on if it must.
            years: A list or range of calendar years, within the horizon. None is each forecast year
                whose rates all lie within it, or else the first.
            probabilities: Those of the quantiles, each above 0 and below 1.

        Returns:
            A DataFrame with the columns of `rate_intervals`, for complete life expectancy in years.
        """
        steps = LAST_AGE + 1 - whole_number(age, "age", 0, LAST_AGE)
        if years is None:
            years = self.years[: max(len(self.years) - (steps - 1) * (kind == "cohort"), 1)]
        chosen = self.chosen(None, years)[1]
        whole = self.through(int(chosen.max()) + (steps - 1) * (kind == "cohort"))

        def expectancy(sex: str, year: int, view: View) -> Floats:
            return expectancies(whole.path(view, sex, age, year, steps, kind))[:1]

        measures = (partial(expectancy, sex, year) for sex in self.sexes for year in chosen)
        return self._frame(self._summaries(measures, probabilities), chosen, np.array([age]))

    def parameter_intervals(
        self, probabilities: Sequence[float] = (0.025, 0.5, 0.975)
    ) -> pd.DataFrame:
        """How uncertain each parameter is, in a bootstrap or a posterior.

        A bootstrap's model is summarised over every replicate that it could be fitted to, won or
        not, with its terms in the order, sign and scale of its fit to the data. Other scenarios
        hold no parameters, and are refused.

        Args:
            probabilities: Those of the quantiles, each above 0 and below 1.

        Returns:
            A DataFrame with the columns model, parameter, sex, axis, position (the age, year or
            cohort), value and estimated; mean and std; a quantile for each probability, by default
            p2_5, p50 and p97_5; and n_draws. The value is the central estimate, or NaN for a model
            that converged only in replicates.

        References:
            Brouhns et al. (2005), as cited by Denuit (2009), for the bootstrap.


        Examples:
            >>> import mortcore as mc
            >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
            >>> paths = mc.bootstrap(data, "lc", n=200, seed=1)
            >>> found = paths.parameter_intervals().query("parameter == 'b' and position == 65")
            >>> found[["position", "value", "p2_5", "p97_5"]].round(3)
                position  value  p2_5  p97_5
            35        65  0.034  0.03  0.037
        """
        return pd.concat([own.intervals(probabilities) for own in self._draws], ignore_index=True)

    def chain_diagnostics(self) -> pd.DataFrame:
        """Whether the chains of `mc.posterior` have mixed, so that its draws can be trusted.

        Returns:
            A DataFrame with the columns model, parameter, sex, axis and position; r_hat, the
            rank-normalised split R-hat; ess_bulk and ess_tail, the effective numbers of draws in
            all the chains; and mixed, which needs an R-hat under 1.01 and both sizes 400 or more.

        References:
            Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
        """
        draws = [own for own in self.paths.parameter_draws if own.measures is not None]
        if not draws:
            raise DataError("these scenarios have no chains: only those of mc.posterior have")
        return pd.concat([own.diagnostics() for own in draws], ignore_index=True)

    def plot(self, kind: ScenarioFigure = "rates", *, age: Ages = None) -> "Figure":
        """Draw the past, and a fan of the future.

        Args:
            kind: "rates", period "life_expectancy" or "sex_ratios". For a bootstrap or a posterior,
                "parameters" draws their medians and 95% intervals.
            age: For "rates" one age or a list, by default 45, 65 and 85 as far as they are
                modelled. For "life_expectancy" one age, by default 65.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        one_of(kind, "kind", get_args(ScenarioFigure))
        if kind != "parameters":
            return super().plot(kind, age=age)
        from mortcore.plots.fits import parameter_bands

        if age is not None:
            raise DataError("the parameters are drawn at every age: give no age")
        return parameter_bands(
            {own.label: (own.intervals((0.025, 0.5, 0.975)), own.link) for own in self._draws}
        ).figure()

    @property
    def _draws(self) -> tuple[ParameterDraws, ...]:
        if not (draws := self.paths.parameter_draws):
            raise DataError(
                "these scenarios hold no draws of parameters: use those of mc.bootstrap or "
                "mc.posterior themselves. A bootstrap saved by an earlier release must be run again"
            )
        return draws

    def _summaries(
        self, measures: Iterable[Callable[[View], Floats]], probabilities: Sequence[float]
    ) -> list[dict[str, Floats]]:
        summaries = []
        for own in map(self.distribution, measures):
            summaries.append(own.summary(probabilities))
        outermost = max(probabilities, key=lambda p: (round(abs(p - 0.5), 9), p), default=0.5)
        if caution := own.caution(outermost):
            warn([f"in the last year, {caution}"])
        return summaries

    @property
    def label(self) -> str:
        return "median"

    def past_lines(self, kind: Quantity, ages: list[int]) -> pd.DataFrame:
        return self._lines(kind, ages, self.axes.years[: -len(self.years)], "central")

    def future_lines(self, kind: Quantity, ages: list[int]) -> pd.DataFrame:
        return self._lines(kind, ages, self.years, "shocked")

    def distribution(self, measure: Callable[[View], Floats]) -> Distribution:
        def whole(view: View) -> Floats:
            values = measure(view)
            return np.broadcast_to(values, (*values.shape[:-1], len(self)))

        return Distribution(whole("shocked"), partial(whole, "calm"), self.weights, self.origins)

    def chosen(self, ages: Iterable[int] | None, years: Iterable[int] | None) -> tuple[Ints, Ints]:
        by_age = self.ages if ages is None else _whole_numbers(ages, "ages")
        by_year = self.years if years is None else _whole_numbers(years, "years")
        self.axes.check_closed(by_age.max())
        table = self.axes
        for name, asked, axis in (("age", by_age, table.ages), ("year", by_year, table.years)):
            if (outside := asked[(asked < axis[0]) | (asked > axis[-1])]).size:
                raise DataError(f"{name} {outside[0]} is outside the scenarios' {span(axis)}")
        return by_age, by_year

    def _lines(self, kind: Quantity, ages: list[int], years: Ints, view: View) -> pd.DataFrame:
        by_age, by_year = self.chosen(ages, years.tolist())
        is_rate, summaries = kind != "life_expectancy", []
        quantiles = {"rate" if is_rate else kind: 0.5} | (_FAN if view == "shocked" else {})
        # Latest first, since a market model then works out each cohort's path just once.
        for row, year in reversed(list(product(range(len(self.sexes)), by_year))):
            if is_rate:
                values = self.paths.rates(view, row, by_age, year + 0 * by_age)
            else:
                start = self.sexes[row], ages[0], int(year)
                path = self.path(view, *start, LAST_AGE + 1 - ages[0], "period")
                values = expectancies(path)[:1]
            spread = Distribution.of(values, self.weights if values.shape[-1] > 1 else None)
            summaries.append({name: spread.quantile(p) for name, p in quantiles.items()})
        return self._frame(summaries[::-1], years, np.array(ages))

    def _frame(self, summaries: list[dict[str, Floats]], years: Ints, ages: Ints) -> pd.DataFrame:
        shape = len(self.sexes), len(years), len(ages)
        columns = {
            name: np.reshape([own[name] for own in summaries], shape).swapaxes(1, 2)
            for name in summaries[0]
        }
        return long_frame(self.sexes, ages, years, **columns)


def horizon_to(year: int, years: Ints) -> int:
    """The horizon that takes these forecast years to `year`."""
    if (horizon := year - int(years[0]) + 1) > MAX_HORIZON:
        raise DataError(f"rates to {year} are needed, which is over {MAX_HORIZON} years ahead")
    return horizon


def _whole_numbers(values: Iterable[int], name: str) -> Ints:
    return np.array([whole_number(value, f"each of {name}") for value in listed(values, name)])
