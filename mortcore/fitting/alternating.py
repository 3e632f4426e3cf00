"""The theses' estimator for one stage: Newton steps on one block of parameters at a time.

After each step on an index its mean is subtracted. Where the stage holds the level, the level
absorbs that mean and the result is the maximum likelihood. Where the level is frozen, the result
is the fixed point of this update, which is the published estimator and not the constrained maximum.
"""

from dataclasses import dataclass

import numpy as np

from mortcore.arrays import Floats, Ints, Surface
from mortcore.fitting.components import Component, cohort_positions, index_labels
from mortcore.fitting.fixed_point import accelerate
from mortcore.models.terms import Index, Term

MAX_SWEEPS = 1500
_ROUGH_SWEEPS = 60
# On the length of a sweep's move. Forecasts multiply an error in the trend, so it is held tighter.
_TOLERANCE, _TREND_TOLERANCE = 2e-5, 1e-7
# No true effect multiplies a rate by e^25: parameters that get there are heading for infinity.
_ESCAPE = 25.0
_TINY = 1e-30


@dataclass(frozen=True)
class Solution:
    components: tuple[Component, ...]
    n_params: int
    #: Why it did not converge; None if it did.
    failure: str | None


def solve(
    terms: tuple[Term, ...],
    rows: slice,
    ages: Ints,
    deaths: Surface,
    offset: Surface,
    max_sweeps: int = MAX_SWEEPS,
) -> Solution:
    """Fit `terms` to `deaths`, whose means without them are `offset`."""
    # Single precision is twice as fast, and good enough to get close. Only double precision may
    # say that the fit has converged.
    rough = _Problem(terms, ages, deaths.astype(np.float32), offset.astype(np.float32))
    rough.run(_TOLERANCE, min(max_sweeps, _ROUGH_SWEEPS))
    problem = _Problem(terms, ages, deaths, offset)
    if np.isfinite(rough.state).all():
        problem.state[:] = rough.state
    converged = problem.run(_TREND_TOLERANCE if problem.level_term else _TOLERANCE, max_sweeps)
    failure = None
    if factor := problem.escaped():
        age = ages[np.abs(factor.age).max(axis=0).argmax()]
        failure = f"{factor.spec.name} grows without limit: too few deaths near age {age}"
    elif not converged:
        failure = f"still moving after {max_sweeps} sweeps"
    components = [factor.component(rows) for factor in problem.factors]
    n_params = sum(factor.n_params for factor in problem.factors)
    if problem.level_term:
        components.insert(0, Component(problem.level_term, rows, problem.level.copy(), None))
        n_params += problem.level.size
    return Solution(tuple(components), n_params, failure)


class _Factor:
    """A term with an index, while it is being fitted. Its arrays are views of the state."""

    def __init__(self, term: Term, spec: Index, ages: Ints, offset: Surface) -> None:
        n_sexes, n_ages, n_years = offset.shape
        self.term, self.spec = term, spec
        self.free = term.age.formula is None
        self.cells = cohort_positions(n_ages, n_years) if spec.axis == "cohort" else None
        start = term.age.formula(ages) if term.age.formula else np.full(n_ages, n_ages**-0.5)
        self.age = np.tile(start, (n_sexes if self.free and not term.age.shared else 1, 1))
        self.length = len(index_labels(spec.axis, ages, np.arange(n_years)))
        self.index = np.zeros((1 if spec.shared else n_sexes, self.length))
        # Years or cohorts without data have no parameter.
        self.known = self._by_index(np.ones_like(self.age), offset) > 0
        self._ones = self.known.astype(offset.dtype)
        self._share = self._ones / np.maximum(self._ones.sum(axis=1, keepdims=True), 1)

    @property
    def n_params(self) -> int:
        count = int(self.known.sum()) - self.spec.centred * len(self.index)
        return count + (self.age.size - min(len(self.age), len(self.index))) * self.free

    def surface(self) -> Surface:
        index = self.index[:, None, :] if self.cells is None else self.index[:, self.cells]
        return self.age[:, :, None] * index

    def step_index(self, deaths: Surface, fitted: Surface) -> Floats:
        """Returns the mean that centring took out."""
        score = self._by_index(self.age, deaths - fitted)
        information = self._by_index(self.age * self.age, fitted)
        self.index += _newton(score, information, self.age)
        if not self.spec.centred:
            return np.zeros((1, 1))
        mean: Floats = np.vecdot(self.index, self._share)[:, None]
        self.index -= mean * self._ones
        return mean

    def step_age(self, deaths: Surface, fitted: Surface) -> None:
        score = self._by_age(self.index, deaths - fitted)
        information = self._by_age(self.index * self.index, fitted)
        self.age += _newton(score, information, self.index)
        # A unit norm stays well conditioned when the age function changes sign; a unit sum doesn't.
        self._rescale(np.sqrt(np.vecdot(self.age, self.age)))

    def component(self, rows: slice) -> Component:
        """The final values: ages summing to one, and years without data interpolated."""
        if self.free:
            total = self.age.sum(axis=1)
            self._rescale(np.where(np.abs(total) > 1e-8, total, 1.0))
        index = self.index.copy()
        if self.cells is None:
            for values, known in zip(index, self.known, strict=True):
                values[:] = np.interp(np.arange(self.length), np.flatnonzero(known), values[known])
        return Component(self.term, rows, self.age.copy(), index)

    def _rescale(self, size: Floats) -> None:
        # Age functions that share an index share its scale.
        scale = size[:, None] if len(size) <= len(self.index) else size.mean()
        self.age /= scale
        self.index *= scale

    def _by_index(self, age: Floats, values: Surface) -> Floats:
        """Sum `age * values` over the cells that each value of the index touches."""
        sums: Floats
        if self.cells is None:
            sums = np.vecmat(age, values)
        else:
            weighted = age[:, :, None] * values
            sums = np.stack([np.bincount(self.cells.ravel(), sex.ravel()) for sex in weighted])
        return sums if len(sums) == len(self.index) else sums.sum(axis=0, keepdims=True)

    def _by_age(self, index: Floats, values: Surface) -> Floats:
        """Sum `index * values` over the cells that each value of the age function touches."""
        sums: Floats = (
            np.matvec(values, index)
            if self.cells is None
            else np.vecdot(values, index[:, self.cells])
        )
        return sums if len(sums) == len(self.age) else sums.sum(axis=0, keepdims=True)


def _newton(score: Floats, information: Floats, partner: Floats) -> Floats:
    """Newton steps, cut short where they would move a log rate by more than one."""
    step: Floats = score / (information + _TINY)
    # Norms bound the largest move from above, and cost far less to find.
    if np.vdot(step, step) * np.vdot(partner, partner) > 1:
        limit = 1 / np.abs(partner).max()
        np.clip(step, -limit, limit, out=step)
    return step


class _Problem:
    """One stage's data and parameters. All parameters live in the one vector `state`."""

    def __init__(self, terms: tuple[Term, ...], ages: Ints, deaths: Surface, offset: Surface):
        _, n_ages, n_years = deaths.shape
        if left_out := max(term.index.left_out if term.index else 0 for term in terms):
            cohort = cohort_positions(n_ages, n_years)
            kept = (cohort >= left_out) & (cohort <= cohort.max() - left_out)
            deaths, offset = deaths * kept, offset * kept
        self.deaths, self.offset = deaths, offset
        self.level_term = next((term for term in terms if term.index is None), None)
        self.factors = [_Factor(t, t.index, ages, offset) for t in terms if t.index]
        # The floor keeps the level finite at an age with no deaths; the engine flags such a fit.
        self._deaths_by_age = np.maximum(deaths.sum(axis=2), 1e-3)

        level = np.zeros((len(deaths), n_ages if self.level_term else 0))
        if self.level_term:
            level = np.log(self._deaths_by_age / (offset.sum(axis=2) + _TINY))
        blocks = [level, *(block for f in self.factors for block in (f.age, f.index))]
        self.state = np.concatenate([block.ravel() for block in blocks], dtype=deaths.dtype)
        ends = np.cumsum([block.size for block in blocks])
        views = (
            self.state[end - block.size : end].reshape(block.shape)
            for block, end in zip(blocks, ends, strict=True)
        )
        self.level = next(views)
        for factor in self.factors:
            factor.age, factor.index = next(views), next(views)

    def run(self, tolerance: float, max_sweeps: int) -> bool:
        return accelerate(
            self._sweep, self.state, tolerance, max_sweeps, lambda: bool(self.escaped())
        )

    def _sweep(self) -> None:
        fitted = self._fitted()
        if self.level_term:
            ratio = self._deaths_by_age / (fitted.sum(axis=2) + _TINY)
            self.level += np.log(ratio)
            fitted *= ratio[:, :, None]
        for position, factor in enumerate(self.factors):
            if position:
                fitted = self._fitted()
            mean = factor.step_index(self.deaths, fitted)
            if self.level_term:
                self.level += factor.age * mean
            if factor.free:
                factor.step_age(self.deaths, self._fitted())

    def escaped(self) -> _Factor | None:
        """The first factor that is too large to be real, if any."""
        for factor in self.factors:
            if np.vdot(factor.age, factor.age) * np.vdot(factor.index, factor.index) < _ESCAPE**2:
                continue
            if not np.abs(factor.age).max() * np.abs(factor.index).max() < _ESCAPE:
                return factor
        return None

    def _fitted(self) -> Surface:
        predictor = self.factors[0].surface()
        for factor in self.factors[1:]:
            predictor = predictor + factor.surface()
        if self.level_term:
            predictor = predictor + self.level[:, :, None]
        fitted: Surface = self.offset * np.exp(predictor, out=predictor)
        return fitted
