"""Fitting any declared model stage by stage, without fitting the same stage twice."""

from dataclasses import dataclass

import numpy as np

from mortcore.arrays import Floats, Surface, span
from mortcore.data.experience import Experience, sex_position
from mortcore.errors import DataError
from mortcore.fitting import alternating, poisson
from mortcore.fitting.components import Component
from mortcore.fitting.estimate import Estimate
from mortcore.models.terms import Model, Stage, Term

MIN_YEARS = 3
# A stage on top of one that failed can never be selected, so it gets only a token effort.
_SWEEPS_AFTER_FAILURE = 12


@dataclass(eq=False)
class _Rung:
    """A fitted stage. Fitted deaths and the likelihood's kernel are by position of the sex."""

    solution: alternating.Solution
    fitted: dict[int, Floats]
    kernel: dict[int, float]
    #: Why this stage, or one below it, did not converge.
    failure: str | None


def stage_rows(stage: Stage, sexes: tuple[str, ...]) -> list[slice]:
    """The sexes of each separate fit that a stage needs."""
    if stage.sex is not None:
        first = sex_position(sexes, stage.sex)
        return [slice(first, first + 1)]
    if stage.shared:
        return [slice(0, len(sexes))]
    return [slice(row, row + 1) for row in range(len(sexes))]


def unsuitable(model: Model, data: Experience) -> str | None:
    """Why a model does not apply to the data's sexes, if it does not."""
    if model.joint and data.sexes != ("female", "male"):
        have = " and ".join(data.sexes)
        return f"{model.name} needs female and male data, and these are {have}: use lc"
    return None


class Engine:
    """Fits models to one data set. Models that begin with the same stages share them."""

    def __init__(self, data: Experience) -> None:
        _check_cells(data)
        self.data = data
        self._deaths, self._exposure = data.counts
        self._constant = poisson.constant(self._deaths)
        self._saturated = float(poisson.kernel(self._deaths, self._deaths).sum())
        self._n_obs = int(data.usable.sum())
        self._rungs: dict[tuple[tuple[Term, ...], int, tuple[_Rung | None, ...]], _Rung] = {}

    def estimate(self, model: Model) -> Estimate:
        if reason := unsuitable(model, self.data):
            raise DataError(reason)
        top: list[_Rung | None] = [None] * len(self.data.sexes)
        rungs = []
        for stage in model.stages:
            for rows in stage_rows(stage, self.data.sexes):
                below = tuple(top[rows])
                key = (stage.terms, rows.start, below)
                rung = self._rungs.get(key)
                if rung is None:
                    rung = self._rungs[key] = self._fit(stage.terms, rows, below)
                rungs.append(rung)
                top[rows] = [rung] * len(below)

        kernel = sum(rung.kernel[row] for row, rung in enumerate(top) if rung)
        n_params = sum(rung.solution.n_params for rung in rungs)
        failure = next((rung.failure for rung in rungs if rung.failure), None)
        if n_params >= self._n_obs:
            failure = f"{n_params} parameters are too many for {self._n_obs} cells"
        return Estimate(
            data=self.data,
            model=model,
            components=tuple(c for rung in rungs for c in rung.solution.components),
            loglik=kernel + self._constant,
            deviance=max(2 * (self._saturated - kernel), 0.0),
            n_params=n_params,
            n_obs=self._n_obs,
            failure=failure,
        )

    def _fit(self, terms: tuple[Term, ...], rows: slice, below: tuple[_Rung | None, ...]) -> _Rung:
        covered = range(rows.start, rows.stop)
        deaths = self._deaths[rows]
        offset = np.stack(
            [
                rung.fitted[row] if rung else self._exposure[row]
                for row, rung in zip(covered, below, strict=True)
            ]
        )
        failure = next((rung.failure for rung in below if rung and rung.failure), None)
        failure = failure or self._too_little_data(terms, rows)
        sweeps = _SWEEPS_AFTER_FAILURE if failure else alternating.MAX_SWEEPS
        solution = alternating.solve(terms, rows, self.data.ages, deaths, offset, sweeps)
        if solution.failure and not failure:
            failure = f"{' and '.join(self.data.sexes[rows])}: {solution.failure}"
        fitted = _apply(offset, solution.components)
        kernel = poisson.kernel(deaths, fitted).tolist()
        return _Rung(
            solution,
            dict(zip(covered, fitted, strict=True)),
            dict(zip(covered, kernel, strict=True)),
            failure,
        )

    def _too_little_data(self, terms: tuple[Term, ...], rows: slice) -> str | None:
        """An age with no deaths has no finite level, and one seen once or twice has no trend."""
        if all(term.index for term in terms):
            return None
        for lacking, what in (
            (self._deaths[rows].sum(axis=2) == 0, "no deaths"),
            (self.data.usable[rows].sum(axis=2) < MIN_YEARS, f"under {MIN_YEARS} years of data"),
        ):
            if len(places := np.argwhere(lacking)):
                sex, age = self.data.sexes[rows][places[0][0]], self.data.ages[places[0][1]]
                return f"{sex} age {age} has {what} in {span(self.data.years)}"
        return None


def _apply(offset: Surface, components: tuple[Component, ...]) -> Surface:
    return offset * np.exp(sum(component.surface() for component in components))


def _check_cells(data: Experience) -> None:
    if len(data.years) < MIN_YEARS:
        raise DataError(f"years {span(data.years)} are too few: a fit needs {MIN_YEARS} or more")
    for sex, usable in zip(data.sexes, data.usable, strict=True):
        if (empty := data.ages[~usable.any(axis=1)]).size:
            raise DataError(
                f"{sex} age {empty[0]} has no exposure in {span(data.years)}: "
                "choose ages that have data"
            )
        # An empty year in between can be interpolated; one at either end would distort the drift.
        for end in (0, -1):
            if not usable[:, end].any():
                raise DataError(
                    f"{data.years[end]} has no {sex} data: choose first and last years that have"
                )
