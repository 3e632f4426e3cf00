"""The recommended forecast, with its intervals and scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortcore.arrays import Mask, Surface
from mortcore.experience.cautions import PANDEMIC_START, data_cautions
from mortcore.experience.experience import Experience
from mortcore.experience.shocks import Shocks
from mortcore.keeping import NOTHING_KEPT, Kept
from mortcore.methods.projection.forecast import lee_carter
from mortcore.methods.recommended import resuming
from mortcore.methods.recommended.cells import modelled_cells
from mortcore.methods.recommended.choices import HIGHEST_AGE, RecommendedOptions
from mortcore.methods.recommended.constants import CONSTANTS, Constants
from mortcore.methods.recommended.filtering import Filter
from mortcore.methods.recommended.jump_off import JumpOff
from mortcore.methods.recommended.model import state_model
from mortcore.methods.recommended.paths import RecommendedPaths
from mortcore.methods.recommended.peers import OLDER_AGES, closing, opposite_pull, peer_cautions
from mortcore.mortality.closure import OldAgeCurves, fit_curves
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.life_tables import RateTable
from mortcore.mortality.projection import Projection
from mortcore.mortality.scenarios import Scenarios
from mortcore.timeseries.draws import entropy

#: An excess of this share of deaths is large enough for its fate to be a judgement worth naming.
_NOTABLE_EXCESS = 0.03


@dataclass(frozen=True, eq=False)
class Recommended(Projection):
    seed: int
    shocks: Shocks
    options: RecommendedOptions
    peers: Sequence[Experience] = ()
    constants: Constants = CONSTANTS
    kept: Kept = NOTHING_KEPT
    title = "Recommended"

    @cached_property
    def _cells(self) -> Experience:
        return modelled_cells(self.data, self.options.highest_age or HIGHEST_AGE)

    @property
    def _shocked(self) -> Mask:
        return self.shocks.among(self.data.years)

    @cached_property
    def _filtered(self) -> tuple[JumpOff, Surface]:
        """With each year's log rates, as estimated from the data up to it."""
        cells = self._cells
        model = state_model(cells.ages, len(cells.sexes), self.constants)
        own = Filter(model, cells, self._shocked, self.peers, self.constants)
        states, found = resuming.run(own, self.kept)
        logs = [model.system.log_rates(state).reshape(cells.deaths.shape[:2]) for state in states]
        lasting = self.shocks.weight * bool(self._shocked.any())
        return JumpOff(model, found, cells, self.constants, self.options, lasting), np.dstack(logs)

    @property
    def jump_off(self) -> JumpOff:
        return self._filtered[0]

    def _whole(self, horizon: int) -> RateTable:
        central, data = self.jump_off.central, self.data
        logs = np.dstack([central.completed(self._filtered[1]), central.log_rates(horizon)])
        years = data.years[0] + np.arange(logs.shape[2])
        return RateTable(data.sexes, self.jump_off.ages, years, np.exp(logs))

    def _selected(self, cells: Surface) -> Surface:
        """The data's ages. Any above the last of a life table have that one's values."""
        return cells.take(np.arange(len(self.data.ages)), axis=1, mode="clip")

    def table(self, horizon: int) -> RateTable:
        whole = self._whole(horizon)
        return replace(whole, ages=self.data.ages, rates=self._selected(whole.rates))

    def closed(self, table: RateTable) -> RateTable:
        if len(self.jump_off.ages) == len(self._cells.ages):
            # It raises the error that says why these ages cannot be closed.
            fit_curves(self._cells)
        return self._whole(len(table.years) - len(self.data.years))

    def spread(self, horizon: int) -> Surface:
        return self._selected(self.closed_spread(horizon))

    def closed_spread(self, horizon: int) -> Surface:
        return self.jump_off.errors.spread(horizon)

    @property
    def curves(self) -> OldAgeCurves:
        return self.jump_off.curves

    @property
    def highest_modelled_age(self) -> int:
        return int(self._cells.ages[-1])

    def simulate(self, forecast: Forecast, n: int, seed: int | None) -> Scenarios:
        """With process and parameter error, and the closure's."""
        (axes, past), own = forecast.written_past, self.jump_off
        sequence = np.random.SeedSequence(self.seed if seed is None else entropy(seed))
        words = tuple(sequence.generate_state(4).tolist())
        paths = RecommendedPaths(axes, self.label, past, own.central, own.errors, n, words)
        return Scenarios(paths, forecast.cautions)

    def cautions(self, forecast: Forecast) -> Iterator[str]:
        for caution in data_cautions(self.data):
            if not (PANDEMIC_START in caution and self._shocked[-1]):
                yield caution
        yield from peer_cautions(self._cells, self.peers, self._shocked)
        own = self.jump_off
        due = self._cells.counts[1][:, :, -1] * np.exp(own.log_rates)
        older, model = due * (self._cells.ages >= OLDER_AGES), own.model
        if self.peers and older.any():
            weights = older.ravel() @ model.system.readout[:, model.level] / older.sum()
            change = closing(model.splines, len(due), self.constants)
            yield from opposite_pull(own.found.peer_gap, change, weights)
        excess = due.sum() / (due * np.exp(-own.excess)).sum() - 1
        if self._shocked[-1] or abs(excess) >= _NOTABLE_EXCESS:
            yield "the data end in a shock year: " * bool(self._shocked[-1]) + (
                f"mortality in {self.data.years[-1]} is {abs(excess):.0%} "
                f"{'above' if excess > 0 else 'below'} its trend. The forecast takes "
                f"{own.lasting:.0%} of that to last, and the rest to fall by "
                f"{own.excess_decay:.0%} a year, as shock_weight and excess_decay set"
            )

    def separate_sexes(self) -> Projection | None:
        return lee_carter(self.shocks.treated(self.data) if not self.shocks.weight else self.data)
