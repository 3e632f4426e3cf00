"""The present value of many annuities alike, under Denuit's four assumptions of dependence."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, Ints
from mortcore.basis.basis import Basis, survival_of
from mortcore.contracts.contract import Contract, each_year
from mortcore.contracts.life import Annuity
from mortcore.contracts.sharing import VariableAnnuity
from mortcore.errors import DataError, whole_number
from mortcore.keeping import NOTHING_KEPT, Kept
from mortcore.mortality.distribution import Distribution, checked_probability

#: The fewest portfolios simulated. Scenarios are used again, with new deaths, to reach it.
_PORTFOLIOS = 10_000


def portfolio_risk(
    contract: Contract,
    basis: Basis,
    lives: Iterable[int],
    probability: float,
    seed: int,
    kept: Kept = NOTHING_KEPT,
) -> pd.DataFrame:
    if not isinstance(contract, Annuity) or contract.frequency > 1:
        raise DataError(f"a portfolio is of Annuity contracts paid once a year, not {contract!r}")
    sizes = [whole_number(n, "lives", 1, 10**12) for n in lives]
    probability, weights = checked_probability(probability), basis.mortality.weights
    rates = basis.spread(basis.rates(contract.sex, contract.age, contract.years))
    each, central = survival_of(rates)[1:], contract.survival(basis.central)[1:]
    survival = {
        "dependent": each,
        "dependent_central": _with_marginal(np.cumsum(rates, axis=0), weights, central[:, 0]),
        "independent": (each @ weights)[:, None],
        "independent_central": central,
    }
    # What a life has been paid, in present value, by each time.
    times, amounts = contract.schedule()
    paid = np.zeros(contract.years + 1)
    paid[times.astype(int)] = amounts[:, 0] * basis.curve.discount(times)
    paid = np.cumsum(paid)
    rows = []
    for assumption, alive in survival.items():
        shares = weights if alive.shape[1] > 1 else np.ones(1)
        means = paid[0] + np.diff(paid) @ alive
        squares = paid[0] ** 2 + np.diff(paid**2) @ alive
        mean = means @ shares
        systematic, own = (means - mean) ** 2 @ shares, max((squares - means**2) @ shares, 0)
        if assumption == "dependent" and (
            caution := Distribution.of(means, shares).caution(probability)
        ):
            basis.cautions.append(f"for each life of a large portfolio, {caution}")
        for n in sizes:
            deaths = kept.array([alive, n, seed], partial(_deaths, alive, n, seed))
            values = _paid_out(deaths, paid, n)
            total = Distribution.of(values, np.tile(shares, len(values) // len(shares)))
            rows.append(
                {
                    "assumption": assumption,
                    "lives": n,
                    "mean": n * mean,
                    "std": np.sqrt(n * n * systematic + n * own),
                    "systematic_variance": n * n * systematic,
                    "unsystematic_variance": n * own,
                    "probability": probability,
                    "value_at_risk": float(total.quantile(probability)),
                    "tail_value_at_risk": float(total.tail_mean(probability)),
                }
            )
    return pd.DataFrame(rows)


def benefit_frame(contract: VariableAnnuity, basis: Basis) -> pd.DataFrame:
    """The other side of the risk: what a survivor gets at each age."""
    rows = []
    for age, paid in enumerate(basis.spread(contract.benefits(basis)), contract.age + 1):
        if (someone := ~np.isnan(paid)).any():
            summary = Distribution.of(paid[someone], basis.mortality.weights[someone]).summary()
            own = {k: float(v) for k, v in summary.items() if not k.endswith("_variance")}
            rows.append({"age": age, **own})
    return pd.DataFrame(rows)


def _deaths(survival: Floats, lives: int, seed: int) -> np.ndarray:
    """By (year, portfolio), in as few bytes as will hold them. They do not depend on interest."""
    count, rng = survival.shape[1], np.random.default_rng([lives, seed])
    whole, repeats = np.vstack([np.ones(count), survival]), -(-_PORTFOLIOS // count)
    deaths = np.empty((len(survival), repeats * count), np.min_scalar_type(lives))
    before: Ints | int = lives
    for year, alive in enumerate(each_year(whole, lives, rng, repeats)):
        deaths[year], before = before - alive, alive
    return deaths.astype(np.min_scalar_type(deaths.max(initial=0)))


def _paid_out(deaths: np.ndarray, paid: Floats, lives: int) -> Floats:
    """To each portfolio: what each life has had by its death, or by the end."""
    counts = deaths.astype(float)
    values: Floats = paid[:-1] @ counts + paid[-1] * (lives - counts.sum(axis=0))
    return values


def _with_marginal(hazards: Floats, weights: Floats, marginal: Floats) -> Floats:
    """Survival in each scenario, with time stretched so that its mean is `marginal`.

    Stretching every lifetime alike keeps their copula. The last year's force holds after it.
    """
    steps = len(hazards)
    totals = np.vstack([np.zeros(hazards.shape[1]), hazards])
    yearly = np.exp(-totals) @ weights
    whole = np.clip(np.searchsorted(-yearly, -marginal) - 1, 0, max(steps - 1, 0))
    start, force = totals[whole], totals[whole + 1] - totals[whole]
    part = np.zeros((steps, 1))
    # The log of the mean is convex in time, so Newton's steps from the left cannot overshoot.
    for _ in range(20):
        alive = np.exp(-start - part * force)
        mean = alive @ weights + 1e-300
        step = np.log(mean / (marginal + 1e-300)) * mean / ((alive * force) @ weights + 1e-300)
        part += step[:, None]
        if np.abs(step).max(initial=0) < 1e-10:
            break
    survival: Floats = np.exp(-start - part * force)
    return survival
