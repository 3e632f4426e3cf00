"""Time-series processes for period and cohort indices."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortcore.arrays import Floats
from mortcore.models.terms import Process

MAX_ORDER = 3
# A root nearer to one is a trend in disguise: it would take centuries to settle.
MAX_ROOT = 0.99


@dataclass(frozen=True)
class Autoregression:
    """k(t) = intercept + sum over l of coefficients[l] k(t - 1 - l) + noise

    A random walk is the case of one coefficient, equal to one; its intercept is the drift.
    """

    label: str
    intercept: float
    coefficients: tuple[float, ...]
    variance: float

    def project(self, history: Floats, steps: int) -> Floats:
        """The next values, with the noise at zero."""
        path = history.tolist()
        for _ in range(steps):
            lags = zip(self.coefficients, reversed(path), strict=False)
            path.append(self.intercept + sum(weight * value for weight, value in lags))
        return np.array(path[len(history) :])


def random_walk_with_drift(series: Floats) -> Autoregression:
    steps = np.diff(series)
    return Autoregression(
        "random walk with drift", float(steps.mean()), (1.0,), float(steps.var(ddof=1))
    )


def stationary(series: Floats) -> Autoregression:
    """The stationary AR(p) with the best BIC; failing that, a random walk without drift.

    Either way the projection settles, which keeps the sexes' rates in a steady ratio.
    """
    # Each order needs more observations than twice its coefficients.
    top = min(MAX_ORDER, (len(series) - 3) // 3)
    # Orders are scored on the same observations, and then estimated on all that they can use.
    for order in sorted(range(1, top + 1), key=lambda order: _bic(series[top - order :], order)):
        process = _least_squares(series, order)
        if np.abs(np.roots([1.0, *(-c for c in process.coefficients)])).max() < MAX_ROOT:
            return process
    return Autoregression("random walk", 0.0, (1.0,), float(np.mean(np.diff(series) ** 2)))


def _least_squares(series: Floats, order: int) -> Autoregression:
    # The scale of an index is arbitrary, and must not decide what least squares calls singular.
    scale = float(np.abs(series).max()) or 1.0
    lags = [series[order - lag : -lag] for lag in range(1, order + 1)]
    design = np.column_stack([np.full(len(series) - order, scale), *lags])
    solution = np.linalg.lstsq(design, series[order:])[0]
    errors = series[order:] - design @ solution
    variance = float(errors @ errors) / (len(errors) - order - 1)
    intercept, *coefficients = solution.tolist()
    return Autoregression(f"AR({order})", intercept * scale, tuple(coefficients), variance)


def _bic(series: Floats, order: int) -> float:
    n = len(series) - order
    squares = _least_squares(series, order).variance * (n - order - 1)
    return n * math.log(squares / n + 1e-300) + (order + 1) * math.log(n)


ESTIMATORS: dict[Process, Callable[[Floats], Autoregression]] = {
    "random_walk_with_drift": random_walk_with_drift,
    "stationary": stationary,
}
