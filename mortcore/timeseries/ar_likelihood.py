"""Where an autoregression's exact likelihood peaks, from a few sums of the series.

Each partial autocorrelation is the tanh of an angle, so any angles give a stationary process.
"""

import math

import numpy as np

from mortcore.arrays import Floats

WIDEST_ANGLE = 6.0
_MOST_STEPS, _GAP, _TOLERANCE = 30, 1e-4, 1e-6


def newton_angles(series: Floats, p: int, constant: bool) -> Floats | None:
    """From Yule and Walker's estimate; None unless Newton's steps reach a peak."""
    n, values, lags = len(series), series - series.mean() * constant, np.arange(p + 1)
    # Box and Jenkins: the sum of squares is a quadratic form in (1, -coefficients), and the mean.
    pairs = [(values[i : n - j], values[j : n - i]) for i in lags for j in lags]
    sums = np.array([(x @ y, (x.sum() + y.sum()) / 2, len(x)) for x, y in pairs])

    def depths(angles: Floats) -> Floats:
        """Minus the log-likelihood of each row."""
        partial, form = np.tanh(angles), np.eye(1, p + 1) * np.ones((len(angles), 1))
        for lag in lags[1:]:
            form[:, : lag + 1] -= partial[:, lag - 1, None] * form[:, lag::-1]
        squares, mixed, ones = ((form[:, :, None] * form[:, None]).reshape(len(form), -1) @ sums).T
        least = squares - constant * mixed**2 / ones
        found: Floats = (n * np.log(least) - np.log1p(-(partial**2)) @ lags[1:]) / 2
        return found

    covariances = sums[np.abs(lags - lags[:, None]), 0]
    starts = [np.linalg.solve(covariances[:j, :j], covariances[0, 1 : j + 1])[-1] for j in lags[1:]]
    # The four corners about a point, for each pair of angles, give its differences.
    one, other = np.eye(p)[:, None] * _GAP, np.eye(p) * _GAP
    corners = np.reshape([one + other, one - other, other - one, -one - other], (-1, p))
    with np.errstate(all="ignore"):
        angles = np.arctanh(starts)
        for _ in range(_MOST_STEPS):
            up, across, back, down = depths(angles + corners).reshape(4, p, p)
            curvature = (up - across - back + down) / (4 * _GAP**2)
            if not np.isfinite(curvature).all():
                return None
            bends, axes = np.linalg.eigh(curvature)
            # Where the likelihood is not concave, this still climbs it.
            step = axes @ ((up - down).diagonal() / (4 * _GAP) @ axes / np.abs(bends))
            angles = angles - step / max(2 * (size := np.abs(step).max()), 1)
            if size < _TOLERANCE:
                return angles if bends[0] > 0 and np.abs(angles).max() < WIDEST_ANGLE else None
    return None


def first_order_angle(series: Floats, constant: bool) -> float:
    """Where an AR(1)'s likelihood peaks. Its slope needs only a few sums of the series."""
    n, values = len(series), series - series.mean() * constant
    first, now, before = float(values[0]), values[1:], values[:-1]
    sum_now, sum_before = float(now.sum()), float(before.sum())
    now_now, now_before, before_before = map(float, (now @ now, now @ before, before @ before))

    def rises(angle: float) -> bool:
        ar = math.tanh(angle)
        total = (1 + ar) * first + sum_now - ar * sum_before
        mean = constant * total / (1 + ar + (n - 1) * (1 - ar))
        # Sums of products about that mean.
        shift, start = (n - 1) * mean * mean, (first - mean) ** 2
        late = now_now - 2 * mean * sum_now + shift
        mixed = now_before - mean * (sum_now + sum_before) + shift
        early = before_before - 2 * mean * sum_before + shift
        squares = (1 - ar * ar) * start + late - 2 * ar * mixed + ar * ar * early
        return n * (mixed - ar * (early - start)) * (1 - ar * ar) > ar * squares

    low, high = -WIDEST_ANGLE, WIDEST_ANGLE
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if rises(middle) else (low, middle)
    return (low + high) / 2
