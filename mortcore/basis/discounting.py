"""Interest: a flat rate, or a curve of zero-coupon rates. It is independent of mortality."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from mortcore.arrays import Floats
from mortcore.basis.smith_wilson import MOST_ALPHA, SmithWilson, least_alpha
from mortcore.errors import DataError, number, warn_unused
from mortcore.plots.notebook import Outline, Shown

_HIGHEST_USUAL = 0.15
#: In years, as in EIOPA's curves.
_LONGEST_EXTRAPOLATED = 150


@dataclass(frozen=True, repr=False)
class ZeroCurve(Shown):
    """Zero-coupon interest rates by maturity, to give as `interest`. `mc.read_curve` makes one.

    They are compounded yearly. Forward rates are level between the maturities, and after the last.

    Examples:
        >>> import pandas as pd
        >>> import mortcore as mc
        >>> rates = pd.DataFrame({"maturity": [1, 5, 10, 20], "rate": [0.021, 0.023, 0.025, 0.027]})
        >>> mc.read_curve(rates).extrapolated(ufr=0.033)
        <ZeroCurve: 150 rate(s), 2.100% at maturity 1 to 3.197% at maturity 150>
    """

    maturities: tuple[float, ...]
    rates: tuple[float, ...]
    #: What the reader of its file should be told.
    cautions: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def _logs(self) -> tuple[Floats, Floats, float]:
        """The knots, the log of what a unit grows to by each, and the last forward rate."""
        knots = np.array([0.0, *self.maturities])
        logs = knots * np.log1p([0.0, *self.rates])
        return knots, logs, (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])

    def discount(self, times: Floats) -> Floats:
        knots, logs, last = self._logs
        factors: Floats = np.exp(
            -np.interp(times, knots, logs) - last * np.maximum(times - knots[-1], 0)
        )
        return factors

    def present_values(self, times: Floats, amounts: Floats) -> Floats:
        """Of amounts by (time, scenario)."""
        return self.discount(times) @ amounts

    def extrapolated(
        self,
        ufr: float,
        *,
        last_liquid_point: float | None = None,
        alpha: float | None = None,
        convergence_point: float | None = None,
    ) -> "ZeroCurve":
        """Carry the curve on to 150 years by Smith and Wilson's method, as EIOPA does.

        Args:
            ufr: The ultimate forward rate, compounded yearly, such as 0.033 for 3.3%.
            last_liquid_point: One of the curve's maturities, in years. The rates up to it are kept,
                and later ones replaced. None keeps all.
            alpha: The speed at which the forward rate tends to `ufr`, from 0.001 to 1. None follows
                EIOPA's rule: the least from 0.05 that brings it within 0.0001 of its limit at the
                convergence point.
            convergence_point: In years from the valuation. None is 40 years after the last liquid
                point, and 60 at least.

        Returns:
            A new `ZeroCurve`, with a rate for every whole year.
        """
        ufr = number(ufr, "ufr (3.3% is 0.033)", -0.05, _HIGHEST_USUAL)
        last = self.maturities[-1]
        if last_liquid_point is not None:
            last = number(last_liquid_point, "last_liquid_point")
        if last not in self.maturities:
            nearest = min(self.maturities, key=lambda maturity: abs(maturity - last))
            raise DataError(
                f"last_liquid_point is {last:g}: give one of the curve's maturities, such as "
                f"{nearest:g}"
            )
        if last >= _LONGEST_EXTRAPOLATED:
            raise DataError(
                f"the rates to {last:g} years leave nothing to extrapolate: give an earlier "
                "last_liquid_point"
            )
        count = self.maturities.index(last) + 1
        liquid = np.array(self.maturities[:count], float), np.array(self.rates[:count], float)
        point = max(last + 40, 60.0)
        if convergence_point is not None:
            point = number(convergence_point, "convergence_point", last + 1)
            warn_unused("alpha is given", convergence_point=alpha is not None)
        if alpha is None:
            alpha = least_alpha(*liquid, ufr, point)
        curve = SmithWilson(*liquid, ufr, number(alpha, "alpha", 0.001, MOST_ALPHA))
        times = np.union1d(liquid[0], np.arange(1.0, _LONGEST_EXTRAPOLATED + 1))
        rates = curve.spot_rates(times)
        return ZeroCurve(tuple(times.tolist()), tuple(rates.tolist()), self.cautions)

    @property
    def warnings(self) -> list[str]:
        """Its reader's cautions, and that of a rate so high as to be a likely slip."""
        slip = (
            f"interest of {100 * max(self.rates):.4g}% a year is unusually high: a rate is a "
            "share, so 3% is 0.03"
        )
        return [*self.cautions, *[slip] * (max(self.rates) > _HIGHEST_USUAL)]

    def _outline(self) -> Outline:
        table = pd.DataFrame({"maturity": self.maturities, "rate": self.rates})
        return Outline("Zero-coupon rates", table, cautions=self.warnings)

    def __repr__(self) -> str:
        ends = (f"{self.rates[i]:.3%} at maturity {self.maturities[i]:g}" for i in (0, -1))
        return f"<ZeroCurve: {len(self.rates):,} rate(s), {' to '.join(dict.fromkeys(ends))}>"


Interest = float | ZeroCurve


def curve_of(interest: Interest) -> ZeroCurve:
    if isinstance(interest, ZeroCurve):
        return interest
    if (
        not isinstance(interest, Real)
        or isinstance(interest, bool)
        or not -0.5 < float(interest) < 1
    ):
        raise DataError(f"interest is {interest!r}: give a yearly rate, such as 0.03 for 3%")
    return ZeroCurve((1.0,), (float(interest),))
