"""Deaths, which may be fractional, with the distribution that a model gives them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betaln, gammaln, xlogy

from mortcore.arrays import Floats, Mask, Surface
from mortcore.experience.experience import Experience
from mortcore.fitting.components import inner_cohorts
from mortcore.fitting.links import rate_and_slope, to_predictor, to_rate
from mortcore.models.terms import Link, Model

_TINY = 1e-300
#: The negative binomial's size at which it is Poisson for any real population.
MAX_SIZE = 1e9


class Counts(NamedTuple):
    """All that Poisson deaths under the log link come to. Both are times the cell's weight."""

    deaths: Surface
    #: The deaths expected at a predictor of zero.
    due: Surface


@dataclass(frozen=True, eq=False)
class Cells(ABC):
    """A cell without weight has zero deaths and exposure."""

    deaths: Surface
    exposure: Surface
    weight: Surface
    link: Link
    #: The part of the predictor that earlier stages froze.
    base: Surface | float = 0.0

    def take(self, rows: slice, base: Surface | float = 0.0) -> Self:
        deaths, exposure, weight = self.deaths[rows], self.exposure[rows], self.weight[rows]
        return replace(self, deaths=deaths, exposure=exposure, weight=weight, base=base)

    def only(self, kept: Mask) -> Self:
        deaths, exposure = self.deaths * kept, self.exposure * kept
        return replace(self, deaths=deaths, exposure=exposure, weight=self.weight * kept)

    @cached_property
    def counts(self) -> Counts | None:
        """None for any other distribution or link."""
        return None

    def slopes(self, predictor: Surface) -> tuple[Surface, Surface]:
        """Each cell's score, and its expected information, with respect to the predictor."""
        rate, slope = rate_and_slope(predictor + self.base, self.link)
        score, information = self._slopes(rate + _TINY)
        weighted = self.weight * slope
        return weighted * score, weighted * slope * information

    def score(self, predictor: Surface) -> Surface:
        return self.slopes(predictor)[0]

    def kernel(self, predictor: Surface) -> Floats:
        """The part of each sex's log-likelihood that depends on the parameters."""
        values = self._kernel(to_rate(predictor + self.base, self.link) + _TINY)
        sums: Floats = np.einsum("ixt,ixt->i", self.weight, values)
        return sums

    def rough_guess(self) -> tuple[Surface, Surface]:
        """Each cell's own predictor, kept finite, and about how much it should count."""
        rate = np.minimum((self.deaths + 0.5) / (self.exposure + 0.5), 3.0)
        return to_predictor(rate, self.link) - self.base, self.weight * (self.deaths + 0.5)

    def deviances(self, rate: Surface) -> Surface:
        # Rounding can take a perfect fit just below zero.
        values: Surface = 2 * self.weight * (self._saturated() - self._kernel(rate + _TINY))
        return np.maximum(values, 0.0)

    def expected(self, rate: Surface) -> Surface:
        """Fitted deaths."""
        return self.exposure * rate

    @cached_property
    def observed(self) -> Surface:
        """The rates of a perfect fit; zero in cells without weight."""
        return self.deaths / (self.exposure + _TINY)

    @cached_property
    def saturated(self) -> float:
        return float(np.vdot(self.weight, self._saturated()))

    @cached_property
    def constant(self) -> float:
        return float(np.vdot(self.weight, self._constant()))

    def _saturated(self) -> Surface:
        return self._kernel(self.observed + _TINY)

    @abstractmethod
    def _kernel(self, rate: Surface) -> Surface: ...

    @abstractmethod
    def _slopes(self, rate: Surface) -> tuple[Surface, Surface]:
        """Score and information with respect to the rate."""

    @abstractmethod
    def _constant(self) -> Surface: ...


class Poisson(Cells):
    def score(self, predictor: Surface) -> Surface:
        """In few operations, since the bootstrap asks it of many replicates at every step."""
        odds = np.exp(predictor + self.base)
        rate, slope = (odds, odds) if self.link == "log" else (np.log1p(odds), odds / (1 + odds))
        score: Surface = (self.deaths / (rate + _TINY) - self.exposure) * (self.weight * slope)
        return score

    def _kernel(self, rate: Surface) -> Surface:
        return self.deaths * np.log(rate) - self.exposure * rate

    def _slopes(self, rate: Surface) -> tuple[Surface, Surface]:
        return self.deaths / rate - self.exposure, self.exposure / rate

    def _constant(self) -> Surface:
        values: Surface = self.deaths * np.log(self.exposure + _TINY) - gammaln(self.deaths + 1)
        return values


class LogPoisson(Poisson):
    """The common case, in the fewest operations."""

    @cached_property
    def counts(self) -> Counts:
        return Counts(self.weight * self.deaths, self.weight * self.exposure * np.exp(self.base))

    def slopes(self, predictor: Surface) -> tuple[Surface, Surface]:
        deaths, offset = self.counts
        fitted = offset * np.exp(predictor)
        return deaths - fitted, fitted

    def score(self, predictor: Surface) -> Surface:
        return self.slopes(predictor)[0]

    def kernel(self, predictor: Surface) -> Floats:
        deaths, offset = self.counts
        values = deaths * (predictor + self.base) - offset * np.exp(predictor)
        sums: Floats = values.sum(axis=(1, 2))
        return sums


class Binomial(Cells):
    @cached_property
    def lives(self) -> Surface:
        """The initial exposure. At the highest ages deaths can exceed it, and then all die."""
        return np.maximum(self.exposure + self.deaths / 2, self.deaths)

    @cached_property
    def observed(self) -> Surface:
        with np.errstate(divide="ignore"):
            return -np.log1p(-self.deaths / (self.lives + _TINY))

    def expected(self, rate: Surface) -> Surface:
        return -self.lives * np.expm1(-rate)

    def _kernel(self, rate: Surface) -> Surface:
        return self.deaths * np.log(-np.expm1(-rate)) - (self.lives - self.deaths) * rate

    def _slopes(self, rate: Surface) -> tuple[Surface, Surface]:
        q = -np.expm1(-rate)
        return self.deaths / q - self.lives, self.lives * (1 - q) / q

    def _saturated(self) -> Surface:
        q = self.deaths / (self.lives + _TINY)
        values: Surface = xlogy(self.deaths, q) + xlogy(self.lives - self.deaths, 1 - q)
        return values

    def _constant(self) -> Surface:
        lives, deaths = np.round(self.lives), np.round(self.deaths)
        values: Surface = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)
        return values


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Cells):
    """The variance of deaths is mean + mean^2 / size."""

    #: Axes (sex, 1, 1).
    size: Surface = field(kw_only=True)

    def take(self, rows: slice, base: Surface | float = 0.0) -> Self:
        return replace(super().take(rows, base), size=self.size[rows])

    def _kernel(self, rate: Surface) -> Surface:
        excess = np.log1p(self.exposure * rate / self.size)
        return self.deaths * np.log(rate) - (self.deaths + self.size) * excess

    def _slopes(self, rate: Surface) -> tuple[Surface, Surface]:
        shrink = self.size / (self.size + self.exposure * rate)
        return shrink * (self.deaths / rate - self.exposure), shrink * self.exposure / rate

    def _constant(self) -> Surface:
        ways = -betaln(self.size, self.deaths + 1) - np.log(self.size + self.deaths)
        values: Surface = ways + self.deaths * np.log(self.exposure / self.size + _TINY)
        return values


class LeastSquares(Poisson):
    """Squared errors of the predictor stand in for the likelihood. No deaths count as half one."""

    @cached_property
    def _target(self) -> Surface:
        lived = np.where(self.weight > 0, self.exposure, 1.0)
        rate = np.where(self.deaths > 0, self.deaths, 0.5) / lived
        return to_predictor(rate, self.link) - self.base

    def slopes(self, predictor: Surface) -> tuple[Surface, Surface]:
        return self.weight * (self._target - predictor), self.weight

    def score(self, predictor: Surface) -> Surface:
        return self.slopes(predictor)[0]

    def kernel(self, predictor: Surface) -> Floats:
        sums: Floats = -(self.weight * (self._target - predictor) ** 2).sum(axis=(1, 2)) / 2
        return sums

    def rough_guess(self) -> tuple[Surface, Surface]:
        return self._target, self.weight

    def deviances(self, rate: Surface) -> Surface:
        return self.weight * (self._target + self.base - to_predictor(rate, self.link)) ** 2


def cells_of(data: Experience, model: Model, size: Floats | None = None) -> Cells:
    """The data as the model sees them. `size`, by sex, is for the negative binomial."""
    weight: Surface = np.where(data.usable, 1.0 if data.weights is None else data.weights, 0.0)
    parts = (*data.counts, weight, model.link)
    cells: Cells
    if model.law == "negative_binomial":
        size = np.full(len(data.sexes), MAX_SIZE) if size is None else size
        cells = NegativeBinomial(*parts, size=size[:, None, None])
    elif model.law == "binomial":
        cells = Binomial(*parts)
    else:
        cells = (LogPoisson if model.link == "log" else Poisson)(*parts)
    if model.clip:
        cells = cells.only(inner_cohorts(len(data.ages), len(data.years), model.clip))
    return cells


def poisson_deviances(deaths: Surface, fitted: Surface) -> Surface:
    return Poisson(deaths, fitted, np.ones_like(fitted), "log").deviances(np.ones_like(fitted))


def quasi_deviance(deviance: float, n_obs: int) -> float:
    """Nelder and Pregibon's extended quasi-deviance, at the best dispersion of one or more."""
    dispersion = max(deviance / max(n_obs, 1), 1.0)
    return deviance / dispersion + n_obs * math.log(dispersion)
