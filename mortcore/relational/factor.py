"""Plat's stochastic portfolio factor: how a portfolio strays from its relation, year by year.

The factor is exp(loading(age) beta(year)), and beta is a stationary AR(1). A few noisy years often
put the likeliest volatility at zero, which would hide all basis risk. So the volatility and the
persistence are kept as a posterior on a grid, from which each scenario draws its own.
"""

from dataclasses import dataclass

import numpy as np

from mortcore.arrays import Floats, Ints
from mortcore.lifetables.closure import LAST_AGE
from mortcore.relational.estimation import Fitted

_GRID = np.meshgrid(
    (np.arange(80) + 0.5) ** 2 / 80**2 * 0.25, np.linspace(0, 0.9, 7), indexing="ij"
)
#: Beta's standard deviation, and its correlation from one year to the next, at each grid point.
VOLATILITY, PERSISTENCE = (axis.ravel() for axis in _GRID)
# Half-normal. The grid is even in the root of the volatility, which the first factor undoes.
_PRIOR = np.sqrt(VOLATILITY) * np.exp(-0.5 * (VOLATILITY / 0.05) ** 2)
_CELLS_FOR_DISPERSION = 30


@dataclass(frozen=True, eq=False)
class Factor:
    lowest_age: int
    #: The probability of each grid point.
    posterior: Floats
    #: Of the relation's parameters, with overdispersion and the factor's past allowed for.
    covariance: Floats

    def loading(self, ages: Ints) -> Floats:
        return _loading(ages, self.lowest_age)


def factor_of(fit: Fitted) -> Factor:
    cells, expected, lowest = fit.cells, fit.expected, int(fit.cells.ages.min())
    years, places = np.unique(cells.years, return_inverse=True)
    loads = _loading(cells.ages, lowest)[:, None] * (places[:, None] == np.arange(len(years)))
    precisions = expected @ loads**2
    betas = (cells.deaths - expected) @ loads / precisions
    dispersion = _dispersion(fit, loads @ betas, len(years))

    lags = np.abs(years[:, None] - years)
    own = VOLATILITY[:, None, None] ** 2 * PERSISTENCE[:, None, None] ** lags
    whole = own + np.diag(dispersion / precisions)
    # The relation has taken the mean, so the likelihood is the restricted one.
    both = np.stack([np.ones(len(years)), betas], axis=1)
    forms = both.T @ np.linalg.solve(whole, np.broadcast_to(both, (len(whole), *both.shape)))
    squares = forms[:, 1, 1] - forms[:, 0, 1] ** 2 / forms[:, 0, 0]
    logs = -0.5 * (np.linalg.slogdet(whole)[1] + np.log(forms[:, 0, 0]) + squares)
    posterior = _PRIOR * np.exp(logs - logs.max())
    posterior /= posterior.sum()

    pulls = fit.covariance @ fit.slopes.T @ (expected[:, None] * loads)
    covariance = dispersion * fit.covariance + pulls @ np.tensordot(posterior, own, 1) @ pulls.T
    return Factor(lowest, posterior, covariance)


def _loading(ages: Ints, lowest: int) -> Floats:
    """Differences between groups fade with age."""
    return np.clip((LAST_AGE + 1 - ages) / (LAST_AGE + 1 - lowest), 0, 1)


def _dispersion(fit: Fitted, log_factors: Floats, n_years: int) -> float:
    """Lives with several policies make deaths vary more than Poisson's. Thin cells cannot tell."""
    expected = fit.expected * np.exp(log_factors)
    full = fit.expected > 1
    freedom = full.sum() - n_years - fit.n_params
    if freedom < _CELLS_FOR_DISPERSION:
        return 1.0
    return max(float(((fit.cells.deaths - expected) ** 2 / expected)[full].sum() / freedom), 1.0)
