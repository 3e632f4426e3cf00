"""Longevity bonds, forwards, swaps and options (Cairns, Blake and Dowd, 2.6, 5.4 and 6)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortcore.arrays import Floats
from mortcore.basis.basis import Basis
from mortcore.contracts.contract import Flows, OnCohort, OnIndex
from mortcore.contracts.life import ForTerm
from mortcore.errors import number, one_of, whole_number

_FEWEST_SCENARIOS = 100


def _mean(basis: Basis, values: Floats, weights: Floats) -> Floats:
    return basis.spread(values) @ weights


@dataclass(frozen=True, kw_only=True)
class _OnSurvivors(OnIndex, ForTerm):
    def __post_init__(self) -> None:
        ForTerm.__post_init__(self)
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class LongevityBond(_OnSurvivors):
    """A bond whose coupon at the end of each year is the survivor index. It repays no principal.

    The survivor index S(t) is the share of the cohort that is alive t years after the valuation.

    Args:
        age: The cohort's exact age at the valuation, in whole years from 0 to 119.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        term: In whole years, to age 120 at most.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        6.3.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> forecast = mc.fit(data, "lc").forecast()
        >>> round(mc.price(mc.LongevityBond(age=65, term=25), forecast, interest=0.03).value, 2)
        13.28
    """

    def cash_flows(self, basis: Basis) -> Flows:
        return Flows.yearly(self.survival(basis)[1:], 1)


@dataclass(frozen=True, kw_only=True)
class ZeroLongevityBond(_OnSurvivors):
    """A bond with one payment: the share of a cohort that is alive at the end of the term.

    Args:
        age: The cohort's exact age at the valuation, in whole years from 0 to 119.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        term: In whole years, to age 120 at most.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.
        kind: "A" pays that share. "B" pays it times the cash account, which is 1 with interest
            since the valuation, so that its price is the probability of survival.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        2.6.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> forecast = mc.fit(data, "lc").forecast()
        >>> bonds = [mc.ZeroLongevityBond(age=65, term=20, kind=kind) for kind in "AB"]
        >>> [round(mc.price(bond, forecast, interest=0.03).value, 3) for bond in bonds]
        [0.301, 0.543]
    """

    kind: Literal["A", "B"] = "A"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of(self.kind, "kind", ("A", "B"))

    def cash_flows(self, basis: Basis) -> Flows:
        times, amounts = Flows.yearly(self.survival(basis)[-1:], self.term)
        return Flows(times, amounts / (basis.curve.discount(times) if self.kind == "B" else 1))


@dataclass(frozen=True, kw_only=True)
class _OnStrikes(_OnSurvivors):
    """Each year's strike is the central forecast of the survivor index, times 1 + `premium`."""

    premium: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number(self.premium, "premium", -1, 10)

    def excess(self, basis: Basis) -> Floats:
        return self.survival(basis)[1:] - (1 + self.premium) * self.survival(basis.central)[1:]


@dataclass(frozen=True, kw_only=True)
class SurvivorSwap(_OnStrikes):
    """A swap that receives the survivor index each year, and pays a fixed strike.

    With S(t) the share of the cohort that is alive at time t, it pays at the end of each year::

        S(t) - (1 + premium) the central forecast of S(t)

    So its holder gains if people live longer than forecast. Its price's `par_rate` is the premium
    at which it is worth nothing.

    Args:
        age: The cohort's exact age at the valuation, in whole years from 0 to 119.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        term: In whole years, to age 120 at most.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.
        premium: The share that is added to the strike, such as 0.02 for 2%, from -1 to 10.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        6.2.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> price = mc.price(mc.SurvivorSwap(age=65, term=25, premium=0.01), paths, interest=0.03)
        >>> round(price.value, 2), round(price.quantile(0.95), 2)
        (-0.13, 0.06)
    """

    def cash_flows(self, basis: Basis) -> Flows:
        return Flows.yearly(self.excess(basis), 1)

    def par_rate(self, basis: Basis, weights: Floats) -> float:
        floating, fixed = (
            basis.curve.present_values(*Flows.yearly(self.survival(view)[1:], 1))
            for view in (basis, basis.central)
        )
        return float(_mean(basis, floating, weights) / fixed[0] - 1)


@dataclass(frozen=True, kw_only=True)
class SurvivorCap(_OnStrikes):
    """Options that pay if more people survive than forecast. Their price needs scenarios.

    With S(t) the share of the cohort that is alive at time t, it pays at the end of each year::

        max(S(t) - (1 + premium) the central forecast of S(t), 0)

    Args:
        age: The cohort's exact age at the valuation, in whole years from 0 to 119.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        term: In whole years, to age 120 at most.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.
        premium: The share that is added to the strike, such as 0.02 for 2%, from -1 to 10.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        6.7.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> round(mc.price(mc.SurvivorCap(age=65, term=25), paths, interest=0.03).value, 2)
        0.05
    """

    needs_scenarios = True

    def cash_flows(self, basis: Basis) -> Flows:
        return Flows.yearly(np.maximum(self.excess(basis), 0), 1)


@dataclass(frozen=True, kw_only=True)
class SurvivorFloor(_OnStrikes):
    """Options that pay if fewer people survive than forecast. Their price needs scenarios.

    With S(t) the share of the cohort that is alive at time t, it pays at the end of each year::

        max((1 + premium) the central forecast of S(t) - S(t), 0)

    Args:
        age: The cohort's exact age at the valuation, in whole years from 0 to 119.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        term: In whole years, to age 120 at most.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.
        premium: The share that is added to the strike, such as 0.02 for 2%, from -1 to 10.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        6.7.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> round(mc.price(mc.SurvivorFloor(age=65, term=25), paths, interest=0.03).value, 2)
        0.05
    """

    needs_scenarios = True

    def cash_flows(self, basis: Basis) -> Flows:
        return Flows.yearly(np.maximum(-self.excess(basis), 0), 1)


@dataclass(frozen=True, kw_only=True)
class QForward(OnIndex, OnCohort):
    """A forward on the probability of death at one age, in one future year.

    With m the central death rate in the term's last year, it pays at the end of that year::

        q - rate, where q = 1 - exp(-m)

    Its holder gains if mortality is higher than the fixed rate, so an annuity's provider sells it.
    Its price's `par_rate` is the fixed rate at which it is worth nothing.

    Args:
        age: The age in the term's last year, and not at the valuation.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.
        term: In whole years, from 1 to 500. At 1, it is on the valuation year's rate.
        width: How many ages, from `age` up, have their q averaged.
        rate: The fixed probability of death, from 0 to 1. None is the central forecast.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        6.5.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> price = mc.price(mc.QForward(age=75, term=10, rate=0.025), paths, interest=0.03)
        >>> round(price.par_rate, 3), round(price.value, 3)
        (0.03, 0.003)
    """

    term: int
    width: int = 1
    rate: float | None = None

    def __post_init__(self) -> None:
        OnCohort.__post_init__(self)
        super().__post_init__()
        whole_number(self.term, "term", 1, 500)
        self.check_term(self.width, "width")
        if self.rate is not None:
            number(self.rate, "rate", 0, 1)

    @property
    def years(self) -> int:
        return self.term

    def realised(self, basis: Basis) -> Floats:
        mean: Floats = basis.q(self.sex, self.age, self.width, self.term - 1).mean(axis=0)
        return mean

    def cash_flows(self, basis: Basis) -> Flows:
        fixed = self.realised(basis.central) if self.rate is None else self.rate
        return Flows.yearly((self.realised(basis) - fixed)[None], self.term)

    def par_rate(self, basis: Basis, weights: Floats) -> float:
        return float(_mean(basis, self.realised(basis), weights))


@dataclass(frozen=True, kw_only=True)
class _OnScor(_OnSurvivors):
    """On the survivor credit of the term's last year: its deaths over its survivors."""

    #: None is the central forecast.
    rate: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rate is not None:
            number(self.rate, "rate")

    def strike(self, basis: Basis) -> float:
        if self.rate is not None:
            return self.rate
        return float(np.expm1(basis.central.rates(self.sex, self.age, self.term)[-1, 0]))

    def excess(self, basis: Basis) -> Floats:
        """The realised credit less the strike, for each survivor."""
        before, after = self.survival(basis)[-2:]
        amounts: Floats = (before - (1 + self.strike(basis)) * after)[None]
        return amounts


@dataclass(frozen=True, kw_only=True)
class ForwardScor(_OnScor):
    """A forward on a year's survivor credit, which is its deaths divided by its survivors.

    Each life at the start of the term's last year pays in one. Each survivor at its end gets back 1
    + `rate`, with that year's interest. With S(t) the share of the cohort that is alive at time t,
    and T the term, that is worth at time T - 1::

        (1 + rate) S(T) - S(T - 1)

    So its holder gains if mortality is low. Its price's `par_rate` is the survivor credit offer
    rate (SCOR), at which it is worth nothing.

    Args:
        age: The cohort's exact age at the valuation, in whole years from 0 to 119.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        term: In whole years, to age 120 at most.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.
        rate: The fixed credit for each survivor, such as 0.03. None is the central forecast.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review,
        sections 5.4 and 6.6.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> round(mc.price(mc.ForwardScor(age=65, term=10), paths, interest=0.03).par_rate, 3)
        0.027
    """

    def cash_flows(self, basis: Basis) -> Flows:
        # Interest over that year is the cash account's, so the net is as good as paid at its start.
        return Flows.yearly(-self.excess(basis), self.term - 1)

    def par_rate(self, basis: Basis, weights: Floats) -> float | None:
        """None where the survivors are in so few scenarios that the ratio means nothing."""
        before, after = basis.spread(self.survival(basis)[-2:]) * weights
        if not after.sum() ** 2 > after @ after * min(_FEWEST_SCENARIOS, len(weights) / 4):
            return None
        return float(before.sum() / after.sum() - 1)


@dataclass(frozen=True, kw_only=True)
class ScorCaplet(_OnScor):
    """An option on a year's survivor credit, which is its deaths divided by its survivors.

    With S(t) the share of the cohort that is alive at time t, it pays at the end of the term T::

        S(T) max(credit - rate, 0), where credit = S(T - 1) / S(T) - 1

    So it pays if mortality is high. Its price needs scenarios.

    Args:
        age: The cohort's exact age at the valuation, in whole years from 0 to 119.
        sex: "female", "male" or "total". It may be left out where the mortality has only one.
        term: In whole years, to age 120 at most.
        settles_on: On a portfolio's mortality, whether it pays on the "reference" population's
            rates or on the "portfolio" itself.
        rate: The strike, such as 0.03. None is the central forecast of the credit.

    References:
        Cairns, Blake and Dowd (2008), Modelling and Management of Mortality Risk: A Review, section
        5.4, for the survivor credit.


    Examples:
        >>> import mortcore as mc
        >>> data = mc.synthetic_population().select((60, 89), (1990, 2019), sex="male")
        >>> paths = mc.fit(data, "lc").simulate(1000, seed=1)
        >>> round(mc.price(mc.ScorCaplet(age=65, term=10), paths, interest=0.03).value, 4)
        0.0003
    """

    needs_scenarios = True

    def cash_flows(self, basis: Basis) -> Flows:
        return Flows.yearly(np.maximum(self.excess(basis), 0), self.term)


def q_forward_rates(basis: Basis, sex: str | None, age: int, width: int) -> Floats:
    """What the q-forward of each term is settled on, as far as the years go."""
    # The first one checks the request.
    first = QForward(age=age, sex=sex, width=width, term=1)
    first.realised(basis := first.settled(basis))
    terms = max(int(basis.mortality.years[-1]) - basis.year + 1, 1)
    row, ages, years = basis.mortality.axes.cells(sex, age, basis.year, width, "period")
    later = years[0] + np.arange(terms)
    each = (basis.mortality.paths.rates(basis.view, row, x + 0 * later, later) for x in ages)
    return sum((-np.expm1(-rates) for rates in each), np.zeros(1)) / width
