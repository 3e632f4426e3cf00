"""The central forecast, held as the numbers that give it for any horizon."""

from dataclasses import dataclass

import numpy as np

from mortcore.arrays import Floats, Ints, Mask, Surface
from mortcore.experience.experience import Experience
from mortcore.mortality.records import recorded

#: Women's rates count as above men's by the deaths of so many last years, and of so many ages.
_ORDER_YEARS, _ORDER_AGES, _ORDER_DEVIATIONS = 10, 5, 3.0


@recorded("recurrence")
@dataclass(frozen=True, eq=False)
class Recurrence:
    """A part of the forecast: state' = transition state + drift, seen through the readout."""

    readout: Floats
    transition: Floats
    drift: Floats
    state: Floats

    def changes(self, horizon: int) -> Floats:
        """In each year, by (cell, year)."""
        states = [self.state]
        for _ in range(horizon):
            states.append(self.transition @ states[-1] + self.drift)
        changes: Floats = self.readout @ np.diff(states, axis=0).T
        return changes


@recorded("old_age_join")
@dataclass(frozen=True, eq=False)
class OldAgeJoin:
    #: The log of the old-age curve by (sex, age), from the highest modelled age up.
    curve: Floats
    #: Each higher age's share of the gap to the curve at the highest modelled age.
    fade: Floats

    def closed(self, logs: Surface) -> Surface:
        gap = logs[:, -1:] - self.curve[:, :1, None]
        return np.hstack([logs, self.curve[:, 1:, None] + self.fade[:, None] * gap])


@recorded("central_path")
@dataclass(frozen=True, eq=False)
class CentralPath:
    #: Log rates by (sex, modelled age).
    jump_off: Floats
    #: What moves them: the parts of the improvement, and the excess as it fades.
    improvement: tuple[Recurrence, ...]
    excess: Recurrence
    #: A stated yearly change by modelled age, and its share of the improvement in the first years.
    #: The last share holds from then on.
    long_term: Floats
    long_term_shares: Floats
    join: OldAgeJoin
    #: The ages, modelled or not, at which the second sex's rate may not fall below the first's.
    ordered: Mask

    def log_rates(self, horizon: int) -> Surface:
        shape = (*self.jump_off.shape, horizon)
        own = np.sum([part.changes(horizon) for part in self.improvement], axis=0).reshape(shape)
        shares = self.long_term_shares.take(np.arange(horizon), mode="clip")
        changes = (1 - shares) * own + shares * self.long_term[:, None]
        changes += self.excess.changes(horizon).reshape(shape)
        return self.completed(self.jump_off[:, :, None] + np.cumsum(changes, axis=2))

    def completed(self, logs: Surface) -> Surface:
        """Closed, and with sexes that would cross held at their mean."""
        logs = self.join.closed(logs)
        crossed = self.ordered[:, None] & (logs[-1] < logs[0])
        return np.where(crossed, logs.mean(axis=0), logs)


def ordered_ages(data: Experience, ages: Ints) -> Mask:
    """All but those at which women have lately died faster than men, beyond chance."""
    if data.sexes != ("female", "male"):
        return np.zeros(len(ages), bool)
    deaths, exposure = (counts[:, :, -_ORDER_YEARS:].sum(axis=2) for counts in data.counts)
    died, share = deaths.sum(axis=0), exposure[0] / np.maximum(exposure.sum(axis=0), 1e-300)
    surplus, variance = deaths[0] - share * died, died * share * (1 - share)
    nearby = np.abs(data.ages - data.ages[:, None]) <= _ORDER_AGES // 2
    wide, wide_variance = nearby @ surplus, nearby @ variance
    crossed = (surplus > 0) & (wide > _ORDER_DEVIATIONS * np.sqrt(wide_variance))
    return ~np.isin(ages, data.ages[crossed])
