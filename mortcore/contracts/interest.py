"""Interest: a flat rate, or a curve of zero-coupon rates. It is independent of mortality."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from mortcore.arrays import Floats
from mortcore.data.hints import Decimal
from mortcore.data.lists import Listed, Listing
from mortcore.errors import DataError

# A larger figure without a percent sign is far more likely a percentage than a rate.
_LOWEST_PLAIN_RATE, _HIGHEST_PLAIN_RATE = -0.03, 0.25
_PERCENT = re.compile(r"(?<![\d\s])\s*%|per ?cent|pct", re.IGNORECASE)
_HIGHEST_FORWARD = 0.7
_LONGEST = 200


@dataclass(frozen=True)
class ZeroCurve:
    """Yearly compounded, by maturity. Forward rates are level in between, and after the last."""

    maturities: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def read(
        cls,
        source: Listed,
        columns: Mapping[str, str] | None = None,
        decimal: Decimal | None = None,
    ) -> "ZeroCurve":
        listing = Listing.read(source, ["maturity", "rate"], (), columns, decimal)
        maturities, (rates, percent) = listing.numbers("maturity")[0], listing.numbers("rate")
        in_range = (maturities >= 0) & (maturities <= _LONGEST)
        listing.require("maturity", in_range, f"years from now, from 0 to {_LONGEST}")
        listing.require("maturity", ~pd.Index(maturities).duplicated(), "none to be repeated")
        if _PERCENT.search(f"{listing.heading('rate')} {listing.title}") and not percent.all():
            # A spreadsheet stores a cell that shows 3% as 0.03, whatever its heading.
            is_clear = np.abs(rates[~percent]).max() >= _HIGHEST_PLAIN_RATE
            listing.require("rate", percent | is_clear, "a % sign on each rate, or none above them")
            rates, percent = np.where(percent, rates, rates / 100), np.ones_like(percent)
        usual = np.abs(rates) < np.where(percent, 0.5, _HIGHEST_PLAIN_RATE)
        usual &= percent | (rates > _LOWEST_PLAIN_RATE)
        listing.require("rate", usual, "a rate such as 0.03 or 3%")
        order = np.argsort(maturities)[np.sort(maturities) > 0]
        if not order.size:
            raise DataError(f"{listing.grid.name}: no maturity is above zero")
        knots = np.append(0.0, maturities[order])
        forwards = np.zeros(len(rates))
        forwards[order] = np.diff(knots * np.log1p(np.append(0.0, rates[order]))) / np.diff(knots)
        listing.require(
            "rate",
            np.abs(forwards) <= _HIGHEST_FORWARD,
            "one that implies no forward rate beyond 100% from the maturity before it",
        )
        return cls(tuple(maturities[order].tolist()), tuple(rates[order].tolist()))

    def discount(self, times: Floats) -> Floats:
        knots = np.array([0.0, *self.maturities])
        logs = knots * np.log1p([0.0, *self.rates])
        last = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        factors: Floats = np.exp(
            -np.interp(times, knots, logs) - last * np.maximum(times - knots[-1], 0)
        )
        return factors


Interest = float | ZeroCurve


def curve_of(interest: Interest) -> ZeroCurve:
    if isinstance(interest, ZeroCurve):
        return interest
    if not isinstance(interest, Real) or not -0.5 < float(interest) < 1:
        raise DataError(f"interest is {interest!r}: give a yearly rate, such as 0.03 for 3%")
    return ZeroCurve((1.0,), (float(interest),))
