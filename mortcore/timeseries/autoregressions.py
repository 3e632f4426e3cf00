"""Processes for one index: autoregressions and ARIMA, by exact maximum likelihood."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from mortcore.arrays import Floats
from mortcore.errors import DataError
from mortcore.timeseries.ar_likelihood import WIDEST_ANGLE, first_order_angle, newton_angles
from mortcore.timeseries.dynamics import Dynamics, Equation, single

# A root nearer to one is a trend in disguise: it would take centuries to settle.
MAX_ROOT = 0.99
_AUTOMATIC_ORDERS = range(3)


class _Arma(NamedTuple):
    mean: float
    ar: Floats
    ma: Floats
    variance: float
    loglik: float
    errors: Floats | None = None


def arima(series: Floats, order: tuple[int, int, int], constant: bool) -> Dynamics:
    """By exact maximum likelihood. After one difference, the constant is a drift."""
    p, d, q = order
    needed = d + 2 * (p + q) + 2
    if len(series) < needed:
        raise DataError(f"ARIMA({p},{d},{q}) needs {needed} values, and there are {len(series)}")
    return _integrated(series, d, constant, _arma(np.diff(series, d), p, q, constant))


def automatic_arima(series: Floats) -> Dynamics:
    """One difference if the KPSS test rejects a steady level, then the orders with the best BIC.

    A second difference is never taken: it would carry the last cohorts' slope on for ever.
    """
    from statsmodels.tsa.stattools import kpss

    if len(series) < 10 or not np.ptp(series):
        raise DataError("an automatic ARIMA order needs ten or more values that vary")
    with warnings.catch_warnings(action="ignore"):
        test = kpss(series, nlags=int(3 * math.sqrt(len(series)) / 13))
    d = int(test[0] > test[3]["5%"])
    steps = np.diff(series, d)

    def candidates() -> Iterator[_Arma]:
        for p, q in product(_AUTOMATIC_ORDERS, repeat=2):
            if len(steps) >= 3 * (p + q + 1):
                try:
                    fit = _arma(steps, p, q, constant=True)
                except DataError:
                    continue
                if max(_largest_root(fit.ar), _largest_root(-fit.ma)) < MAX_ROOT:
                    yield fit

    penalty = math.log(len(steps))
    best = min(candidates(), key=lambda f: penalty * (len(f.ar) + len(f.ma)) - 2 * f.loglik)
    return _integrated(series, d, True, best)


def _integrated(series: Floats, d: int, constant: bool, fit: _Arma) -> Dynamics:
    polynomial = np.append(1.0, -fit.ar)
    for _ in range(d):
        polynomial = np.convolve(polynomial, [1.0, -1.0])
    p, q = len(fit.ar), len(fit.ma)
    label = f"AR({p})" if p and not d + q else f"ARIMA({p},{d},{q})"
    label += " with drift" * (constant and d == 1) + " without constant" * (not constant)
    equation = Equation(
        fit.mean * (1 - fit.ar.sum()), tuple((-polynomial[1:]).tolist()), tuple(fit.ma.tolist())
    )
    error = abs(1 + fit.ma.sum()) / math.sqrt(len(series) - 1) * (constant and d == 1)
    return replace(single(label, series, equation, fit.variance, fit.errors), drift_error=error)


def _arma(series: Floats, p: int, q: int, constant: bool) -> _Arma:
    # The scale of an index is arbitrary, and must not decide when an optimiser stops.
    scale = float(series.std())
    if scale <= 1e-12 * np.abs(series).max():
        return _Arma(series.mean() * constant, np.zeros(p), np.zeros(q), 0.0, 0.0, series * 0)
    unit = series / scale
    fit = _with_moving_average(unit, p, q, constant) if q else _exact_ar(unit, p, constant)
    errors = None if fit.errors is None else fit.errors * scale
    return fit._replace(mean=fit.mean * scale, variance=fit.variance * scale**2, errors=errors)


def _exact_ar(series: Floats, p: int, constant: bool) -> _Arma:
    """Searches over partial autocorrelations, so the result is always stationary.

    The default pipeline needs no more than this, and so is spared importing statsmodels.
    """
    n, columns = len(series), np.column_stack([series, np.ones(len(series))])

    def profile(angles: Floats) -> _Arma:
        partial, ar, errors = np.tanh(angles), np.zeros(0), columns.copy()
        # Durbin and Levinson's recursion predicts each early value from the few before it.
        precision = np.cumprod((1 - partial**2)[::-1])[::-1]
        for t in range(p):
            errors[t] = (columns[t] - ar @ columns[:t][::-1]) * math.sqrt(precision[t])
            ar = np.append(ar - partial[t] * ar[::-1], partial[t])
        for lag, weight in enumerate(ar, 1):
            errors[p:] -= weight * columns[p - lag : n - lag]
        values, ones = errors.T
        mean = float(values @ ones / (ones @ ones)) * constant
        variance = float(np.mean((values - mean * ones) ** 2)) + 1e-300
        loglik = (np.log(precision).sum() - n * (math.log(2 * math.pi * variance) + 1)) / 2
        return _Arma(mean, ar, np.zeros(0), variance, loglik)

    if not p:
        return profile(np.zeros(0))
    if p == 1:
        return profile(np.array([first_order_angle(series, constant)]))
    if (angles := newton_angles(series, p, constant)) is not None:
        return profile(angles)
    from scipy.optimize import minimize

    bounds = [(-WIDEST_ANGLE, WIDEST_ANGLE)] * p
    found = minimize(lambda angles: -profile(angles).loglik, np.zeros(p), bounds=bounds, tol=1e-12)
    return profile(found.x)


def _with_moving_average(series: Floats, p: int, q: int, constant: bool) -> _Arma:
    from statsmodels.tsa.arima.model import ARIMA

    failure = DataError(f"the likelihood of ARMA({p},{q}) has no maximum here: use lower orders")
    with warnings.catch_warnings(action="ignore"):
        model = ARIMA(series, order=(p, 0, q), trend="c" if constant else "n")
        try:
            fit = model.fit(method_kwargs={"maxiter": 500}, cov_type="none")
        except np.linalg.LinAlgError as error:
            raise failure from error
    if not fit.mle_retvals["converged"]:
        raise failure
    # Smoothed shocks, unlike residuals, give the exact forecast.
    errors = fit.smoothed_state_disturbance[0, :-1]
    mean = float(fit.params[0]) * constant
    return _Arma(mean, fit.arparams, fit.maparams, float(fit.params[-1]), fit.llf, errors)


def _largest_root(coefficients: Floats) -> float:
    return float(np.abs(np.roots(np.append(1.0, -coefficients))).max(initial=0.0))
