"""Many fits of one model at once, to pseudo-samples of the data that it has been fitted to.

A pseudo-sample's Hessian is nearly the original's, so one inverse serves for every step of every
replicate. Each replicate's arithmetic is its own, and so does not depend on the size of the batch.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortcore.arrays import Floats, Ints, Mask
from mortcore.errors import DataError
from mortcore.fitting.components import Component
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.likelihoods import Cells
from mortcore.fitting.solvers.hessian import Equations
from mortcore.fitting.solvers.layout import Point
from mortcore.models.terms import Estimator

_MAX_STEPS = 60
# On the largest move of a cell's predictor. That step is still taken.
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Replicates:
    """The values of a fit's components. Arrays have axes (replicate, sex, position)."""

    ages: list[Floats]
    #: Empty for the level.
    indices: list[Floats]

    @classmethod
    def copies(cls, fit: Estimate, count: int) -> "Replicates":
        def copied(values: Floats | None) -> Floats:
            return np.zeros((count, 0, 0)) if values is None else np.tile(values, (count, 1, 1))

        parts = term_components(fit)
        return cls([copied(c.age) for c in parts], [copied(c.index) for c in parts])

    def set(self, replicate: int, fit: Estimate) -> None:
        for j, component in enumerate(term_components(fit)):
            self.ages[j][replicate] = component.age
            if component.index is not None:
                self.indices[j][replicate] = component.index

    def take(self, chosen: Ints) -> "Replicates":
        return Replicates([a[chosen] for a in self.ages], [k[chosen] for k in self.indices])


def term_components(fit: Estimate) -> list[Component]:
    components = [c for c in fit.components if isinstance(c, Component)]
    if not components:
        raise DataError(f"{fit.spec} has no indices to simulate")
    return components


def is_plain(fit: Estimate) -> bool:
    """Whether it is the maximum of one likelihood for each sex."""
    model = fit.model
    single = len(model.stages) == 1 and not model.joint and not model.splines
    return fit.converged and single and model.estimator == Estimator()


def can_batch(fit: Estimate) -> bool:
    """Not where a replicate has a dispersion to estimate, or age functions to make orthogonal."""
    indexed = [(t.index.axis, t.age.formula is None) for t in fit.model.terms if t.index]
    alone = all([axis for axis, _ in indexed].count(axis) == 1 for axis, free in indexed if free)
    return is_plain(fit) and alone and fit.model.law in ("poisson", "binomial")


class Neighbourhood:
    """One sex's maximum likelihood estimates, as one vector, and their covariance."""

    def __init__(self, fit: Estimate, row: int) -> None:
        self._cells = fit.cells.take(slice(row, row + 1))
        parts = term_components(fit)
        self._own = {j: c for j, c in enumerate(parts) if c.rows.start == row}
        blank = Point.blank(fit.model.terms, fit.data.ages, self._cells.weight[0] > 0)
        level = next((c.age[0] for c in self._own.values() if c.index is None), None)
        values = [(c.age[0], c.index[0]) for c in self._own.values() if c.index is not None]
        factors = (
            replace(f, age=age, index=index * f.known)
            for f, (age, index) in zip(blank.factors, values, strict=True)
        )
        self._point = point = replace(blank, level=level, factors=tuple(factors))
        self._vectors = point.vectors()
        self._ends = np.cumsum([len(vector.known) for vector in self._vectors])[:-1]
        score, information = self._cells.slopes(point.predictor()[None])
        try:
            self._covariance = Equations(
                point.grid, self._vectors, score[0], information[0]
            ).covariance(exact=True)
        except np.linalg.LinAlgError as error:
            raise DataError(f"the estimates of {fit.spec} have no covariance") from error
        sizes, shapes = np.linalg.eigh(self._covariance)
        quasi = fit.model.law == "overdispersed_poisson"
        self._dispersion = max(fit.dispersion, 1.0) if quasi else 1.0
        self._root = (shapes * np.sqrt(np.maximum(sizes, 0) * self._dispersion)).T

    def draw(self, rngs: list[np.random.Generator], into: Replicates) -> None:
        """Estimates from their asymptotic normal distribution."""
        normal = np.array([rng.standard_normal(len(self._root)) for rng in rngs])
        self._store(np.vecmat(normal, self._root), into)

    def is_quadratic(self) -> bool:
        """Whether the likelihood falls about as the normal distribution says that it does."""
        normal = np.random.default_rng(0).standard_normal((20, len(self._root)))
        with np.errstate(all="ignore"):
            drawn = self._cells.kernel(self._at(normal @ self._root).predictor()).mean()
        drop = self._cells.kernel(self._point.predictor()[None])[0] - drawn
        return bool(drop < 3 * self._dispersion * self._point.n_params / 2)

    def refit(self, cells: Cells, into: Replicates) -> tuple[Mask, Floats]:
        """Which replicates converged, and their predictors."""
        deaths, exposure = cells.deaths, cells.exposure
        moves = np.zeros((len(deaths), len(self._covariance)))
        converged, predictors = np.zeros(len(deaths), bool), np.zeros(deaths.shape)
        active, reach = np.arange(len(deaths)), self._reach
        point, predictor = self._point, self._point.predictor()[None]
        with np.errstate(all="ignore"):
            for _ in range(_MAX_STEPS):
                gradient = self._gradient(point, cells.score(predictor))
                step = np.vecmat(gradient, self._covariance)
                moves[active] += step
                point = self._at(moves[active])
                predictor = point.predictor()
                stride = (np.abs(step) * reach).max(axis=1)
                going = (stride >= _TOLERANCE) & (stride < 10)
                if not going.all():
                    done = stride < _TOLERANCE
                    converged[active[done]], predictors[active[done]] = True, predictor[done]
                    active, predictor = active[going], predictor[going]
                    if not active.size:
                        break
                    point = self._at(moves[active])
                    own = exposure[active] if len(exposure) > 1 else exposure
                    cells = replace(cells, deaths=deaths[active], exposure=own)
        self._store(np.where(converged[:, None], moves, 0.0), into)
        return converged, predictors

    def cells(self, deaths: Floats, exposure: Floats) -> Cells:
        """Replicates take the place of the sexes."""
        if not (kept := self._cells.weight > 0).all():
            deaths, exposure = deaths * kept, exposure * kept
        return replace(self._cells, deaths=deaths, exposure=exposure)

    @property
    def _reach(self) -> Floats:
        """How far each parameter moves a predictor at most."""
        each = [np.abs(vector.derivative).max() for vector in self._vectors]
        return np.repeat(each, [len(vector.known) for vector in self._vectors])

    def _at(self, moves: Floats) -> Point:
        return self._point.moved(np.split(moves, self._ends, axis=1))

    def _gradient(self, point: Point, score: Floats) -> Floats:
        grid, parts = point.grid, []
        if point.level is not None:
            parts.append(grid.total("age", score))
        for factor in point.factors:
            if factor.axis == "year":
                parts += [np.matvec(score, factor.index)] if factor.free else []
                parts.append(np.vecmat(factor.age, score))
            else:
                if factor.free:
                    parts.append(np.vecdot(score, grid.spread("cohort", factor.index)))
                parts.append(grid.total("cohort", score * factor.age[..., None]))
        return np.concatenate(parts, axis=1)

    def _store(self, moves: Floats, into: Replicates) -> None:
        point = self._at(moves)
        factors = iter(point.factors)
        for j, component in self._own.items():
            if component.index is None:
                into.ages[j][:, 0] = point.level
                continue
            f = next(factors)
            known = np.broadcast_to(f.known, f.index.shape)
            filled = Component.filled(component.term, component.rows, f.age, f.index, known)
            into.ages[j][:, 0], into.indices[j][:, 0] = f.age, filled.index
