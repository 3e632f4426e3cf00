"""Discounting a contract's cash flows."""

from dataclasses import dataclass

import numpy as np

from mortcore.errors import DataError, whole_number
from mortcore.pricing.annuities import Annuity
from mortcore.projection.forecast import Forecast


@dataclass(frozen=True)
class Price:
    value: float
    valuation_year: int


def needs_closure(contract: Annuity, forecast: Forecast) -> bool:
    return bool(contract.age + max(contract.years - 1, 0) > forecast.estimate.data.ages[-1])


def value(
    contract: Annuity, forecast: Forecast, interest: float, valuation_year: int | None
) -> Price:
    if not -0.5 < interest < 1:
        raise DataError(f"interest is {interest!r}: give a yearly rate, such as 0.03 for 3%")
    year = forecast.years[0] if valuation_year is None else valuation_year
    year = whole_number(year, "valuation_year")
    table = forecast.table(closed=needs_closure(contract, forecast))
    flows = contract.cash_flows(
        table.path(contract.sex, contract.age, year, contract.years, "cohort")
    )
    return Price(float(flows @ (1.0 + interest) ** -np.arange(len(flows))), year)
