"""The contracts in the settings, valued on one forecast or set of scenarios."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from assets.settings.pricing import ContractSettings, PricingSettings
from assets.settings.sections import Settings
from assets.steps.step import Result
from mortcore.arrays import Floats
from mortcore.basis.basis import Basis
from mortcore.basis.discounting import ZeroCurve, curve_of
from mortcore.contracts.contract import OnIndex
from mortcore.contracts.life import JointAnnuity
from mortcore.errors import DataError
from mortcore.mortality.distribution import FEW_PATHS, Distribution
from mortcore.mortality.scenarios import Scenarios
from mortcore.valuation.measures import Measure
from mortcore.valuation.prices import Price, Valuation, basis_of


def basis_for(pricing: PricingSettings, entry: ContractSettings, source: Scenarios) -> Basis:
    return basis_of(source, pricing.interest_of(entry), pricing.valuation_year)


def joined(cautions: Iterable[str | None]) -> str | None:
    """For a column of cautions."""
    return "; ".join(dict.fromkeys(filter(None, cautions))) or None


def split_cautions(column: object) -> tuple[list[str], list[str]]:
    """Those of a price itself, and those of its value at risk alone."""
    parts = column.split("; ") if isinstance(column, str) else []
    rough = [part for part in parts if part.startswith(FEW_PATHS)]
    return [part for part in parts if part not in rough], rough


def _spreads(prices: list[Price], probability: float, error: str) -> list[dict[str, Any]]:
    """Each one's columns, with the caution of its value at risk."""
    own = Distribution.together([price.distribution for price in prices])
    if error == "process":
        # Without their shocks the scenarios are all alike, and need not be valued.
        own = replace(own, calm=partial(np.zeros, own.values.shape))
    columns = {key: values.tolist() for key, values in own.summary().items() if key != "mean"} | {
        "mc_error": [price.mc_error for price in prices],
        "probability": [probability] * len(prices),
        "value_at_risk": own.quantile(probability).tolist(),
        "tail_value_at_risk": own.tail_mean(probability).tolist(),
        "value_at_risk_error": own.quantile_error(probability).tolist(),
        "caution": own.cautions(probability),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@cache
def _no_spread() -> dict[str, Any]:
    """The same columns, for a central forecast."""
    certain = Price(0.0, 0, None, 0.0, Distribution.of(np.zeros(1)))
    return dict.fromkeys(_spreads([certain], 0.5, "none")[0], np.nan) | {"caution": None}


class Valuations:
    def __init__(
        self,
        settings: Settings,
        name: str,
        error: str,
        source: Scenarios,
        cautions: Iterable[str],
        result: Result,
    ) -> None:
        """Why a contract is left out is noted in `result`."""
        self.pricing, self.name, self.error, self.source = settings.pricing, name, error, source
        self.labels, self._cautions = {"model": name, "error": error}, list(cautions)
        self.basis = basis_of(source, 0.0, self.pricing.valuation_year)
        #: By contract and sex.
        self.valuations: dict[str, dict[str, Valuation]] = {}
        chosen = "contracts" in self.pricing.model_fields_set
        for entry in self.pricing.contracts:
            contract = entry.contract
            if contract.needs_scenarios and error == "none":
                continue
            if contract.lowest_age < source.ages[0]:
                result.inform(
                    f"{entry.name} is not priced on models that start at age {source.ages[0]}"
                )
            elif isinstance(contract, JointAnnuity) and len(source.sexes) < 2:
                result.inform(f"{entry.name} is not priced: it needs both sexes")
            else:
                basis = replace(self.basis, curve=curve_of(self.pricing.interest_of(entry)))
                with result.attempt(
                    f"{entry.name} is not priced", name, "warning" if chosen else "info"
                ):
                    self.valuations[entry.name] = {
                        sex: Valuation(own, basis)
                        for sex, own in entry.by_sex(source.sexes).items()
                    }

    def values(self, contract: str, sex: str | None, several: bool) -> Floats:
        """With `several` and no sex, those of one contract for each sex, summed."""
        by_sex = self.valuations[contract]
        if sex is None and (several or len(by_sex) == 1):
            total: Floats = np.sum([valuation.values for valuation in by_sex.values()], axis=0)
            return total
        if sex not in by_sex:
            raise DataError(
                f"{contract} is priced for {' and '.join(by_sex)}: give its price one such sex"
            )
        return by_sex[sex].values

    def _settlement(self, entry: ContractSettings) -> str:
        is_unsaid = isinstance(entry.contract, OnIndex) and "settles_on" not in entry.in_words
        is_portfolio = self.source.index(None) is not self.source
        return ", settles_on reference" * (is_unsaid and is_portfolio)

    def rows(self, label: str, measure: Measure | None = None) -> Iterator[dict[str, Any]]:
        """For the table of prices."""
        probability, cautions = self.pricing.probability, list(self._cautions)
        if measure and measure.caution:
            cautions.append(measure.caution)
        each = [(n, *own) for n, by_sex in self.valuations.items() for own in by_sex.items()]
        prices = [valuation.price(measure) for *_, valuation in each]
        is_spread = prices and self.error != "none"
        spreads = (
            _spreads(prices, probability, self.error) if is_spread else [_no_spread()] * len(prices)
        )
        for (name, sex, valuation), price, spread in zip(each, prices, spreads, strict=True):
            interest = self.pricing.interest_of(entry := self.pricing.entry(name))
            yield {
                "contract": name,
                **self.labels,
                "sex": sex,
                "measure": label,
                "valuation_year": price.valuation_year,
                "value": price.value,
                "par_rate": np.nan if price.par_rate is None else price.par_rate,
                **spread,
                "interest": np.nan if isinstance(interest, ZeroCurve) else interest,
                "terms": entry.in_words + self._settlement(entry),
                "caution": joined([*cautions, *valuation.cautions, spread["caution"]]),
            }
