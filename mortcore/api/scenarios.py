"""The calls that make, keep and use scenarios."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal

import numpy as np

from mortcore.api.arguments import Data, experience_of, path_of
from mortcore.api.market import MarketScenarios
from mortcore.errors import DataError, brief, flag, listed, one_of, warn, warn_unused, whole_number
from mortcore.experience.weights import Weights, weighted
from mortcore.fitting import selection
from mortcore.fitting.engine import Engine
from mortcore.fitting.estimate import Estimate
from mortcore.methods.average import averaged
from mortcore.methods.bootstrap import replicates as resampling
from mortcore.methods.bootstrap.candidates import Score, score_weights
from mortcore.methods.bootstrap.replicates import Entrant, Sampling, Scheme
from mortcore.methods.posterior import scenarios as bayesian
from mortcore.methods.projection.choices import Choice, Choices
from mortcore.methods.projection.forecast import Assumptions, JumpOff, project
from mortcore.methods.registry import methods
from mortcore.models.catalogue import family
from mortcore.models.terms import Model
from mortcore.mortality import export, saving
from mortcore.mortality.paths import MAX_SCENARIOS
from mortcore.mortality.scenarios import Scenarios
from mortcore.timeseries.draws import entropy

Entry = str | Model | Estimate


def bootstrap(
    data: Data,
    models: Entry | Iterable[Entry],
    n: int = 1000,
    horizon: int = 50,
    jump_off: JumpOff = "observed",
    *,
    seed: int | None = None,
    method: Sampling = "semiparametric",
    criterion: Score = "bic",
    reject_implausible: bool = False,
    drift_uncertainty: bool = False,
    period_process: Choice = None,
    cohort_process: Choice = None,
    weights: Weights | None = None,
    workers: int = 1,
    chunk_size: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Scenarios:
    """Scenarios that allow for the error in a model's estimates and, given several, in its choice.

    Each replicate draws new deaths, fits every candidate, and is projected along one path by the
    winner, whose processes are estimated again. A candidate that does not converge cannot win. On a
    large population one model usually wins every replicate: that says that the criterion is sure,
    and not that the model is right.

    Args:
        data: Deaths and central exposures in person-years, from `mc.read`; or a DataFrame that it
            can read.
        models: One candidate or a list. Each is a name, a `Model`, or a `Fit` whose spec is to be
            used. They must have the same cells and likelihood.
        n: The number of replicates, from 1 to 10,000,000.
        horizon: How many years to forecast after the last year of data, from 1 to 500.
        jump_off: Whether to start from the last year's "observed" rates or its "fitted" ones.
            Prefer "fitted" for a small population, whose last year is mostly noise.
        seed: A whole number from 0. The same seed gives the same draws, and None gives new ones.
        method: "semiparametric" draws deaths about the observed ones. "fitted" draws them about the
            best candidate's, which favours it, and "residual" resamples its deviance residuals.
            "parametric" draws the parameters from their asymptotic normal distribution, and is for
            one single-population model by maximum likelihood, with weights of 0 or 1.
        criterion: What chooses the winner: "bic", "aic", or the weights of a sum, such as
            `{"bic": 1, "autocorrelation": 0.5}`. The last is Box and Pierce's statistic of the
            residuals.
        reject_implausible: Whether a winner whose rates fall with age, within the horizon, gives
            way to the next.
        drift_uncertainty: Whether each path draws its own drift and covariance of the random walks,
            and its own drift of an ARIMA with one difference. Without that, intervals are too
            narrow.
        period_process: The time-series process of the period indices, as in `Fit.forecast`.
        cohort_process: The same for the cohort indices.
        weights: Of the cells in the likelihood, as in `mc.fit`.
        workers: How many processes share the work. It does not change the result.
        chunk_size: How many replicates are fitted at once, if you must bound the memory. It does
            not change the result.
        progress: Whether to show a bar after two seconds.
        **options: Those of `mc.fit`, for all the candidates. `likelihood="poisson", clip=3` makes
            any single-population models comparable.

    Returns:
        `Scenarios`, with `model_shares` and `parameter_intervals()`. Replicates that no model could
        project are left out, warned of, and counted in `n_failed`.

    References:
        - The dissertation on cohort extensions and model error (see the manual's bibliography),
          section 3.2.1, for several candidates.
        - Brouhns et al. (2005), as cited there, for one.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population(births=10_000).select((60, 89), (1990, 2019), "male")
        >>> paths = mc.bootstrap(data, "lc", n=200, seed=1, drift_uncertainty=True)
        >>> price = mc.price(mc.Annuity(age=65), paths, interest=0.03)
        >>> {source: round(variance, 2) for source, variance in price.variances.items()}
        {'process': 0.19, 'parameter': 0.16, 'model': 0.0}
    """
    from tqdm import tqdm

    data, entries = experience_of(data), listed(models, "models")
    if weights is None and any(
        isinstance(e, Estimate) and e.data.weights is not None for e in entries
    ):
        raise DataError(
            "a Fit gives only its spec, and this one has weights: pass them as weights="
        )
    specs = [family(e.model if isinstance(e, Estimate) else e).model(**options) for e in entries]
    if len(specs) == 1:
        is_given = score_weights(criterion) != score_weights("bic")
        warn_unused("there is only one model to choose from", criterion=is_given)
    n, is_quiet = whole_number(n, "n", 1), not flag(progress, "progress")
    choices, engine = Choices(period_process, cohort_process), Engine(weighted(data, weights))
    choices.check(specs)
    fits = engine.estimate_each(specs)
    assumed = Assumptions(jump_off, choices, drift_uncertainty)
    entrants = [Entrant(name, fit, assumed) for name, fit in zip(_names(fits), fits, strict=True)]
    scheme = Scheme(horizon, method, criterion, reject_implausible)
    with tqdm(
        total=n, unit=" replicates", delay=2, mininterval=1, leave=False, disable=is_quiet
    ) as bar:
        paths = resampling.bootstrap(
            entrants,
            scheme,
            n,
            seed,
            workers=workers,
            chunk_size=chunk_size,
            report=lambda done: bar.update(done - bar.n),
        )
    return _warned(paths)


def posterior(
    data: Data,
    model: Literal["lc"] = "lc",
    n: int = 1000,
    horizon: int = 50,
    jump_off: JumpOff = "observed",
    *,
    seed: int | None = None,
    weights: Weights | None = None,
    chains: int = 4,
    iterations: int | None = None,
) -> Scenarios:
    """Scenarios from the Bayesian Poisson Lee-Carter: one path for each draw of its parameters.

    Unlike a fit, it has an answer where some ages have few deaths or none. For each sex::

        deaths(x,t) are Poisson, with mean exposure(x,t) exp(a(x) + b(x) k(t))
        k(t) = k(t - 1) + drift + a normal shock, correlated between the sexes

    The drift and the shocks' covariance are drawn with the rest, under weak priors. Chains that
    have not mixed give a warning, and a caution that stays with the scenarios.

    Args:
        data: Deaths and central exposures in person-years, from `mc.read`; or a DataFrame that it
            can read.
        model: Only "lc". For the parameter error of any other, use `mc.bootstrap`.
        n: The number of scenarios, from 1 to 100,000. Another number gives other draws.
        horizon: How many years to forecast after the last year of data, from 1 to 500.
        jump_off: Whether paths start from the last year's "observed" rates, or from each draw's
            "fitted" ones, which suit a small population better.
        seed: A whole number from 0. The same seed gives the same draws, and None gives new ones.
        weights: Of the cells in the likelihood, as in `mc.fit`.
        chains: How many are run, from 2 to 64, each from a start of its own.
        iterations: Of each chain after its warm-up, from 20 to 1,000,000. By default they start at
            1,000 and double until the chains have mixed, up to 32,000.

    Returns:
        `Scenarios`, which also have `parameter_intervals()` and `chain_diagnostics()`.

    References:
        Czado, Delwarde and Denuit (2005), Insurance: Mathematics and Economics 36: 260-284. The
        random walk here stands in place of their k, which reverts to a line and gives narrower
        fans.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((70, 89), (2000, 2019), sex="male")
        >>> paths = mc.posterior(data, n=500, seed=1)
        >>> bool(paths.chain_diagnostics()["mixed"].all())
        True
        >>> round(mc.price(mc.Annuity(age=70), paths, interest=0.03).value)
        12
    """
    data = weighted(experience_of(data), weights)
    if not isinstance(model, str) or model != "lc":
        raise DataError(
            f'only the model named "lc" has a posterior, not {brief(model)}: for the parameter '
            "error of any other, use mc.bootstrap"
        )
    effort = bayesian.Effort(chains, iterations)
    return _warned(bayesian.posterior(data, n, horizon, jump_off, seed, effort))


def average(
    fits: Iterable[Estimate],
    n: int = 1000,
    horizon: int = 50,
    jump_off: JumpOff = "observed",
    *,
    seed: int | None = None,
    criterion: Literal["bic", "aic"] = "bic",
    drift_uncertainty: bool = False,
    period_process: Choice = None,
    cohort_process: Choice = None,
) -> Scenarios:
    """Scenarios from several models at once, each weighted by how well it fits.

    A model's weight is in proportion to exp(-criterion / 2), so on large data the best takes nearly
    all. One with a weight below 1e-9 gets no scenarios, and one that did not converge is left out,
    with a warning.

    Args:
        fits: Results of `mc.fit` with the same cells, weights and likelihood, as in `mc.compare`.
        n: The number of paths of each fit, from 1 to 10,000,000.
        horizon: How many years to forecast after the last year of data, from 1 to 500.
        jump_off: Whether to start from the last year's "observed" rates or its "fitted" ones.
            Prefer "fitted" for a small population, whose last year is mostly noise.
        seed: A whole number from 0. The same seed gives the same draws, and None gives new ones.
        criterion: "bic" or "aic".
        drift_uncertainty: Whether each path draws its own drift and covariance of the random walks,
            and its own drift of an ARIMA with one difference. Without that, intervals are too
            narrow.
        period_process: The time-series process of the period indices, as in `Fit.forecast`.
        cohort_process: The same for the cohort indices.

    Returns:
        `Scenarios`, whose `model_shares` are the models' weights.

    References:
        Denuit (2009), slides, on model risk.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population(births=20_000).select((70, 89), (1990, 2019), "male")
        >>> fits = [mc.fit(data, name, likelihood="poisson", clip=3) for name in ("apc", "m6")]
        >>> paths = mc.average(fits, n=500, jump_off="fitted", seed=1, criterion="aic")
        >>> {name: round(share, 2) for name, share in paths.model_shares.items()}
        {'apc': 1.0, 'm6': 0.0}
    """
    estimates = selection.comparable(fits, "average")
    one_of(criterion, "criterion", ("bic", "aic"))
    selection.best(estimates)
    choices = Choices(period_process, cohort_process)
    choices.check([fit.model for fit in estimates])
    seeds = np.random.SeedSequence(entropy(seed)).generate_state(len(estimates)).tolist()
    parts, scores, count = {}, [], whole_number(n, "n", 1, MAX_SCENARIOS)
    for name, fit, own in zip(_names(estimates), estimates, seeds, strict=True):
        if not fit.converged:
            warn([f"{fit.spec} is left out: it did not converge"])
            continue
        forecast = project(fit, horizon, Assumptions(jump_off, choices, drift_uncertainty))
        parts[name] = forecast.projection.simulate(forecast, count, own)
        scores.append(getattr(fit, criterion))
    return _warned(averaged(parts, scores))


def save_scenarios(scenarios: Scenarios, path: str | PathLike[str]) -> None:
    """Keep scenarios in a small file, from which `mc.load_scenarios` gives the same paths.

    The file is a NumPy zip of parameters and seeds, and holds no code. For the rates themselves,
    use `mc.export_scenarios`.

    Args:
        scenarios: `Scenarios` of any kind.
        path: The file to write, usually ending in .npz. One that is there is replaced.

    References:
        The manual, on uncertainty.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> mc.save_scenarios(paths, "paths.npz")
        >>> bool((mc.load_scenarios("paths.npz").rates([65]) == paths.rates([65])).all())
        True
    """
    _check(scenarios, "save_scenarios")
    with path_of(path).open("wb") as file:
        saving.save(scenarios, file)


def load_scenarios(path: str | PathLike[str], horizon: int | None = None) -> Scenarios:
    """Open scenarios that `mc.save_scenarios` or the pipeline has kept.

    Args:
        path: The file.
        horizon: How many forecast years to give, from 1 to 500. Any gives the same paths, cut short
            or carried on. None is as they were saved.

    Returns:
        `Scenarios`, whose cautions are warned of again. A market model's are `MarketScenarios`.

    References:
        The manual, on uncertainty.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> mc.save_scenarios(mc.fit(data, "lc").simulate(1000, horizon=20, seed=1), "paths.npz")
        >>> mc.load_scenarios("paths.npz", horizon=70)
        <Scenarios: 1,000 of 2020-2089, lc 100.0%>
    """
    methods()  # loads the kinds of paths that they record
    paths = MarketScenarios.if_market(saving.load(path_of(path)))
    return _warned(paths if horizon is None else paths.with_horizon(horizon))


def export_scenarios(
    scenarios: Scenarios,
    path: str | PathLike[str],
    *,
    ages: Iterable[int] | None = None,
    years: Iterable[int] | None = None,
) -> None:
    """Write every scenario's rates as a table, for another system to read.

    The columns are scenario, model, weight, sex, year, age and rate, the central death rate. There
    is a row for each scenario and cell, so the file can be large.

    Args:
        scenarios: `Scenarios` of any kind.
        path: The file to write, ending in .parquet or .csv. One that is there is replaced.
        ages: A list or range of ages, up to 120. None is the modelled ages.
        years: A list or range of calendar years, within the horizon. None is the forecast years.

    References:
        The manual, on uncertainty.


    Examples:
        >>> import pandas as pd
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> mc.export_scenarios(paths, "rates.csv", ages=range(65, 70), years=[2030, 2040])
        >>> pd.read_csv("rates.csv").shape
        (10000, 7)
    """
    _check(scenarios, "export_scenarios")
    export.export(scenarios, path_of(path), ages, years)


def _names(fits: Sequence[Estimate]) -> list[str]:
    """The models' names, or their specs where names would not tell them apart."""
    for names in ([fit.model.name for fit in fits], [fit.spec for fit in fits]):
        if len(set(names)) == len(names):
            return names
    return [f"{name} #{j}" if names.count(name) > 1 else name for j, name in enumerate(names, 1)]


def _check(scenarios: object, user: str) -> None:
    if not isinstance(scenarios, Scenarios):
        raise DataError(f"{user} needs scenarios, such as fit.simulate(), not {brief(scenarios)}")


def _warned(scenarios: Scenarios) -> Scenarios:
    warn(scenarios.cautions)
    return scenarios
