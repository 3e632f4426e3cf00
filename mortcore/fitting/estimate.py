"""A fitted model, and how well it fits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortcore.arrays import Surface, long_frame, span
from mortcore.data.experience import Experience
from mortcore.errors import DataError
from mortcore.fitting import poisson
from mortcore.fitting.accuracy import mape
from mortcore.fitting.components import Component, log_rates
from mortcore.models.terms import Model


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    data: Experience
    model: Model
    components: tuple[Component, ...]
    loglik: float
    deviance: float
    #: Net of constraints.
    n_params: int
    #: Cells with weight.
    n_obs: int
    #: Why the fit did not converge; None if it did.
    failure: str | None

    @property
    def spec(self) -> str:
        return self.model.spec

    @property
    def converged(self) -> bool:
        return self.failure is None

    @property
    def aic(self) -> float:
        return -2 * self.loglik + 2 * self.n_params

    @property
    def bic(self) -> float:
        return -2 * self.loglik + self.n_params * math.log(self.n_obs)

    @property
    def dispersion(self) -> float:
        """Deviance per degree of freedom: one where deaths are truly Poisson."""
        if self.n_obs <= self.n_params:
            raise DataError(f"{self.spec} has no dispersion: {self.failure}")
        return self.deviance / (self.n_obs - self.n_params)

    @cached_property
    def rates(self) -> Surface:
        return np.exp(log_rates(self.components, self.data.deaths.shape))

    @property
    def mape(self) -> float:
        """Mean absolute relative error of the fitted rates, over cells with deaths."""
        return mape(self.rates, self.data.rates).value

    @property
    def mape_log(self) -> float:
        """The same for log rates."""
        return mape(self.rates, self.data.rates, logs=True).value

    def residuals(self) -> pd.DataFrame:
        """Fitted rates and standardised deviance residuals of the cells with weight."""
        data = self.data
        deaths, exposure = data.counts
        fitted = exposure * self.rates
        size = np.sqrt(poisson.cell_deviances(deaths, fitted) / max(self.dispersion, 1e-12))
        frame = long_frame(
            data.sexes,
            data.ages,
            data.years,
            fitted_rate=self.rates,
            residual=np.where(data.usable, np.sign(deaths - fitted) * size, np.nan),
        )
        return frame.dropna(ignore_index=True)

    def __repr__(self) -> str:
        state = f"BIC {self.bic:,.1f}" if self.converged else f"NOT CONVERGED ({self.failure})"
        cells = f"ages {span(self.data.ages)}, years {span(self.data.years)}"
        return f"<{type(self).__name__}: {self.spec}, {cells}, {state}>"
