"""Fitting any declared model to one data set."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mortcore.arrays import Floats, span
from mortcore.errors import DataError
from mortcore.experience.experience import Experience
from mortcore.fitting.components import Component, predictor
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.likelihoods import MAX_SIZE, cells_of
from mortcore.fitting.links import to_rate
from mortcore.fitting.stages import MIN_YEARS, Ladder
from mortcore.models.terms import Model

SHORTEST_PERIOD = 20
_MAX_ROUNDS = 25


def unsuitable(model: Model, data: Experience) -> str | None:
    """Why a model does not apply to the data's sexes, if it does not."""
    if model.joint and data.sexes != ("female", "male"):
        have = " and ".join(data.sexes)
        return f"{model.name} needs female and male data, and these are {have}: use lc"
    return None


class Engine:
    """Keeps what it has fitted, so that the specs of a search share their stages."""

    def __init__(self, data: Experience) -> None:
        check_cells(data)
        self.data = data
        self._ladders: dict[tuple[object, ...], Ladder] = {}

    def estimate(self, model: Model) -> Estimate:
        if ladder := self._ladder(model):
            return ladder.estimate(model)
        if model.estimator.booth_period:
            return self._on_best_period(model)
        return self._with_best_size(model)

    def estimate_each(self, models: Sequence[Model]) -> list[Estimate]:
        """The same as one at a time, and quicker."""
        ladders = [self._ladder(model) for model in models]
        for ladder in filter(None, dict.fromkeys(ladders)):
            ladder.prepare(own for own, its in zip(models, ladders, strict=True) if its is ladder)
        return [self.estimate(model) for model in models]

    def _ladder(self, model: Model) -> Ladder | None:
        """None for a model that needs several."""
        if reason := unsuitable(model, self.data):
            raise DataError(reason)
        if 2 * model.clip >= len(self.data.ages) + len(self.data.years) - 1:
            cells = f"ages {span(self.data.ages)} in {span(self.data.years)}"
            raise DataError(f"clip={model.clip} leaves no cohort of {cells}")
        if model.estimator.booth_period or model.law == "negative_binomial":
            return None
        key = (model.link, model.law, model.clip, model.estimator, model.splines)
        if key not in self._ladders:
            self._ladders[key] = Ladder(self.data, cells_of(self.data, model))
        return self._ladders[key]

    def _with_best_size(self, model: Model) -> Estimate:
        """Alternate between the rates and each sex's negative binomial size."""
        size = np.full(len(self.data.sexes), MAX_SIZE)
        for _ in range(_MAX_ROUNDS):
            estimate = Ladder(self.data, cells_of(self.data, model, size)).estimate(model)
            sizes = {("size", sex): float(s) for sex, s in zip(self.data.sexes, size, strict=True)}
            estimate = replace(estimate, scalars=estimate.scalars | sizes)
            previous, size = size, _best_size(estimate)
            if not estimate.converged or np.allclose(size, previous, rtol=1e-3):
                return estimate
        return replace(estimate, failure="the negative binomial's size does not settle")

    def _on_best_period(self, model: Model) -> Estimate:
        """Booth, Maindonald and Smith's first year: the one from which k is most nearly a line."""
        years, has_data = self.data.years, self.data.usable.any(axis=1).all(axis=0)
        if len(years) < SHORTEST_PERIOD:
            raise DataError(f"Booth's period needs {SHORTEST_PERIOD} years, not {span(years)}")
        fits = []
        for first in years[has_data & (years <= years[-1] - SHORTEST_PERIOD + 1)].tolist():
            recent = self.data.select(years=(first, int(years[-1])))
            if recent.usable.any(axis=2).all():
                fits.append(Engine(recent).estimate(model.on_given_years))
        return replace(min(fits, key=_cost_of_a_line), model=model)


def _cost_of_a_line(estimate: Estimate) -> float:
    """The mean deviance with k replaced by a line, over that with k as estimated."""
    if not estimate.converged:
        return np.inf
    straight = []
    for component in estimate.components:
        assert isinstance(component, Component)
        if (index := component.index) is not None:
            line = (index[:, -1:] - index[:, :1]) * np.linspace(-0.5, 0.5, index.shape[1])
            component = replace(component, index=line + index.mean(axis=1, keepdims=True))
        straight.append(component)
    rates = to_rate(predictor(tuple(straight), estimate.rates.shape), estimate.model.link)
    # Booth's degrees of freedom stand in the same ratio for every period.
    return float(estimate.cells.deviances(rates).sum()) / max(estimate.deviance, 1e-9)


def _best_size(estimate: Estimate) -> Floats:
    from scipy.optimize import minimize_scalar

    def loss(log_size: float, rows: slice) -> float:
        sizes = np.full(len(estimate.data.sexes), np.exp(log_size))
        cells = cells_of(estimate.data, estimate.model, sizes).take(rows)
        return -float(cells.kernel(estimate.predictor[rows])[0] + cells.constant)

    sizes, top = [], np.log(MAX_SIZE)
    for rows in (slice(row, row + 1) for row in range(len(estimate.data.sexes))):
        best = minimize_scalar(loss, bounds=(-4, top), args=(rows,), method="bounded")
        # Near the Poisson the likelihood is flat, and rounding would pick the size.
        sizes.append(np.exp(best.x) if best.fun < loss(top, rows) - 0.01 else MAX_SIZE)
    return np.array(sizes)


def check_cells(data: Experience) -> None:
    if len(data.years) < MIN_YEARS:
        raise DataError(f"years {span(data.years)} are too few: a fit needs {MIN_YEARS} or more")
    lacks = "" if data.weights is None else " with weight"
    for sex, usable in zip(data.sexes, data.usable, strict=True):
        if (empty := data.ages[~usable.any(axis=1)]).size:
            raise DataError(
                f"{sex} age {empty[0]} has no exposure{lacks} in {span(data.years)}: "
                "choose ages that have data"
            )
        # An empty year in between can be interpolated; one at either end would distort the drift.
        for end in (0, -1):
            if not usable[:, end].any():
                raise DataError(
                    f"{data.years[end]} has no {sex} data{lacks}: "
                    "choose first and last years that have"
                )
