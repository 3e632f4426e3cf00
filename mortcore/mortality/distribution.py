"""The distribution of a quantity over scenarios, and where its variance comes from."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import betainc, betaincinv, ndtri

from mortcore.arrays import Floats, Ints
from mortcore.errors import DataError, number

PROBABILITIES = (0.005, 0.025, 0.05, 0.5, 0.95, 0.975, 0.995)
#: How the caution of a quantile starts.
FEW_PATHS = "the quantile at"
_FEWEST_BEYOND, _FEWEST_TO_RESAMPLE = 20, 5
#: A range this small, beside the values, is rounding.
_CERTAIN = 1e-12


def checked_probability(probability: object) -> float:
    value = number(probability, "a probability", 0, 1)
    if value in (0, 1):
        raise DataError(f"a probability must be above 0 and below 1, not {probability!r}")
    return value


def checked_probabilities(probabilities: object) -> list[float]:
    if isinstance(probabilities, str) or not isinstance(probabilities, Collection):
        raise DataError(f"probabilities must be a list, such as [0.05, 0.95]: {probabilities!r}")
    return [checked_probability(probability) for probability in probabilities]


@dataclass(frozen=True, eq=False)
class Distribution:
    """Scenarios are the last axis, and any number of quantities come before it."""

    values: Floats
    #: Gives each scenario's value with its shocks at zero.
    calm: Callable[[], Floats]
    #: They sum to one.
    weights: Floats
    #: The position of each scenario's model among the models.
    models: Ints

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None) -> "Distribution":
        """With no sources of variance to tell apart."""
        shares = np.ones(values.shape[-1]) if weights is None else weights
        return cls(
            values, lambda: 0 * values, shares / shares.sum(), np.zeros(len(shares), np.int64)
        )

    @classmethod
    def together(cls, each: Sequence["Distribution"]) -> "Distribution":
        """Of quantities on the same scenarios and weights, which are quicker to summarise so."""
        values, first = np.array([own.values for own in each]), each[0]
        return cls(values, lambda: np.array([o.calm() for o in each]), first.weights, first.models)

    @cached_property
    def mean(self) -> Floats:
        return self.values @ self.weights

    @cached_property
    def variance(self) -> Floats:
        return (self.values - self.mean[..., None]) ** 2 @ self.weights

    def quantile(self, probability: float) -> Floats:
        """The lowest value that is not exceeded with this probability: the value at risk."""
        ordered, reached = self._sorted
        least = checked_probability(probability) - 1e-10
        if reached.ndim == 1:
            return ordered[..., reached.searchsorted(least)].copy()
        return np.take_along_axis(ordered, (reached < least).sum(-1, keepdims=True), -1)[..., 0]

    def tail_mean(self, probability: float) -> Floats:
        """The mean of the quantiles above this probability: the tail value at risk."""
        threshold = self.quantile(probability)
        excess = np.maximum(self.values - threshold[..., None], 0) @ self.weights
        return threshold + excess / (1 - probability)

    def quantile_error(self, probability: float) -> Floats:
        """The quantile's standard error over resamples, in Maritz and Jarrett's closed form."""
        (ordered, reached), n = self._sorted, self._effective + 1
        if probability not in self._chances:
            shapes = probability * n, (1 - probability) * n
            self._chances[probability] = (
                _even_chances(*shapes, len(reached))
                if self._is_even
                else _chances(*shapes, reached)
            )
        chances = self._chances[probability]
        gaps = ordered - np.vecdot(ordered, chances)[..., None]
        error: Floats = np.sqrt(np.maximum(np.vecdot(gaps**2, chances), 0))
        if self._beyond(probability) > _FEWEST_TO_RESAMPLE - 1e-6:
            return error
        # No resample goes beyond the highest scenario, so it is at least a normal sample's.
        density = np.exp(-(ndtri(probability) ** 2) / 2) / np.sqrt(2 * np.pi)
        normal = np.sqrt(self.variance * probability * (1 - probability) / (n - 1)) / density
        return np.asarray(np.maximum(error, normal))

    def caution(self, probability: float) -> str | None:
        """If few scenarios lie beyond that quantile. Of several quantities, it gives the mean."""
        if not self._is_thin(probability):
            return None
        if np.ptp(self.values, axis=-1).max() <= _CERTAIN * np.abs(self.values).max():
            return None
        distance = np.abs(self.quantile(probability) - self.mean).mean()
        return self._few_paths(probability, self.quantile_error(probability).mean(), distance)

    def cautions(self, probability: float) -> list[str | None]:
        """The same for each of a list of quantities."""
        if not self._is_thin(probability):
            return [None] * len(self.values)
        is_certain = np.ptp(self.values, axis=1) <= _CERTAIN * np.abs(self.values).max(axis=1)
        distances = np.abs(self.quantile(probability) - self.mean)
        each = zip(is_certain, self.quantile_error(probability), distances, strict=True)
        return [None if sure else self._few_paths(probability, *own) for sure, *own in each]

    def _is_thin(self, probability: float) -> bool:
        return self._beyond(checked_probability(probability)) <= _FEWEST_BEYOND - 1e-6

    def _beyond(self, probability: float) -> float:
        return min(probability, 1 - probability) * self._effective

    def _few_paths(self, probability: float, error: float, distance: float) -> str:
        share = f" ({error / distance:.0%} of its distance from the mean)" if distance else ""
        return (
            f"{FEW_PATHS} {probability:g} rests on about {self._beyond(probability):.2g} of "
            f"{len(self.weights):,} scenarios, and has a standard error of "
            f"{float(f'{error:.2g}'):,g}{share}: use more"
        )

    @cached_property
    def _chances(self) -> dict[float, Floats]:
        return {}

    @cached_property
    def _effective(self) -> float:
        return float(1 / (self.weights @ self.weights))

    def variances(self) -> dict[str, Floats]:
        """Process, parameter and model error, which sum to the variance.

        Model error is the variance between the models' means. The rest is shared in the ratio of
        the variances, within models, of the central values and of the shocks' effect on them.
        """
        calm = self.calm()
        parameter, process = (self._within(values) for values in (calm, self.values - calm))
        within = self._within(self.values)
        share = parameter / np.maximum(parameter + process, 1e-300)
        return {
            "process": within * (1 - share),
            "parameter": within * share,
            "model": np.maximum(self.variance - within, 0) * (len(self._by_model) > 1),
        }

    def summary(self, probabilities: Sequence[float] = PROBABILITIES) -> dict[str, Floats]:
        """Columns for a table. The quantile at 0.995 is named p99_5."""
        quantiles = {
            f"p{100 * p:g}".replace(".", "_"): self.quantile(p)
            for p in checked_probabilities(probabilities)
        }
        parts = {f"{name}_variance": values for name, values in self.variances().items()}
        return {"mean": self.mean, "std": np.sqrt(self.variance), **quantiles, **parts}

    @cached_property
    def _is_even(self) -> bool:
        return not np.ptp(self.weights) > 1e-12 * self.weights.max()

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats]:
        """The values in order, and the weight up to and including each."""
        if self._is_even:
            return np.sort(self.values), _even_steps(len(self.weights))
        order = np.argsort(self.values)
        return np.take_along_axis(self.values, order, -1), self.weights[order].cumsum(axis=-1)

    @cached_property
    def _by_model(self) -> list[Ints | slice]:
        """The positions of each one's scenarios."""
        if (self.models == self.models[0]).all():
            return [slice(None)]
        return [np.flatnonzero(self.models == model) for model in np.unique(self.models)]

    def _within(self, values: Floats) -> Floats:
        total = np.zeros(values.shape[:-1])
        for own in self._by_model:
            weights, part = self.weights[own], values[..., own]
            if share := weights.sum():
                # Measured from one of them, equal values have a variance of exactly zero.
                part = np.subtract(part, part[..., :1], dtype=float)
                part -= (part @ weights / share)[..., None]
                total += np.square(part, out=part) @ weights
        return total


def _chances(a: float, b: float, reached: Floats) -> Floats:
    """A beta variable's probability up to each of `reached`, from the one before."""
    # Its distribution function is slow, and all but zero at most of them.
    below, matters = np.zeros(reached.shape), ~(reached < _negligible_below(a, b))
    below[matters] = betainc(a, b, np.minimum(reached[matters], 1))
    return np.diff(below, prepend=0)


def _even_steps(n: int) -> Floats:
    return np.arange(1, n + 1) / n


@lru_cache(2)
def _even_chances(a: float, b: float, n: int) -> Floats:
    return _chances(a, b, _even_steps(n))


@lru_cache(64)
def _negligible_below(a: float, b: float) -> float:
    return float(betaincinv(a, b, 1e-40))
