"""Central forecasts: every index projected with its noise at zero."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from mortcore.arrays import Ints, Surface, long_frame, span
from mortcore.errors import DataError, whole_number
from mortcore.fitting.components import Component, log_rates
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.parameters import owners
from mortcore.lifetables.closure import LAST_AGE, OldAgeCurves, close, fit_curves
from mortcore.lifetables.tables import RateTable
from mortcore.projection.processes import ESTIMATORS, Autoregression

JumpOff = Literal["observed", "fitted"]
MAX_HORIZON = 500


class IndexProcess(NamedTuple):
    parameter: str
    sex: str
    process: Autoregression


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Projected central death rates, on the ages of the fit."""

    estimate: Estimate
    jump_off: JumpOff
    #: The rates of the fitted years, observed or fitted as the jump-off is.
    past: Surface
    rates: Surface
    index_processes: tuple[IndexProcess, ...]

    @property
    def years(self) -> Ints:
        return self.estimate.data.years[-1:] + np.arange(1, self.rates.shape[2] + 1)

    def to_frame(self, closed: bool = False) -> pd.DataFrame:
        """Columns sex, year, age and rate. `closed` adds the ages up to 120."""
        table = self.table(closed)
        future = table.rates[:, :, -len(self.years) :]
        return long_frame(table.sexes, table.ages, self.years, rate=future)

    def reduction_factors(self, closed: bool = False) -> pd.DataFrame:
        """Each rate as a share of the jump-off rate at its age."""
        table, horizon = self.table(closed), len(self.years)
        factors = table.rates[:, :, -horizon:] / table.rates[:, :, [-horizon - 1]]
        return long_frame(table.sexes, table.ages, self.years, reduction_factor=factors)

    def sex_ratios(self) -> pd.DataFrame:
        """Columns year, age and ratio: the male rate over the female."""
        data = self.estimate.data
        if data.sexes != ("female", "male"):
            raise DataError(f"sex ratios need both sexes, not {' and '.join(data.sexes)}")
        ratios = self.rates[1:] / self.rates[:1]
        return long_frame(("",), data.ages, self.years, ratio=ratios).drop(columns="sex")

    def processes(self) -> pd.DataFrame:
        """The process chosen for each index, with its estimates."""
        return pd.DataFrame(
            {
                "parameter": parameter,
                "sex": sex,
                "process": process.label,
                "intercept": process.intercept,
                "coefficients": list(process.coefficients),
                "variance": process.variance,
            }
            for parameter, sex, process in self.index_processes
        )

    @cached_property
    def curves(self) -> OldAgeCurves:
        return fit_curves(self.estimate.data)

    def table(self, closed: bool) -> RateTable:
        """The fitted years and the forecast ones together."""
        data = self.estimate.data
        ages, rates = data.ages, np.concatenate([self.past, self.rates], axis=2)
        if closed and ages[-1] < LAST_AGE:
            all_ages = np.arange(ages[0], LAST_AGE + 1)
            # Forecast years follow the curve of the last observed one.
            curve_year = np.minimum(np.arange(rates.shape[2]), len(data.years) - 1)
            rates = close(rates, ages, self.curves.rates(all_ages)[:, :, curve_year])
            ages = all_ages
        return RateTable(data.sexes, ages, np.concatenate([data.years, self.years]), rates)

    def __repr__(self) -> str:
        return f"<Forecast: {self.estimate.spec}, {span(self.years)}, {self.jump_off} jump-off>"


def project(estimate: Estimate, horizon: int, jump_off: JumpOff) -> Forecast:
    horizon = whole_number(horizon, "horizon", 1, MAX_HORIZON)
    if jump_off not in ("observed", "fitted"):
        raise DataError(f"jump_off must be 'observed' or 'fitted', not {jump_off!r}")
    data = estimate.data
    processes: list[IndexProcess] = []
    extended = tuple(_extend(c, data.sexes, horizon, processes) for c in estimate.components)
    n_sexes, n_ages, n_years = data.deaths.shape
    logs = log_rates(extended, (n_sexes, n_ages, n_years + horizon))

    past = estimate.rates
    if jump_off == "observed":
        # A cell with no deaths would otherwise stay at zero for ever.
        past = np.where(data.counts[0] > 0, data.rates, past)
    with np.errstate(over="ignore"):
        rates = past[:, :, -1:] * np.exp(logs[:, :, n_years:] - logs[:, :, [n_years - 1]])
    if len(broken := np.argwhere(~(np.isfinite(rates) & (rates > 0)))):
        sex, age, ahead = broken[0]
        raise DataError(
            f"{estimate.spec} takes the rate of {data.sexes[sex]} age {data.ages[age]} to zero or "
            f"infinity within {ahead + 1} years: that age has too few deaths for this model"
        )
    return Forecast(estimate, jump_off, past, rates, tuple(processes))


def _extend(
    component: Component, sexes: tuple[str, ...], horizon: int, processes: list[IndexProcess]
) -> Component:
    """The component with its index `horizon` years longer. Adds to `processes` those it used."""
    index = component.term.index
    if index is None or component.index is None:
        return component
    paths = []
    for sex, values in zip(owners(index, sexes[component.rows]), component.index, strict=True):
        # Young cohorts that were left out of the fit are forecast like unborn ones.
        known = values[: len(values) - index.left_out]
        process = ESTIMATORS[index.process](known[index.left_out :])
        paths.append(np.append(known, process.project(known, horizon + index.left_out)))
        processes.append(IndexProcess(index.name, sex, process))
    return replace(component, index=np.stack(paths))
