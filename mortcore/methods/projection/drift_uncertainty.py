"""Uncertainty in a random walk's drift and covariance, as in Cairns, Blake and Dowd (2006).

Under Jeffreys's prior, the covariance is inverse Wishart, and the drift given it is normal.
An ARIMA's drift is drawn from its asymptotic normal distribution.
"""

from dataclasses import replace

import numpy as np

from mortcore.errors import DataError
from mortcore.methods.projection.index_dynamics import IndexDynamics
from mortcore.methods.projection.index_paths import IndexPaths
from mortcore.methods.projection.indices import Group
from mortcore.timeseries.dynamics import Walk


def with_uncertain_drift(paths: IndexPaths, groups: tuple[Group, ...], spec: str) -> IndexPaths:
    """`groups` are those of the model's central forecast."""
    all_dynamics = list(paths.dynamics)
    for position, group in enumerate(groups):
        seeds, n = np.random.SeedSequence([*paths.seed, position, 2]), len(paths.numbers)
        if walk := group.dynamics.walk:
            # With fewer, the posterior has no finite variance.
            if (lacking := len(group.series) + 2 - walk.freedom) > 0:
                raise DataError(
                    f"{spec} has too few years for drift uncertainty in "
                    f"{len(group.series)} indices: fit {lacking} more"
                )
            all_dynamics[position] = _drawn(all_dynamics[position], walk, n, seeds)
        elif error := group.dynamics.drift_error:
            own = all_dynamics[position]
            transition = np.broadcast_to(own.transition, (*own.transition.shape[:2], n)).copy()
            normal = np.random.default_rng(seeds).standard_normal(n)
            transition[1, 0] += error * own.loading[1, 0] * normal
            all_dynamics[position] = replace(own, transition=transition)
    return replace(paths, dynamics=tuple(all_dynamics))


def _drawn(own: IndexDynamics, walk: Walk, n: int, seeds: np.random.SeedSequence) -> IndexDynamics:
    size = len(own.readout)
    normal, squares = map(np.random.default_rng, seeds.spawn(2))
    draws = normal.standard_normal((n, size + 1, size))
    # Bartlett's triangle A, for which A A' is Wishart.
    triangle = np.tril(draws[:, 1:], -1)
    diagonal = np.sqrt(squares.chisquare(walk.freedom - np.arange(size), (n, size)))
    triangle += diagonal[:, None] * np.eye(size)
    loading = np.moveaxis(own.loading, -1, 0) @ np.linalg.inv(triangle).mT * walk.freedom**0.5
    transition = np.broadcast_to(own.transition, (*own.transition.shape[:2], n)).copy()
    if walk.years:
        transition[:, 0] += np.matvec(loading, draws[:, 0]).T / walk.years**0.5
    return replace(own, transition=transition, loading=np.moveaxis(loading, 0, -1).copy())
