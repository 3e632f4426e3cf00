"""The calls that fit models and choose among them."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd

from mortcore.api.arguments import Data, experience_of, rule_of, specs_of
from mortcore.arrays import long_frame
from mortcore.errors import DataError, one_of, warn
from mortcore.experience.weights import Weights, weighted
from mortcore.fitting import selection
from mortcore.fitting.engine import Engine
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.parameters import parameter_frame
from mortcore.fitting.residuals import pattern_frame
from mortcore.fitting.selection import Criterion, CriterionName
from mortcore.methods.projection.choices import Choice, Choices
from mortcore.methods.projection.forecast import Assumptions, JumpOff, project
from mortcore.models.catalogue import family
from mortcore.models.terms import Model
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.scenarios import Scenarios
from mortcore.plots.notebook import Outline, Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FitFigure = Literal["parameters", "residuals", "residual_map"]


class Fit(Estimate, Shown):
    """A model fitted to data, ready to forecast. `mc.fit` and `mc.search` make them.

    Attributes:
        spec: The model with its options, such as "pcfm(2)".
        converged: Whether the estimates settled. If not, its forecasts get a warning.
        failure: Why they did not, or None.
        loglik: The log-likelihood, with its constant.
        deviance: Twice the log-likelihood's gap to that of a perfect fit.
        dispersion: The deviance over `n_obs - n_params`. It is about 1 where deaths vary as the
            likelihood says. Ages that were split from a group count as one.
        n_params: The number of parameters, net of constraints. Under a penalty it is the effective
            number.
        n_obs: The number of cells with weight.
        aic: `-2 loglik + 2 n_params`. Lower is better.
        bic: `-2 loglik + n_params ln(n_obs)`. Lower is better.
        mape: The mean absolute relative error of the fitted rates, over the cells with deaths, such
            as 0.03 for 3%.
        mape_log: The same for the log rates.

    References:
        The manual, on estimation.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> fit = mc.fit(data, "lc")
        >>> fit.converged, fit.n_obs, round(fit.mape, 3)
        (True, 900, 0.028)
        >>> fit.parameters().query("parameter == 'k'").tail(2).round(1)
           parameter   sex  axis  position  value  estimated
        88         k  male  year      2018   -5.9       True
        89         k  male  year      2019   -6.5       True
    """

    def to_frame(self) -> pd.DataFrame:
        """The fitted rates as a table.

        Returns:
            A DataFrame with the columns sex, year, age and rate, the central death rate.
        """
        return long_frame(self.data.sexes, self.data.ages, self.data.years, rate=self.rates)

    def plot(self, kind: FitFigure = "parameters") -> "Figure":
        """Draw the estimates, or what they leave unexplained.

        Args:
            kind: "parameters"; "residuals", by age, year and cohort; or "residual_map", a heat map
                of them by age and year.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        from mortcore.plots import fits, surfaces

        one_of(kind, "kind", get_args(FitFigure))
        name = self.spec + " (not converged)" * (not self.converged)
        if kind == "parameters":
            return fits.parameters(self.parameters(), name, self.model.link).figure()
        draw = fits.residuals if kind == "residuals" else surfaces.residual_map
        return draw(self.residuals(), name).figure()

    def parameters(self) -> pd.DataFrame:
        """The estimates as a table. An age function that is given by a formula has none.

        Returns:
            A DataFrame with the columns parameter, sex, axis, position, value and estimated. The
            sex is "both" for a shared parameter. The axis is "age", "year", "cohort", "spline" or
            "none", and the position is on that axis; a cohort's is its year of birth. Estimated is
            False for a year or cohort that has no estimate of its own.
        """
        return parameter_frame(self)

    def residual_patterns(self) -> pd.DataFrame:
        """The mean Pearson residual of each age, year and cohort, to show what the model misses.

        Returns:
            A DataFrame with the columns sex, axis ("age", "cohort" or "year"), position (on that
            axis), n_cells, mean and z. Residuals are scaled by their own spread, so z is about
            standard normal where there is no pattern. Above zero, there were more deaths than
            fitted.
        """
        return pattern_frame(self)

    def forecast(
        self,
        horizon: int = 50,
        jump_off: JumpOff = "observed",
        *,
        period_process: Choice = None,
        cohort_process: Choice = None,
    ) -> Forecast:
        """Carry the model's indices forward, with every future shock at zero.

        Args:
            horizon: How many years to forecast after the last year of data, from 1 to 500.
            jump_off: Whether to start from the last year's "observed" rates or its "fitted" ones.
                Prefer "fitted" for a small population, whose last year is mostly noise.
            period_process: The time-series process of the period indices: one name for all, or a
                dict by index, such as `{"k3": "ar(1)"}`. The names are "random_walk_with_drift",
                "random_walk", "stationary", "ar(p)", "arima(p,d,q)", "arima", "vecm",
                "dynamic_factor", "dynamic_factor(n)" and "trend_change". None is the model's own.
            cohort_process: The same for the cohort indices.

        Returns:
            A `Forecast`. Each of its `cautions` is given as a warning.
        """
        return self._forecast(
            horizon, Assumptions(jump_off, Choices(period_process, cohort_process))
        )

    def simulate(
        self,
        n: int = 1000,
        horizon: int = 50,
        jump_off: JumpOff = "observed",
        *,
        seed: int | None = None,
        drift_uncertainty: bool = False,
        period_process: Choice = None,
        cohort_process: Choice = None,
    ) -> Scenarios:
        """Draw scenarios about the forecast, with random shocks to the model's indices.

        Args:
            n: The number of scenarios.
            horizon: How many years to forecast after the last year of data, from 1 to 500.
            jump_off: "observed" or "fitted", as in `Fit.forecast`.
            seed: A whole number from 0. The same seed gives the same draws, and None gives new
                ones.
            drift_uncertainty: Whether to allow for the error in the estimated trend: a random
                walk's drift and covariance, or an ARIMA's drift. Without it there is process error
                alone, and intervals are too narrow.
            period_process: The time-series process of the period indices, as in `Fit.forecast`.
            cohort_process: The same for the cohort indices.

        Returns:
            `Scenarios`.
        """
        choices = Choices(period_process, cohort_process)
        forecast = self._forecast(horizon, Assumptions(jump_off, choices, drift_uncertainty))
        return forecast.simulate(n, seed=seed)

    def _outline(self) -> Outline:
        facts = {name: f"{getattr(self, name):,.1f}" for name in ("loglik", "deviance", "aic")}
        facts |= {"n_params": f"{self.n_params:,.6g}", "n_obs": f"{self.n_obs:,}"}
        return Outline("parameters()", self.parameters(), facts)

    def _forecast(self, horizon: int, assumed: Assumptions) -> Forecast:
        assumed.choices.check([self.model])
        _warn_unless_converged(self, depth=1)
        forecast = project(self, horizon, assumed)
        warn(forecast.cautions)
        return forecast


@dataclass(frozen=True, repr=False)
class Search(Shown):
    """Every spec of one model, fitted. `mc.search` makes one.

    Attributes:
        best: The converged `Fit` that the criterion prefers. If there is none, asking for it raises
            a `DataError`.
        fits: A tuple of every `Fit`, with those that did not converge.
        table: The DataFrame that `Search.to_frame` describes.

    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select(ages=(60, 89), years=(1990, 2019))
        >>> found = mc.search(data, "pcfm", max_factors=2)
        >>> found.table[["spec", "n_params", "bic", "converged"]].round()
              spec  n_params      bic  converged
        0  pcfm(0)       118  19164.0       True
        1  pcfm(1)       234  19376.0       True
        2  pcfm(2)       350  19813.0       True
    """

    fits: tuple[Fit, ...]
    criterion: Criterion

    @property
    def best(self) -> Fit:
        """The converged fit that the criterion prefers."""
        return selection.best(self.fits, self.criterion)

    @property
    def table(self) -> pd.DataFrame:
        """One row per spec."""
        return selection.table(self.fits, self.criterion)

    def to_frame(self) -> pd.DataFrame:
        """A row for each spec, in the order of `fits`.

        Returns:
            A DataFrame with the columns spec, loglik, deviance, n_params, n_obs, aic, bic,
            converged and failure, as in `Fit`. Under the criterion "q" it has the column q too.
        """
        return self.table

    def plot(self) -> "Figure":
        """Draw the grid of specs, each with its criterion's gap to the best.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        from mortcore.plots.fits import criterion_grid

        return criterion_grid(self.table, self.criterion.name).figure()

    def _outline(self) -> Outline:
        return Outline("table", self.table)

    def __repr__(self) -> str:
        verdict = "NONE CONVERGED"
        if any(fit.converged for fit in self.fits):
            name = self.criterion.name.upper()
            try:
                verdict = f"best by {name} is {self.best.spec}"
            except DataError:
                verdict = f"NOT RANKED by {name}"
        return f"<Search: {len(self.fits)} spec(s) of {self.fits[0].model.name}, {verdict}>"


def fit(data: Data, model: str | Model, *, weights: Weights | None = None, **options: Any) -> Fit:
    """Fit one model to every age, year and sex of the data. Select those first.

    With m the central death rate at age x in year t, q = 1 - exp(-m), z the age less the mean age,
    g an effect of the cohort t - x, and i the sex, the models are::

        Each sex on its own                                          Its own options
        lc             ln m = a(x) + sum of b(x) k(t)                factors, and four below
        apc            ln m = a(x) + k(t) + g
        rh             ln m = a(x) + b(x) k(t) + c(x) g              cohort_age, cohort_trend
        plat           ln m = a(x) + k1 - z k2 + max(-z, 0) k3 + g   factors
        cbd            logit q = k1(t) + z k2(t)
        cbd_quadratic  cbd + (z^2 - var x) k3(t)
        m6, m7         cbd + g, and cbd_quadratic + g
        m8             cbd + (xc - x) g                              xc
        pspline        ln m = penalised cubic splines in x and t     penalties, intervals

        Both sexes together
        pcfm           ln m = a(x,i) + B(x) K(t) + sum of b(x,i) k(t,i)    factors
        pcfm_vsf       pcfm with a number of factors for each sex          factors, cohort
        pcfm_cae       pcfm with one b(x) for both sexes                   factors, cohort
        pcfc           pcfm + a cohort term                                factors, cohort
        li_lee         pcfm by singular value decomposition                factors

    A pandemic's years count like any others, unless the data come from `mc.treat_shocks`.

    Args:
        data: Deaths and central exposures in person-years, from `mc.read`; or a DataFrame that it
            can read.
        model: One of those names, or a `Model` of your own.
        weights: What each cell's log-likelihood is multiplied by, 0 or more. Give an array by (age,
            year) or (sex, age, year); or a DataFrame with the column weight and any of sex, age,
            year and cohort. Cells that it does not name keep a weight of 1.
        **options: The model's own, such as `factors=2`. "lc" also has `method`, `refit`,
            `smoothing` and `period`, which choose its estimator. Every model takes `link`,
            `likelihood` and `clip`, as in `Model`.

    Returns:
        A `Fit`. One that did not converge is flagged, with a warning.

    References:
        - Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review,
          section 4, for single populations.
        - Wong (2016), Alternative parameterisations of the Poisson common factor model for
          modelling mortality jointly for both sexes, chapter 3.
        - The manual, on models and on estimation, for each option's values.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select(ages=(60, 89), years=(1990, 2019))
        >>> fit = mc.fit(data, "lc")
        >>> fit
        <Fit: lc(1), ages 60-89, years 1990-2019, BIC 19,009.8>
        >>> fit.forecast(30)
        <Forecast: lc(1), 2020-2049, observed jump-off>
    """
    engine = Engine(weighted(experience_of(data), weights))
    result = _as_fit(engine.estimate(family(model).model(**options)))
    _warn_unless_converged(result)
    return result


def search(
    data: Data,
    model: str | Model,
    *,
    max_factors: int | None = None,
    criterion: CriterionName = "bic",
    q_alpha: float = Criterion.q_alpha,
    weights: Weights | None = None,
    **options: Any,
) -> Search:
    """Fit every spec of a model, to choose its number of factors and its cohort term.

    "pcfm", "pcfm_vsf" and "pcfm_cae" are searched over their factors, and "pcfc" over its cohort
    forms too. Any other model has one spec. To choose between models, use `mc.compare`.

    Args:
        data: Deaths and central exposures in person-years, from `mc.read`; or a DataFrame that it
            can read.
        model: A name or a `Model`, as in `mc.fit`.
        max_factors: The most factors to try, starting from none. None is 6, or 5 for "pcfc".
        criterion: "bic", "aic" or "q", of which the lowest is best. Q is the deviance plus
            `q_alpha` times the number of parameters times the lowest dispersion among the fits. It
            cannot rank negative binomial fits.
        q_alpha: The penalty on each parameter under "q", from 2 to 6.
        weights: Of the cells in the likelihood, as in `mc.fit`.
        **options: Those of `mc.fit`. One that is given is held fixed.

    Returns:
        A `Search`, whose `best` is the fit to use.

    References:
        - Wong (2016), Alternative parameterisations of the Poisson common factor model for
          modelling mortality jointly for both sexes.
        - The manual, on estimation, for the criteria.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select(ages=(60, 89), years=(1990, 2019))
        >>> mc.search(data, "pcfm", max_factors=2)
        <Search: 3 spec(s) of pcfm, best by BIC is pcfm(0)>
    """
    rule, specs = rule_of(criterion, q_alpha), specs_of(model, max_factors, options)
    engine = Engine(weighted(experience_of(data), weights))
    return Search(tuple(map(_as_fit, engine.estimate_each(specs))), rule)


def compare(
    fits: Iterable[Fit], *, criterion: CriterionName = "bic", q_alpha: float = Criterion.q_alpha
) -> pd.DataFrame:
    """Rank fits by an information criterion, to choose between models.

    They must have the same cells, weights and likelihood. Models differ in their default `clip` and
    `likelihood`, so give them the same. A close fit need not forecast well: see `mc.backtest`.

    Args:
        fits: A list of `Fit`.
        criterion: "bic", "aic" or "q", as in `mc.search`.
        q_alpha: The penalty on each parameter in Q, from 2 to 6.

    Returns:
        A DataFrame with the best fit first, and the columns spec, loglik, deviance, n_params,
        n_obs, aic, bic, converged, failure, q, rank and weight. The weights are in proportion to
        exp(-BIC / 2), or to exp(-AIC / 2) under "aic", and sum to 1. A fit that did not converge
        comes last, with no rank and a weight of 0.

    Raises:
        DataError: If the fits cannot be compared, or none converged.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        3.1.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> alike = {"likelihood": "poisson", "clip": 3}
        >>> fits = [mc.fit(data, name, **alike) for name in ("lc", "apc", "m7")]
        >>> mc.compare(fits)[["spec", "n_params", "bic", "rank"]].round()
            spec  n_params     bic  rank
        0    apc       110  9355.0     1
        1  lc(1)        88  9394.0     2
        2     m7       140  9448.0     3
    """
    estimates, rule = selection.comparable(fits, "compare"), Criterion(criterion, q_alpha)
    table = selection.table(estimates, rule)
    if not table["converged"].any():
        raise DataError(f"none of the fits converged ({estimates[0].failure})")
    ranked = selection.ranking(
        table[table["converged"]], rule, selection.comparison_set(estimates[0])
    )
    failed = table[~table["converged"]].assign(weight=0.0)
    return pd.concat([ranked, failed], ignore_index=True).astype({"rank": "Int64"})


def _as_fit(estimate: Estimate) -> Fit:
    return Fit(*(getattr(estimate, field.name) for field in fields(Estimate)))


def _warn_unless_converged(fit: Fit, depth: int = 0) -> None:
    if not fit.converged:
        warnings.warn(
            f"{fit.spec} did not converge: {fit.failure}", RuntimeWarning, stacklevel=3 + depth
        )
