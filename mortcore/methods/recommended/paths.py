"""The recommended forecast's errors, and the scenarios that they give about its central path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortcore.arrays import Floats, Ints, Surface, row_by_row
from mortcore.methods.recommended.central import CentralPath
from mortcore.methods.recommended.model import LinearSystem
from mortcore.methods.recommended.products import Patchwork
from mortcore.mortality.paths import Axes, Paths, Sample, View
from mortcore.mortality.records import recorded
from mortcore.timeseries.draws import normals


@recorded("forecast_errors")
@dataclass(frozen=True, eq=False)
class ForecastErrors:
    """Of log rates. An age above the modelled ones has the highest one's, and the closure's."""

    system: LinearSystem
    #: The root of the jump-off state's covariance.
    root: Floats
    #: What the system's shock is multiplied by in each year that follows the last.
    aftershock: float
    #: What errors are multiplied by, by (sex, modelled age).
    width: Floats
    #: The standard deviation of the closure's error, at every age.
    closure: Floats

    def spread(self, horizon: int) -> Surface:
        """Their standard deviation."""
        system, variances = self.system, []
        covariance = self.root @ self.root.T
        noise, shock = (root @ root.T for root in (system.noise, system.shock))
        for step in range(1, horizon + 1):
            covariance = system.advanced(system.advanced(covariance).T)
            covariance += noise + self.aftershock ** (2 * step) * shock
            variances.append(np.vecdot(system.log_rates(covariance), system.readout))
        spread = np.sqrt(np.array(variances) + (system.passing**2).sum(axis=1)).T
        spread = self.width[:, :, None] * spread.reshape(*self.width.shape, -1)
        modelled = spread.take(np.arange(len(self.closure)), axis=1, mode="clip")
        whole: Surface = np.hypot(modelled, self.closure[:, None])
        return whole

    def drawn(self, seed: tuple[int, ...], n: int, horizon: int, shocks: bool) -> Iterator[Floats]:
        """Each year's by (cell, scenario), without the closure's."""

        def draws(root: Floats, *key: int) -> Floats:
            values: Floats = normals([*seed, *key], 1, root.shape[1], n)[0]
            return values

        system, state = self.system, self.root @ draws(self.root, 0, 0)
        roots = np.c_[system.noise, system.shock]
        moves = Patchwork(roots)
        for step in range(1, horizon + 1):
            state = system.advanced(state)
            if shocks:
                news = draws(roots, 1, step)
                news[system.noise.shape[1] :] *= self.aftershock**step
                state += moves @ news
            errors = system.log_rates(state)
            if shocks:
                errors += system.passing @ draws(system.passing, 2, step)
            errors *= self.width.reshape(-1, 1)
            yield errors


@recorded("recommended_paths")
@dataclass(frozen=True, eq=False)
class RecommendedPaths(Paths):
    axes: Axes
    name: str
    past: Surface
    central_path: CentralPath
    errors: ForecastErrors
    n: int
    seed: tuple[int, ...]

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        return Sample.alike(self.name, self.n)

    def until(self, year: int) -> "RecommendedPaths":
        return replace(self, axes=self.axes.until(year))

    @row_by_row()
    def rates(self, view: View, row: int, ages: Ints, years: Ints) -> Floats:
        ages, steps = ages - self.axes.ages[0], years - self.axes.jump_off_year
        central: Floats = self._central[row, ages, years - self.axes.years[0], None]
        if view == "central":
            return central
        modelled, n_ages = (
            self._shocked if view == "shocked" else self._calm,
            self.errors.width.shape[1],
        )
        errors = modelled[np.maximum(steps, 1) - 1, row * n_ages + np.minimum(ages, n_ages - 1)]
        rates: Floats = errors.astype(float)
        closed = self.errors.closure[ages] != 0
        rates[closed] += self.errors.closure[ages[closed], None] * self._closure_draws
        rates[steps <= 0] = 0.0
        np.exp(rates, out=rates)
        rates *= central
        return rates

    @property
    def _horizon(self) -> int:
        return int(self.axes.years[-1]) - self.axes.jump_off_year

    @cached_property
    def _central(self) -> Surface:
        future = np.exp(self.central_path.log_rates(self._horizon))
        return np.concatenate([self.past, future[:, : len(self.axes.ages)]], axis=2)

    @cached_property
    def _closure_draws(self) -> Floats:
        draws: Floats = normals([*self.seed, 3, 0], 1, 1, self.n)[0]
        return draws

    @cached_property
    def _calm(self) -> Floats:
        return self._errors(shocks=False)

    @cached_property
    def _shocked(self) -> Floats:
        return self._errors(shocks=True)

    def _errors(self, shocks: bool) -> Floats:
        """By (step, cell, scenario). Many scenarios are large, so single precision."""
        errors = np.empty((self._horizon, self.errors.width.size, self.n), "f")
        for step, own in enumerate(self.errors.drawn(self.seed, self.n, self._horizon, shocks)):
            errors[step] = own
        return errors
