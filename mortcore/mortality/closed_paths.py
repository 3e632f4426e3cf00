"""Paths of the modelled ages, joined to the past and to the old-age curve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mortcore.arrays import Floats, Ints, Surface, row_by_row
from mortcore.mortality.paths import Axes, Paths, Sample, View
from mortcore.mortality.records import recorded


class ModelledPaths(Protocol):
    """A recorded dataclass, of the modelled ages and the forecast years alone."""

    @property
    def numbers(self) -> Ints:
        """Each scenario's number."""

    @property
    def horizon(self) -> int: ...

    def rates(self, row: int, ages: Ints, steps: Ints, central: bool = False) -> Floats:
        """At cells given by the positions of their ages, and by years after the jump-off."""


@runtime_checkable
class WithShortcuts(Protocol):
    """Modelled paths that have quicker ways to these than through `rates`."""

    def log_rates(self, row: int, ages: Ints, steps: Ints, central: bool = False) -> Floats: ...

    def surfaces(self, ages: Ints, steps: Ints) -> Floats:
        """The shocked rates by (sex, age, step, scenario)."""


@recorded("closed_paths")
@dataclass(frozen=True, eq=False)
class ClosedPaths(Paths):
    axes: Axes
    name: str
    past: Surface
    #: The jump-off year's old-age curve, by (sex, age); empty if there is none.
    curve: Floats
    #: The positions of the ages at which it meets a path, and each higher age's share of the gap.
    joining: Ints
    fade: Floats
    central_path: ModelledPaths
    modelled: ModelledPaths

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        return Sample.alike(self.name, len(self.modelled.numbers))

    def until(self, year: int) -> "ClosedPaths":
        both: tuple[Any, Any] = self.central_path, self.modelled
        central, modelled = (replace(p, horizon=year - self.axes.jump_off_year) for p in both)
        return replace(self, axes=self.axes.until(year), central_path=central, modelled=modelled)

    @row_by_row()
    def surfaces(self, ages: Ints, years: Ints) -> Floats:
        axes, own = self.axes, self.modelled
        is_modelled = ages.max() <= axes.highest_modelled_age and years.min() > axes.jump_off_year
        if is_modelled and isinstance(own, WithShortcuts):
            return own.surfaces(ages - axes.ages[0], years - axes.jump_off_year)
        return super().surfaces(ages, years)

    @row_by_row()
    def rates(self, view: View, row: int, ages: Ints, years: Ints) -> Floats:
        axes, calm = self.axes, view != "shocked"
        own = self.central_path if view == "central" else self.modelled
        ages, top = ages - axes.ages[0], axes.highest_modelled_age - axes.ages[0] + 1
        steps = years - axes.jump_off_year
        future, above = steps > 0, (steps > 0) & (ages >= top)
        if future.all() and not above.any():
            return own.rates(row, ages, steps, calm)
        inside = future & ~above
        modelled = own.rates(row, ages[inside], steps[inside], calm)
        rates = np.empty((len(ages), modelled.shape[1]))
        rates[inside] = modelled
        rates[~future] = self.past[row, ages[~future], years[~future] - axes.years[0], None]
        if not above.any():
            return rates
        # At the highest ages the move has faded away, and all scenarios are on the curve.
        moved = above & (self.fade[np.maximum(ages - top, 0), 0] != 0)
        rates[above & ~moved] = self.curve[row, ages[above & ~moved], None]
        if moved.any():
            distinct, places = np.unique(steps[moved], return_inverse=True)
            gaps = self._gaps(own, row, distinct, calm)
            moves = (gaps if len(distinct) == 1 else gaps[places]) * self.fade[ages[moved] - top]
            np.exp(moves, out=moves)
            rates[moved] = np.multiply(moves, self.curve[row, ages[moved], None], out=moves)
        return rates

    def _gaps(self, own: ModelledPaths, row: int, steps: Ints, calm: bool) -> Floats:
        """The mean log rate at the joining ages, less the curve's, by (step, scenario)."""
        total: Floats = -np.log(self.curve[row, self.joining]).sum()
        quick = getattr(own, "log_rates", None)
        for age in self.joining:
            cells = row, age + 0 * steps, steps, calm
            logs = quick(*cells) if quick else np.log(own.rates(*cells))
            total = np.add(logs, total, out=logs)
        return total / len(self.joining)
