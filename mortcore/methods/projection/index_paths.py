"""One model's scenarios, held as parameters and a seed. Rates are worked out when asked for.

Arrays have the scenario as their last axis, of length one where all scenarios are alike.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortcore.arrays import Floats, Ints, Surface, row_by_row
from mortcore.methods.projection.exponentials import outer_exponential
from mortcore.methods.projection.index_dynamics import CACHED, IndexDynamics, onto
from mortcore.models.terms import Link
from mortcore.mortality.records import recorded
from mortcore.timeseries.draws import normals, uniforms

#: From so many ages and scenarios on, a polynomial is faster than an exponential for each.
_MANY_AGES, _MANY_SCENARIOS = 15, 2000


@recorded("index_effect")
@dataclass(frozen=True, eq=False)
class Effect:
    """What one index adds to one sex's predictor."""

    row: int
    by_cohort: bool
    #: Axes (age, scenario).
    age: Floats
    #: The estimated values from the last fitted year on, or from the cohort then oldest.
    history: Floats
    #: Which of the groups of indices it is in, and its position there.
    group: int
    position: int


@recorded("index_paths")
@dataclass(frozen=True, eq=False)
class IndexPaths:
    name: str
    link: Link
    #: Whether the jump-off scales q, and not the rate.
    moves_q: bool
    #: Axes (sex, age, scenario), like `jump`.
    level: Floats
    #: The jump-off over the model's value in the last fitted year.
    jump: Floats
    effects: tuple[Effect, ...]
    dynamics: tuple[IndexDynamics, ...]
    #: Each scenario's number.
    numbers: Ints
    #: Entropy for the shocks.
    seed: tuple[int, ...]
    horizon: int
    # Only a path that is absurd already gets this far, and it must stay finite.
    predictor_range: tuple[float, float] = (-200.0, 50.0)
    highest_q: float = 1 - 1e-12

    def rates(self, row: int, ages: Ints, steps: Ints, central: bool = False) -> Floats:
        """At cells given by the positions of their ages, and by years after the last fitted."""
        values = self._predictors(row, ages, steps, central)
        np.exp(values, out=values)
        if self.moves_q:
            values /= 1 + values
            q = onto(np.multiply, values, self.jump[row, ages])
            np.negative(np.minimum(q, self.highest_q, out=q), out=q)
            return np.negative(np.log1p(q, out=q), out=q)
        if self.link == "logit":
            np.log1p(values, out=values)
        return onto(np.multiply, values, self.jump[row, ages])

    def log_rates(self, row: int, ages: Ints, steps: Ints, central: bool = False) -> Floats:
        if self.link != "log":
            rates = self.rates(row, ages, steps, central)
            np.log(rates, out=rates)
            return rates
        return onto(np.add, self._predictors(row, ages, steps, central), self._log_jump[row, ages])

    def surfaces(self, ages: Ints, steps: Ints) -> Floats:
        """The shocked rates by (sex, age, step, scenario)."""
        # A year at a time, so that the memory is filled in order.
        rates = np.empty((len(self.level), len(steps), len(ages), len(self.numbers)))
        is_large = len(ages) >= _MANY_AGES and len(self.numbers) >= _MANY_SCENARIOS
        for row, surface in enumerate(rates):
            terms = self._terms(row, False)
            if is_large and [own.by_cohort for own, _ in terms] == [False] and self._is_linear:
                ((effect, index),) = terms
                level = (self.level + self._log_jump)[row, ages, 0]
                for step, year in zip(steps, surface, strict=True):
                    outer_exponential(level, effect.age[ages, 0], index[step], year)
                continue
            size = max(CACHED // surface[0].size, 1)
            for first in range(0, len(steps), size):
                own = steps[first : first + size]
                found = self.rates(row, np.tile(ages, len(own)), np.repeat(own, len(ages)))
                surface[first : first + size] = found.reshape(len(own), len(ages), -1)
        return rates.swapaxes(1, 2)

    @row_by_row()
    def log_spread(self) -> Surface | None:
        """The standard deviation of each log rate, if the indices' covariance alone gives it."""
        if not self._is_linear:
            return None
        n_sexes, n_ages, _ = self.level.shape
        ages, steps = np.arange(n_ages)[:, None], np.arange(1, self.horizon + 1)
        variances = np.zeros((n_sexes, n_ages, self.horizon))
        for row, variance in enumerate(variances):
            terms = [
                (
                    effect.age,
                    self._places(effect, ages, steps),
                    index - index.mean(1, keepdims=True),
                )
                for effect, index in self._terms(row, False)
            ]
            for j, (age, places, strays) in enumerate(terms):
                for other_age, other_places, other_strays in terms[: j + 1]:
                    products = (strays @ other_strays.T)[places, other_places]
                    variance += (1 if other_strays is strays else 2) * age * other_age * products
        spread: Surface = np.sqrt(np.maximum(variances, 0) / (len(self.numbers) - 1))
        return spread

    def _predictors(self, row: int, ages: Ints, steps: Ints, central: bool) -> Floats:
        values: Floats = self.level[row, ages]
        terms = self._terms(row, central)
        if self._is_one_fit and steps.ndim == 1 and len(steps) > 1 and (steps == steps[0]).all():
            # In one year, all the terms in years are one product of matrices.
            yearly = [(own, index) for own, index in terms if not own.by_cohort]
            if (width := max((index.shape[1] for _, index in yearly), default=1)) > 1:
                indices = np.ones((len(yearly) + 1, width))
                for place, (_, index) in enumerate(yearly, 1):
                    indices[place] = index[steps[0]]
                loadings = np.hstack([values, *(own.age[ages] for own, _ in yearly)])
                values = np.einsum("ck,ks->cs", loadings, indices)
                terms = [(own, index) for own, index in terms if own.by_cohort]
        # The arrays are large, so each step writes over the last.
        for effect, index in terms:
            term = _rows(index, self._places(effect, ages, steps)) * effect.age[ages]
            values = onto(np.add, term, values)
        if central or not self._is_within_range:
            values.clip(*self.predictor_range, out=values)
        return values

    def _places(self, effect: Effect, ages: Ints, steps: Ints) -> Ints:
        """Of those cells in the effect's index."""
        return steps + (self.level.shape[1] - 1 - ages) if effect.by_cohort else steps

    def _terms(self, row: int, central: bool) -> list[tuple[Effect, Floats]]:
        """The effects on one sex, each with its index by (place, scenario)."""
        both = zip(self.effects, self._central if central else self._shocked, strict=True)
        return [(effect, index) for effect, index in both if effect.row == row]

    @cached_property
    def _log_jump(self) -> Floats:
        logs: Floats = np.log(self.jump)
        return logs

    @cached_property
    def _is_within_range(self) -> bool:
        """Whether no shocked predictor can reach either end of its range."""
        reach = np.abs(self.level).max(axis=(1, 2))
        for effect, index in zip(self.effects, self._shocked, strict=True):
            reach[effect.row] += np.abs(effect.age).max() * max(index.max(), -index.min())
        return bool(reach.max() < min(-self.predictor_range[0], self.predictor_range[1]))

    @property
    def _is_linear(self) -> bool:
        """Whether the shocked log rates are the same sum of the indices in every scenario."""
        alike = self._is_one_fit and self.jump.shape[-1] == 1
        return self.link == "log" and alike and self._is_within_range

    @cached_property
    def _is_one_fit(self) -> bool:
        """Whether the scenarios share their level and age functions, as a bootstrap's do not."""
        return all(own.shape[-1] == 1 for own in (self.level, *(e.age for e in self.effects)))

    @cached_property
    def _central(self) -> list[Floats]:
        return self._joined(shocked=False)

    @cached_property
    def _shocked(self) -> list[Floats]:
        return self._joined(shocked=True)

    def _joined(self, shocked: bool) -> list[Floats]:
        """Each effect's history and future. Many scenarios are large, so copies are avoided."""
        joined: dict[int, Floats] = {}
        for group, own in enumerate(self.dynamics):
            effects = {j: effect for j, effect in enumerate(self.effects) if effect.group == group}
            spare = max((len(effect.history) for effect in effects.values()), default=0)
            shocks = self._shocks(group) if shocked else None
            paths, filled = own.paths(shocks, own.lead + self.horizon, spare), set()
            del shocks
            for j, effect in effects.items():
                past, index = effect.history, paths[effect.position, spare - len(effect.history) :]
                is_taken = effect.position in filled and (index[: len(past)] != past).any()
                if is_taken or past.shape[1] > index.shape[1]:
                    index = np.repeat(index, max(past.shape[1] // index.shape[1], 1), axis=1)
                index[: len(past)], joined[j] = past, index
                filled.add(effect.position)
        return [joined[j] for j in range(len(self.effects))]

    def _shocks(self, position: int) -> Floats:
        own, n = self.dynamics[position], len(self.numbers)
        shape = own.lead + self.horizon, len(own.chance), n
        shocks = normals([*self.seed, position, 0], *shape, "f")
        if (own.chance < 1).any():
            strikes = uniforms([*self.seed, position, 1], *shape) <= own.chance
            shocks = shocks * (strikes / np.sqrt(np.maximum(own.chance, 1e-300)))
        return shocks


def _rows(values: Floats, places: Ints) -> Floats:
    """Without a copy where they are evenly spaced, as along a year or a cohort."""
    own = places.tolist()
    if places.ndim != 1 or len(own) < 2 or min(own) < 0 or max(own) >= len(values):
        return values[places]
    first, gap = own[0], own[1] - own[0]
    if not gap:
        return values[first : first + 1] if own.count(first) == len(own) else values[places]
    is_even = own == list(range(first, first + gap * len(own), gap))
    return values[first::gap][: len(own)] if is_even else values[places]
