"""Fitting a model stage by stage, without fitting the same stage twice."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortcore.arrays import Floats, runs, span
from mortcore.experience.experience import Experience, sex_position
from mortcore.fitting.components import Solution
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.likelihoods import Cells, quasi_deviance
from mortcore.fitting.solvers import alternating, newton, psplines, variants
from mortcore.models.terms import Model, Stage

MIN_YEARS = 3
# A stage that is bound to fail can never be selected, so it gets only a token effort.
_TOKEN_EFFORT = 12
_FEWEST_AGES = 5


@dataclass(eq=False)
class _Rung:
    """A fitted stage. The predictor so far and the likelihood's kernel are by position of sex."""

    solution: Solution
    predictor: dict[int, Floats]
    kernel: dict[int, float]
    #: Why this stage, or one below it, did not converge.
    failure: str | None


_Key = tuple[object, int, tuple[_Rung | None, ...]]


def _key(stage: Stage, rows: slice, top: list[_Rung | None]) -> _Key:
    # Without their sex and stage, so that PCFM and VSF find each other's factors.
    return tuple((term.age, term.index) for term in stage.terms), rows.start, tuple(top[rows])


def stage_rows(stage: Stage, sexes: tuple[str, ...]) -> list[slice]:
    """The sexes of each separate fit that a stage needs."""
    if stage.sex is not None:
        first = sex_position(sexes, stage.sex)
        return [slice(first, first + 1)]
    if stage.shared:
        return [slice(0, len(sexes))]
    return [slice(row, row + 1) for row in range(len(sexes))]


class Ladder:
    """Fits models that have the same cells and estimator. They share the stages they begin with."""

    def __init__(self, data: Experience, cells: Cells) -> None:
        self.data, self.cells = data, cells
        self._n_obs = np.count_nonzero(cells.weight, axis=(1, 2)).tolist()
        self._rungs: dict[_Key, _Rung] = {}

    def estimate(self, model: Model) -> Estimate:
        sexes = self.data.sexes
        top, rungs = self._climb(model, model.stages)
        kernels = [rung.kernel[row] for row, rung in enumerate(top) if rung]
        deviance = max(2 * (self.cells.saturated - sum(kernels)), 0.0)
        n_params, n_obs = sum(rung.solution.n_params for rung in rungs), sum(self._n_obs)
        loglik = sum(kernels) + self.cells.constant
        if model.law == "overdispersed_poisson":
            for row, kernel in enumerate(kernels):
                own = max(2 * (self.cells.take(slice(row, row + 1)).saturated - kernel), 0.0)
                loglik += (own - quasi_deviance(own, self._n_obs[row])) / 2
        if model.law in ("overdispersed_poisson", "negative_binomial"):
            n_params += len(sexes)
        failure = next((rung.failure for rung in rungs if rung.failure), None)
        if failure and "ridge" not in failure:
            failure += self._sparse_ages
        if n_params >= n_obs:
            failure = f"{n_params:.0f} parameters are too many for {n_obs} cells"
        return Estimate(
            data=self.data,
            model=model,
            components=tuple(c for rung in rungs for c in rung.solution.components),
            scalars={
                (name, sexes[row]): value
                for rung in rungs
                for name, value in rung.solution.scalars.items()
                for row in rung.kernel
            },
            loglik=loglik,
            deviance=deviance,
            n_params=int(n_params) if n_params == int(n_params) else n_params,
            n_obs=n_obs,
            failure=failure,
        )

    def prepare(self, models: Iterable[Model]) -> None:
        """Fit side by side the cohort terms that end these models, which is quicker."""
        alike: dict[object, dict[_Key, alternating.Task]] = {}
        for model in models:
            *lower, stage = model.stages
            by_cohort = all(term.index and term.index.axis == "cohort" for term in stage.terms)
            if not (lower and by_cohort and self.cells.counts) or model.estimator.least_squares:
                continue
            top, _ = self._climb(model, lower)
            for rows in stage_rows(stage, self.data.sexes):
                parts, _, below = key = _key(stage, rows, top)
                if key not in self._rungs and all(rung and not rung.failure for rung in below):
                    task = alternating.Task(stage.terms, rows, self._above(below, rows))
                    alike.setdefault((parts, task.cells.weight.tobytes()), {}).setdefault(key, task)
        for tasks in (own for own in alike.values() if len(own) > 1):
            solutions = alternating.solve_together([*tasks.values()], self.data.ages)
            for (key, task), solution in zip(tasks.items(), solutions, strict=True):
                self._rungs[key] = self._rung(solution, task.rows, task.cells, None)

    def _climb(
        self, model: Model, stages: Iterable[Stage]
    ) -> tuple[list[_Rung | None], list[_Rung]]:
        """The highest rung of each sex, and all of them."""
        top: list[_Rung | None] = [None] * len(self.data.sexes)
        rungs = []
        for stage in stages:
            for rows in stage_rows(stage, self.data.sexes):
                *_, below = key = _key(stage, rows, top)
                rung = self._rungs.get(key)
                if rung is None:
                    rung = self._rungs[key] = self._fit(model, stage, rows, below)
                rungs.append(rung)
                top[rows] = [rung] * len(below)
        return top, rungs

    def _above(self, below: tuple[_Rung | None, ...], rows: slice) -> Cells:
        frozen = [rung.predictor[row] for row, rung in enumerate(below, rows.start) if rung]
        return self.cells.take(rows, np.stack(frozen) if frozen else 0.0)

    def _fit(
        self, model: Model, stage: Stage, rows: slice, below: tuple[_Rung | None, ...]
    ) -> _Rung:
        cells = self._above(below, rows)
        failure = next((rung.failure for rung in below if rung and rung.failure), None)
        failure = failure or self._too_little_data(stage, rows, cells)

        terms, ages, estimator = stage.terms, self.data.ages, model.estimator
        steps = _TOKEN_EFFORT if failure else newton.MAX_STEPS
        if model.splines:
            quasi = model.law == "overdispersed_poisson"
            solution = psplines.solve(model.splines, rows, cells, quasi)
        elif estimator.least_squares and stage.shared:
            solution = variants.pooled_trend(terms, rows, ages, cells, steps)
        elif estimator.least_squares or not (any(below) or stage.shared):
            solution = variants.solve(terms, rows, ages, cells, estimator, steps)
        else:
            sweeps = _TOKEN_EFFORT if failure else alternating.MAX_SWEEPS
            solution = alternating.solve(terms, rows, ages, cells, sweeps)
        return self._rung(solution, rows, cells, failure)

    def _rung(self, solution: Solution, rows: slice, cells: Cells, failure: str | None) -> _Rung:
        covered = range(rows.start, rows.stop)
        if solution.failure and not failure:
            failure = f"{' and '.join(self.data.sexes[rows])}: {solution.failure}"

        added = sum((c.surface() for c in solution.components), np.zeros(cells.deaths.shape))
        return _Rung(
            solution,
            dict(zip(covered, added + cells.base, strict=True)),
            dict(zip(covered, cells.kernel(added).tolist(), strict=True)),
            failure,
        )

    @cached_property
    def _sparse_ages(self) -> str:
        """Cells without deaths can pull a parameter to infinity: where they are, and what to do."""
        sparse = ((self.cells.deaths == 0) & (self.cells.weight > 0)).any(axis=(0, 2))
        if not sparse.any():
            return ""
        ages = self.data.ages
        full = max(runs(ages[~sparse]), key=len, default=ages[:0])
        sides = np.split(ages[sparse], np.searchsorted(ages[sparse], full[:1]))
        where = " and ".join(span(side) for side in sides if len(side))
        fewer = f"ages {span(full)} or " if len(full) >= _FEWEST_AGES else ""
        return (
            f". Within ages {where}, some years have no deaths: fit {fewer}more years, or use the "
            "recommended forecast"
        )

    def _too_little_data(self, stage: Stage, rows: slice, cells: Cells) -> str | None:
        """An age with no deaths has no finite level, and one seen once or twice has no trend."""
        if all(term.index for term in stage.terms):
            return None
        for lacking, what in (
            (cells.deaths.sum(axis=2) == 0, "no deaths"),
            ((cells.weight > 0).sum(axis=2) < MIN_YEARS, f"under {MIN_YEARS} years of data"),
        ):
            if lacking.any():
                row, age = np.argwhere(lacking)[0]
                sex, years = self.data.sexes[rows][row], span(self.data.years)
                # On short data, a cohort model's clipping can leave out all of an age.
                left = "" if cells.weight[row, age].all() else ", in the cells that have weight"
                return f"{sex} age {self.data.ages[age]} has {what} in {years}{left}"
        return None
