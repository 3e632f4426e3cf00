"""A surface of cubic B-splines on evenly spaced knots, and its continuation into later years."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solveh_banded

from mortcore.arrays import Floats, Surface

DEGREE = 3
# Each range is widened at both ends by this share, as in MortalitySmooth.
_MARGIN = 0.01


def basis(n_fitted: int, intervals: int, n_values: int | None = None) -> Floats:
    """Axes (value, spline). The knots span `n_fitted` values, and carry on for any later ones."""
    width = max(n_fitted - 1, 1)
    place = (np.arange(n_values or n_fitted) / width + _MARGIN) / (1 + 2 * _MARGIN) * intervals
    centres = np.arange(max(int(place[-1]) + 1, intervals) + DEGREE) - 1
    return cubic(place[:, None] - centres)


def cubic(offsets: Floats) -> Floats:
    """One B-spline, that many knots from its centre."""
    distance = np.abs(offsets)
    values: Floats = np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3
    return values / 6


def roughness(n: int) -> Floats:
    """The P for which b'Pb is the sum of b's squared second differences."""
    differences = np.diff(np.eye(n), 2, axis=0)
    return differences.T @ differences


@dataclass(frozen=True, eq=False)
class SplineSurface:
    """One sex's predictor."""

    rows: slice
    #: Axes (age spline, year spline).
    coefficients: Floats
    #: By age, and by year.
    penalties: tuple[float, float]
    #: The ages and years fitted.
    shape: tuple[int, int]
    year_intervals: int
    horizon: int = 0

    def surface(self) -> Surface:
        n_ages, n_years = self.shape
        by_age = basis(n_ages, len(self.coefficients) - DEGREE)
        by_year = basis(n_years, self.year_intervals, n_years + self.horizon)
        return (by_age @ self.coefficients[:, : by_year.shape[1]] @ by_year.T)[None]

    def extended(self, horizon: int, farthest: int) -> "SplineSurface":
        """Later coefficients are those that add least to the penalty, with the fitted ones frozen.

        They are found as far as `farthest`, so that a forecast does not depend on its horizon.
        """
        n_years, (by_age, by_year) = self.shape[1], self.penalties
        n_fitted = self.coefficients.shape[1]
        n_all = basis(n_years, self.year_intervals, n_years + farthest).shape[1]
        # In the eigenvectors of the penalty across ages, each row is a banded problem of its own.
        sizes, shapes = np.linalg.eigh(roughness(len(self.coefficients)))
        sizes[:2] = 0.0
        along = roughness(n_all)[n_fitted:]
        pulls = -(shapes.T @ self.coefficients) @ along[:, :n_fitted].T
        bands = np.array([np.pad(along.diagonal(n_fitted + k), (k, 0)) for k in (2, 1, 0)])
        later = [
            solveh_banded(bands + np.array([[0], [0], [size * by_age / by_year]]), pull)
            for size, pull in zip(sizes, pulls, strict=True)
        ]
        coefficients = np.hstack([self.coefficients, shapes @ later])
        return replace(self, coefficients=coefficients, horizon=horizon)
