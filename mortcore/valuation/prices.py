"""A contract's present value in each scenario, and its price under a measure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortcore.arrays import Floats
from mortcore.basis.basis import Basis
from mortcore.basis.discounting import Interest, curve_of
from mortcore.contracts.contract import Contract
from mortcore.errors import DataError, brief, warn, whole_number
from mortcore.mortality.distribution import Distribution
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.parameter_draws import NOT_MIXED
from mortcore.mortality.scenarios import Scenarios
from mortcore.mortality.worlds import world_of
from mortcore.plots.notebook import Outline, Shown
from mortcore.valuation.measures import Measure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Price(Shown):
    """A contract's present value, with its distribution over scenarios. `mc.price` makes one.

    Values are in the units of the contract's payments. A central forecast is one scenario, with no
    spread. Each scenario's value is that expected on its rates, without chance among the lives,
    unless the contract draws deaths of its own.

    Attributes:
        value: The mean over the scenarios, under the measure.
        valuation_year: The valuation is on 1 January of this year.
        par_rate: Of a forward, the fixed rate at which it would be worth nothing; of a swap, that
            premium. Otherwise None.
        mc_error: The standard error of `value`, from the number of scenarios.
        std: The standard deviation over the scenarios.
        values: An array of the present value in each scenario.
        variances: A dict of the variance from "process", "parameter" and "model" error. They sum to
            the square of `std`.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        2.5, for the measures.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> price = mc.price(mc.Annuity(age=65), paths, interest=0.03)
        >>> round(price.value, 2), round(price.std, 2), round(price.tail_value_at_risk(0.95), 2)
        (14.05, 0.17, 14.4)
    """

    value: float
    valuation_year: int
    par_rate: float | None
    mc_error: float
    distribution: Distribution = field(compare=False)
    #: Equal for two prices whose scenarios go together, one by one.
    world: object = field(default=None, compare=False)

    @property
    def std(self) -> float:
        return float(np.sqrt(self.distribution.variance))

    @property
    def values(self) -> Floats:
        """The present value in each scenario."""
        return self.distribution.values

    @property
    def variances(self) -> dict[str, float]:
        """Of process, parameter and model error."""
        return {name: float(part) for name, part in self.distribution.variances().items()}

    def quantile(self, probability: float) -> float:
        """The present value that is not exceeded with this probability: the value at risk.

        It includes the mean. There is a warning if under 20 scenarios lie beyond it.

        Args:
            probability: Above 0 and below 1, such as 0.995.

        Returns:
            The lowest such value among the scenarios, under the measure.
        """
        warn([self.distribution.caution(probability)])
        return float(self.distribution.quantile(probability))

    def tail_value_at_risk(self, probability: float) -> float:
        """The mean present value in the tail above a quantile.

        There is a warning if under 20 scenarios lie beyond the quantile.

        Args:
            probability: That of the quantile, above 0 and below 1. At 0.99, the tail is the highest
                1%.

        Returns:
            That mean, under the measure. The price's own `value` is not taken off.
        """
        warn([self.distribution.caution(probability)])
        return float(self.distribution.tail_mean(probability))

    def to_frame(self) -> pd.DataFrame:
        """The scenarios' present values as a table.

        Returns:
            A DataFrame with the columns scenario, from 0; weight, its probability under the
            measure; and value.
        """
        columns = {"weight": self.distribution.weights, "value": self.values}
        return pd.DataFrame(columns).reset_index(names="scenario")

    def plot(self) -> "Figure":
        """Draw the distribution of the present value, with its mean and its 99.5% quantile.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.

        Raises:
            DataError: If the price is on a central forecast.
        """
        marks = {"mean": self.value, "99.5% quantile": self.quantile(0.995)}
        named = {f"{name}: {_shown(value)}": value for name, value in marks.items()}
        return price_figure({f"{len(self.values):,} scenarios": self}, named)

    def _outline(self) -> Outline:
        if len(self.values) == 1:
            return Outline()
        facts = {"std": _shown(self.std), "mc_error": _shown(self.mc_error)}
        return Outline("to_frame()", self.to_frame(), facts)

    def __repr__(self) -> str:
        parts = [f"{_shown(self.value)} on 1 January {self.valuation_year}"]
        if len(self.values) > 1:
            lower, upper = (_shown(float(self.distribution.quantile(p))) for p in (0.025, 0.975))
            parts.append(f"95% interval {lower} to {upper}")
        if self.par_rate is not None:
            parts.append(f"par rate {self.par_rate:.4%}")
        return f"<Price: {', '.join(parts)}>"


def _shown(value: float) -> str:
    return f"{value:z,.{0 if abs(value) >= 10_000 else 4 if abs(value) >= 0.1 else 6}f}"


def price_figure(prices: Mapping[str, Price], marks: Mapping[str, float] | None = None) -> "Figure":
    from mortcore.plots.prices import distributions

    if any(len(price.values) < 2 for price in prices.values()):
        raise DataError(
            "a price on a central forecast has no distribution to draw: price it on scenarios, "
            "such as fit.simulate()"
        )
    values = {name: price.to_frame() for name, price in prices.items()}
    return distributions(values, marks or {}).figure()


def basis_of(
    source: object, interest: Interest, valuation_year: int | None, contracts: Iterable[object] = ()
) -> Basis:
    """With the forecast or scenarios carried on as far as those contracts need."""
    if not isinstance(source, Forecast | Scenarios):
        raise DataError(
            f"a price needs a forecast or scenarios, such as fit.forecast(), not {brief(source)}"
        )
    year = source.years[0] if valuation_year is None else valuation_year
    year, last = whole_number(year, "valuation_year"), source.years[-1]
    spans = [contract.years for contract in contracts if isinstance(contract, Contract)]
    longer, curve = source.through(year + max(spans, default=1) - 1), curve_of(interest)
    cautions = curve.warnings
    if year > last:
        cautions.append(f"valuation_year is {year}, beyond the horizon asked for, which is {last}")
    if longer is not source:
        cautions += [own for own in longer.cautions if own not in source.cautions]
    if isinstance(source, Scenarios):
        # Other cautions were given with the scenarios. This one voids every price.
        cautions += [own for own in source.cautions if NOT_MIXED in own]
    scenarios = longer.central if isinstance(longer, Forecast) else longer
    return Basis(scenarios, year, curve, cautions=cautions)


class Valuation:
    """Cash flows do not depend on the measure, so one of these serves them all."""

    def __init__(self, contract: Contract, basis: Basis) -> None:
        if not isinstance(contract, Contract):
            raise DataError(f"{brief(contract)} is no contract, such as mc.Annuity(age=65)")
        if contract.needs_scenarios and basis.mortality.is_central:
            raise DataError(
                f"a central forecast cannot value a {type(contract).__name__}, whose worth lies in "
                "the spread of outcomes: use scenarios, such as fit.simulate()"
            )
        said = [*basis.curve.warnings, *contract.cautions]
        self._contract, self._world = contract, world_of(basis.mortality)
        self._basis = contract.settled(replace(basis, cautions=said))
        self.values = self._present_values(self._basis)
        self.cautions = tuple(dict.fromkeys(said))
        basis.cautions.extend(self.cautions)

    @cached_property
    def _calm(self) -> Floats:
        return self._present_values(replace(self._basis, view="calm"))

    def _present_values(self, basis: Basis) -> Floats:
        return basis.spread(basis.curve.present_values(*self._contract.cash_flows(basis)))

    def price(self, measure: Measure | None = None) -> Price:
        basis, weights = self._basis, measure_weights(measure, self._basis)
        distribution = Distribution(
            self.values, lambda: self._calm, weights, basis.mortality.origins
        )
        noise = self.values - distribution.mean
        if measure and len(quoted := measure.quoted):
            # What moves with the quoted contracts is pinned by their prices, and is no error.
            controls, root = (quoted - (quoted @ weights)[:, None]).T, np.sqrt(weights)
            scaled = controls / (np.abs(controls).max(axis=0) + 1e-300)
            noise = noise - scaled @ np.linalg.lstsq(scaled * root[:, None], noise * root)[0]
        return Price(
            float(distribution.mean),
            basis.year,
            self._contract.par_rate(basis, weights),
            float(np.linalg.norm(weights * noise)),
            distribution,
            self._world,
        )


def measure_weights(measure: Measure | None, basis: Basis) -> Floats:
    """None is the real world."""
    if measure is None:
        return basis.mortality.weights
    if not isinstance(measure, Measure) or measure.identity is not basis.mortality.identity:
        raise DataError("a measure serves only the scenarios that calibrate or distort was given")
    return measure.weights
