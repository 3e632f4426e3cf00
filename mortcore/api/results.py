"""Results that exist for the notebook alone, and several results in one figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd

from mortcore.arrays import span
from mortcore.errors import DataError, flag, one_of
from mortcore.evaluation.backtest import Split
from mortcore.evaluation.errors import error_frame, log_spread, mean_errors, trial_paths
from mortcore.experience.experience import Experience
from mortcore.mortality.figures import Ages, Projected, Quantity, projection_figure
from mortcore.mortality.forecast import Forecast
from mortcore.plots.notebook import Outline, Shown
from mortcore.valuation.prices import Price, price_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BacktestFigure = Literal["errors", Quantity]


@dataclass(frozen=True, eq=False)
class Trial:
    """The forecast from one origin."""

    split: Split
    forecast: Forecast
    #: Its model and spec.
    labels: dict[str, str]
    scores: pd.DataFrame

    @property
    def origin(self) -> int:
        return int(self.split.test.years[0]) - 1

    def errors(self, intervals: bool) -> pd.DataFrame:
        spread = log_spread(self.forecast, trial_paths(self.forecast)) if intervals else None
        return error_frame(self.split, self.forecast, spread).assign(**self.labels)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """One model's forecasts from earlier years, against what happened. `mc.backtest` makes one.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> tested = mc.backtest(data, "lc", origins=2009)
        >>> tested.to_frame()[["origin", "sex", "metric", "value"]].round(3)
           origin   sex                metric  value
        0    2009  male             mape_rate  0.062
        1    2009  male         mape_log_rate  0.020
        2    2009  male  mape_life_expectancy  0.016
        3    2009  male          mape_annuity  0.005
    """

    data: Experience
    trials: tuple[Trial, ...]

    def to_frame(self, *, detail: bool = False) -> pd.DataFrame:
        """The scores as a table.

        A metric is a mean absolute relative error, in which 0.05 is 5%: mape_rate, mape_log_rate,
        mape_sex_ratio (in ten-year age groups), mape_sex_ratio_single_ages, mape_life_expectancy
        and mape_annuity. The last two are from age 65, within the ages and years observed, and the
        annuity is at 3%. Those of shock years end in _shock_years.

        Args:
            detail: Whether to give the errors in log rates instead, by years ahead and band of age.
                That may simulate 200 paths from each origin, for the intervals.

        Returns:
            A DataFrame with the columns origin, last_year, first_age, last_age, sex, metric, value,
            n_cells, model and spec. With `detail` they are sex, origin, horizon, first_age,
            last_age, is_shock_year, mean_absolute_error, bias (above zero where the forecast was
            too high), coverage (the share within the 95% interval), interval_score (lower is
            better), n_cells, model and spec.
        """
        flag(detail, "detail")
        frames = (t.errors(True) if detail else t.scores.assign(**t.labels) for t in self.trials)
        return pd.concat(frames, ignore_index=True)

    def plot(self, kind: BacktestFigure = "errors", *, age: Ages = None) -> "Figure":
        """Draw the errors, or each origin's forecast over what happened.

        Args:
            kind: "errors", by years ahead and without shock years; or the forecasts of "rates",
                "life_expectancy" or "sex_ratios".
            age: For "rates" one age or a list, by default 45, 65 and 85 as far as they are
                modelled. For "life_expectancy" one age, by default 65.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        trials = {f"{t.labels['spec']} from {t.origin}": (t,) for t in self.trials}
        return _backtest_figure(trials, self.data, kind, age)

    def _outline(self) -> Outline:
        return Outline("to_frame()", self.to_frame())

    def __repr__(self) -> str:
        errors = []
        for trial in self.trials:
            rates = trial.scores[trial.scores["metric"].str.startswith("mape_rate")]
            # The sexes together come last, and the years without a shock first.
            value = rates[rates["metric"] == rates["metric"].iloc[0]]["value"].iloc[-1]
            errors.append(f"{value:.1%} from {trial.origin}")
        return f"<Backtest: {self.trials[0].labels['model']}, MAPE of rates {', '.join(errors)}>"


@dataclass(frozen=True, eq=False, repr=False)
class QForwardCurve(Shown):
    """The fair fixed rates of q-forwards at one age, by term. `mc.q_forward_curve` makes one.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> mc.q_forward_curve(mc.fit(data, "lc").forecast(20), 65, width=5)
        <QForwardCurve: male ages 65-69, real world, 2020-2039, 1.594% to 1.148%>
    """

    #: Whose q it is, such as "male age 65".
    lives: str
    measure: str
    rates: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table.

        Returns:
            A DataFrame with the columns term (in years), year (whose deaths settle it) and rate, a
            probability of death.
        """
        return self.rates.copy()

    def plot(self) -> "Figure":
        """Draw the rates. `mc.plot` draws several curves together.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        return _curve_figure({self.measure: self})

    def _outline(self) -> Outline:
        return Outline("to_frame()", self.to_frame())

    def __repr__(self) -> str:
        first, last = self.rates["rate"].iloc[[0, -1]]
        years = span(self.rates["year"].to_numpy())
        return f"<QForwardCurve: {self.lives}, {self.measure}, {years}, {first:.3%} to {last:.3%}>"


def plot(results: Mapping[str, Any], kind: str | None = None, *, age: Ages = None) -> "Figure":
    """Draw several results in one figure, to compare them.

    The figure does not go through pyplot, so it opens no window and changes no global style.

    Args:
        results: A dict by the names for the legend. It holds forecasts and scenarios; or backtests;
            or prices on scenarios; or q-forward curves.
        kind: For forecasts and scenarios "rates", the default, "life_expectancy" or "sex_ratios".
            For backtests also "errors", their default. Prices and curves take none.
        age: For "rates" one age or a list, by default 45, 65 and 85 as far as they are modelled.
            For "life_expectancy" one age, by default 65.

    Returns:
        A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.

    References:
        The manual, on figures.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> forecasts = {name: mc.fit(data, name).forecast(30) for name in ("lc", "cbd")}
        >>> mc.plot(forecasts, "rates", age=[65, 85]).savefig("rates.png")
    """
    if not isinstance(results, Mapping) or not results:
        raise DataError('plot takes results by name, such as {"lc": one, "cbd": other}')
    named = {str(name): result for name, result in results.items()}

    def all_are(kind: type) -> bool:
        return all(isinstance(result, kind) for result in named.values())

    chosen: Any = kind
    if all_are(Projected):
        return projection_figure(named, "rates" if kind is None else chosen, age)
    if all_are(Backtest):
        trials = {name: result.trials for name, result in named.items()}
        return _backtest_figure(
            trials, next(iter(named.values())).data, "errors" if kind is None else chosen, age
        )
    if not (all_are(Price) or all_are(QForwardCurve)):
        raise DataError(
            "one figure holds forecasts and scenarios, or backtests, or prices, or q-forward "
            f"curves, and not {', '.join(type(result).__name__ for result in named.values())}"
        )
    if kind is not None or age is not None:
        raise DataError("prices and q-forward curves have one figure: give no kind or age")
    return price_figure(named) if all_are(Price) else _curve_figure(named)


def _backtest_figure(
    groups: Mapping[str, tuple[Trial, ...]], data: Experience, kind: BacktestFigure, age: Ages
) -> "Figure":
    from mortcore.plots.errors import backtest_errors

    one_of(kind, "kind", get_args(BacktestFigure))
    if kind != "errors":
        forecasts = {
            name + f" from {trial.origin}" * (len(trials) > 1): trial.forecast
            for name, trials in groups.items()
            for trial in trials
        }
        return projection_figure(forecasts, kind, age, data)
    if age is not None:
        raise DataError("the errors are over all the ages tested: select others in the data")
    ages = {span(trial.split.test.ages) for trials in groups.values() for trial in trials}
    if len(ages) > 1:
        raise DataError(f"errors at ages {' and '.join(sorted(ages))} cannot be compared")
    errors = {
        name: mean_errors(pd.concat(trial.errors(False) for trial in trials), ["sex", "horizon"])
        for name, trials in groups.items()
    }
    return backtest_errors(errors, ages.pop()).figure()


def _curve_figure(curves: Mapping[str, QForwardCurve]) -> "Figure":
    from mortcore.plots.prices import q_forwards

    lives = "; ".join(dict.fromkeys(curve.lives for curve in curves.values()))
    rates = {name: curve.rates for name, curve in curves.items()}
    return q_forwards(rates, f"q-forward rates: {lives}").figure()
