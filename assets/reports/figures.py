"""A report's figures, drawn from the tables that the warehouse holds too."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from assets.reports.movements import waterfall
from assets.reports.pages import Picture
from assets.reports.results import Results
from assets.steps.fans import OLDEST_DRAWN, pension_age
from assets.steps.memory import confined
from assets.steps.step import Result
from assets.steps.valuations import split_cautions
from mortcore.evaluation.errors import mean_errors
from mortcore.experience.trends import banded_sex_ratios, improvements, telling_ages
from mortcore.mortality.figures import SEPARATE
from mortcore.plots import errors, fits, prices, projections, surfaces
from mortcore.plots.sketch import Sketch

_BOUNDS = {"p2_5": "lower", "p97_5": "upper"}
# Further ahead so few origins remain that their mean jumps about.
_YEARS_TESTED = 10
#: Most figures read no others, and of the settings only fit and forecast. They are kept for the
#: next report, since a change of interest or contracts leaves them as they are.
_OF_MORTALITY = (
    *("populations", "experience", "fits", "selections", "residuals", "best_forecasts"),
    *("forecasts", "life_expectancy", "fans", "backtest_errors"),
    *("actual_over_expected", "study_ratios"),
)


def pictures(results: Results, result: Result) -> dict[str, Picture]:
    """Those that the population has the tables for. Why any fails is noted in `result`."""
    drawn, inputs = {}, results.inputs
    own, files = confined(inputs, _OF_MORTALITY)
    narrow = Results(own)
    about = [files, inputs.settings.model_dump(mode="json", include={"fit", "forecast"})]
    for name, draw in FIGURES.items():
        drawn[name] = Picture(name.replace("_", " "), "")
        with result.attempt(f"the report has no figure of {drawn[name].title}", severity="info"):
            if files and draw not in _OF_PRICES:
                picture = inputs.kept.record([name, about], partial(_picture, draw, narrow))
            else:
                picture = _picture(draw, results)
            if picture:
                drawn[name] = Picture(*picture)
            else:
                del drawn[name]
    return drawn


def _picture(draw: Callable[[Results], Sketch | None], results: Results) -> Picture | None:
    sketch = draw(results)
    return Picture.of(sketch) if sketch else None


def _ahead(results: Results, central: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """To the horizon, with the fan if there is one."""
    end = results.last_fitted + results.settings.forecast.horizon
    central = central[central["year"].between(results.last_fitted + 1, end)]
    fan = _fan(results, quantity).filter(regex=r"^(sex|year|age|p\d.*)$").rename(columns=_BOUNDS)
    return central.merge(fan, "left") if len(fan) else central


def _fan(results: Results, quantity: str) -> pd.DataFrame:
    return results.table("fans")[results.table("fans")["quantity"] == quantity]


def _life_expectancy(results: Results) -> Sketch | None:
    central = results.of("life_expectancy").query("kind == 'period'")
    if central.empty:
        return None
    age = pension_age(central["age"].unique())
    observed, central = (
        frame[(frame["kind"] == "period") & (frame["age"] == age)]
        for frame in (results.of("life_expectancy", "observed"), central)
    )
    past = observed[observed["year"] >= results.data.years[0]]
    future = _ahead(results, central, "life_expectancy")
    return projections.life_expectancy(past, {"forecast": future}, age)


def _modelled(results: Results, model: str | None = None) -> pd.DataFrame:
    """The forecast rates at the ages that have data too."""
    rates = results.of("forecasts", model)
    is_own = rates["basis"].isin(["model", "relation"]) & (rates["age"] <= OLDEST_DRAWN)
    return rates[is_own & rates["age"].isin(results.data.ages)]


def _death_rates(results: Results) -> Sketch | None:
    central, fan = _modelled(results), _fan(results, "rates")
    if central.empty:
        return None
    shared = np.intersect1d(central["age"], fan["age"])
    ages = telling_ages(shared if len(shared) else np.unique(central["age"]))
    past, central = (f[f["age"].isin(ages)] for f in (results.data.rate_frame(), central))
    return projections.rates(past, {"forecast": _ahead(results, central, "rates")})


def _prices_by_model(results: Results) -> Sketch | None:
    contracts = results.table("headlines").query("kind == 'price'")["figure"]
    rows = results.prices[results.prices["contract"].isin(contracts[:1])]
    if rows["model"].nunique() < 2:
        return None
    # The central value where there is one, and the interval with the most sources of error.
    by_error = rows.sort_values("error").groupby(["model", "sex"], as_index=False)
    table = by_error.agg(value=("value", "first"), lower=("p2_5", "last"), upper=("p97_5", "last"))
    is_first = rows["error"] == rows.groupby("model")["error"].transform("min")
    doubted = rows[is_first & rows["caution"].map(lambda own: bool(split_cautions(own)[0]))]
    table["is_doubted"] = table["model"].isin(doubted["model"])
    return prices.by_model(table, contracts.iloc[0], results.headline)


def _backtests(results: Results) -> Sketch | None:
    if results.leader is None:
        return None
    tested = results.errors[results.errors["horizon"] <= _YEARS_TESTED]
    means = {
        name: mean_errors(own, ["sex", "horizon"])
        for name in (results.headline, "lc", results.leader["model"])
        if len(own := tested[tested["model"] == name])
    }
    return errors.backtest_errors(means, results.error_ages) if means else None


def _sex_ratios(results: Results) -> Sketch | None:
    if results.data.sexes != ("female", "male") or results.leader is None:
        return None
    end = results.last_fitted + results.settings.forecast.horizon
    names = {results.headline: results.headline, "lc": SEPARATE}
    rates = {label: own for name, label in names.items() if len(own := _modelled(results, name))}
    if not rates:
        return None
    ages = sorted(set.intersection(*(set(own["age"]) for own in rates.values())))

    def ratios(frame: pd.DataFrame) -> pd.DataFrame:
        return banded_sex_ratios(frame[frame["age"].isin(ages) & (frame["year"] <= end)])

    futures = {label: ratios(own) for label, own in rates.items()}
    return projections.sex_ratios(ratios(results.data.rate_frame()), futures)


def _improvement(results: Results) -> Sketch | None:
    ages = _modelled(results)["age"]
    if results.leader is None or ages.empty:
        return None
    data = results.data.select(ages=(ages.min(), ages.max()))
    return surfaces.improvement_map(improvements(data.sexes, data.ages, data.years, *data.counts))


def _residuals(results: Results) -> Sketch | None:
    if (leader := results.leader) is None:
        return None
    return surfaces.residual_map(results.of("residuals", leader["model"]), leader["spec"])


def _specs(results: Results) -> Sketch | None:
    if (leader := results.leader) is None:
        return None
    tried = results.of("fits", leader["model"])
    tried = tried[tried["comparison_set"] == leader["comparison_set"]]
    criterion = "aic" if results.settings.fit.criterion == "aic" else "bic"
    return fits.criterion_grid(tried, criterion) if len(tried) > 1 else None


def _actual_over_expected(results: Results) -> Sketch | None:
    ratios = results.table("actual_over_expected")
    return errors.actual_over_expected(ratios) if len(ratios) else None


def _study(results: Results) -> Sketch | None:
    ratios = results.table("study_ratios")
    shown = {axis: ratios[ratios["axis"] == axis] for axis in ("age_band", "year")}
    return (
        errors.study_ratios({n: own.assign(**{n: own["level"]}) for n, own in shown.items()})
        if len(ratios)
        else None
    )


def _movements(results: Results) -> Sketch | None:
    return waterfall(results.table("movements"))


FIGURES: dict[str, Callable[[Results], Sketch | None]] = {
    draw.__name__[1:]: draw
    for draw in (
        _movements,
        _study,
        _life_expectancy,
        _death_rates,
        _actual_over_expected,
        _prices_by_model,
        _backtests,
        _sex_ratios,
        _improvement,
        _residuals,
        _specs,
    )
}
_OF_PRICES = (_movements, _prices_by_model)
