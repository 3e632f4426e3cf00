"""The risk of annuities: to a provider, to annuitants who share it, and in closed form."""

from collections.abc import Iterator

import pandas as pd

from assets.steps.forecasts import FORECASTS, model_forecasts
from assets.steps.memory import forget
from assets.steps.methods import METHODS
from assets.steps.posterior import POSTERIOR
from assets.steps.scenarios import BOOTSTRAP, SCENARIOS, SHARED, portfolio_scenarios
from assets.steps.step import Inputs, Result, Step, stacked
from assets.steps.valuations import basis_for, joined
from mortcore.contracts.life import Annuity
from mortcore.contracts.sharing import VariableAnnuity
from mortcore.mortality.scenarios import Scenarios
from mortcore.valuation.comonotonic import Comonotonic, has_closed_form
from mortcore.valuation.portfolio_risk import benefit_frame, portfolio_risk


def _portfolios(
    inputs: Inputs, name: str, paths: Scenarios, result: Result
) -> Iterator[pd.DataFrame]:
    own, pricing = inputs.settings.portfolio, inputs.settings.pricing
    annuities = [e.name for e in pricing.contracts if isinstance(e.contract, Annuity)]
    for entry in map(pricing.entry, annuities[:1] if own.contracts is None else own.contracts):
        with result.attempt(
            f"no portfolio risk of {entry.name}", name, "warning" if own.contracts else "info"
        ):
            for sex, contract in entry.by_sex(paths.sexes).items():
                basis, seed = basis_for(pricing, entry, paths), inputs.seed("portfolio")
                table = portfolio_risk(
                    contract, basis, own.lives, pricing.probability, seed, inputs.kept
                )
                caution = joined([*paths.cautions, *basis.cautions])
                yield table.assign(model=name, contract=entry.name, sex=sex, caution=caution)


def _benefits(
    inputs: Inputs, name: str, paths: Scenarios, result: Result
) -> Iterator[pd.DataFrame]:
    pricing = inputs.settings.pricing
    for entry in pricing.contracts:
        with result.attempt(f"no benefits of {entry.name}", name, "info"):
            for sex, contract in entry.by_sex(paths.sexes).items():
                if isinstance(contract, VariableAnnuity):
                    table = benefit_frame(contract, basis_for(pricing, entry, paths))
                    yield table.assign(model=name, contract=entry.name, sex=sex)


def _comonotonic(inputs: Inputs, result: Result) -> Iterator[pd.DataFrame]:
    pricing = inputs.settings.pricing
    for forecast in model_forecasts(inputs, only="lc").values():
        for entry in (entry for entry in pricing.contracts if has_closed_form(entry.contract)):
            interest, year = pricing.interest_of(entry), pricing.valuation_year
            for sex, contract in entry.by_sex(forecast.sexes).items():
                with result.attempt("no comonotonic quantiles", "lc", "info"):
                    closed = Comonotonic(forecast)
                    table = closed.annuity(contract, interest=interest, valuation_year=year)
                    yield table.assign(model="lc", contract=entry.name, sex=sex)


def _risk(inputs: Inputs) -> Result:
    result = Result()
    sets = portfolio_scenarios(inputs, result).items()
    result.tables = {
        "portfolio_risk": stacked([f for s in sets for f in _portfolios(inputs, *s, result)]),
        "benefits": stacked([f for s in sets for f in _benefits(inputs, *s, result)]),
        "comonotonic_prices": stacked(list(_comonotonic(inputs, result))),
    }
    forget(inputs, SHARED)
    if len(table := result.tables["portfolio_risk"]):
        shown = ["contract", "model", "sex", "lives", "mean", "value_at_risk", "tail_value_at_risk"]
        result.metadata["dependent lives"] = table.query("assumption == 'dependent'")[shown]
    return result


RISK = Step(
    "risk",
    "pricing",
    "Value at risk of portfolios of annuities, the benefits of those that share the risk, and "
    "Lee-Carter's comonotonic quantiles.",
    after=(FORECASTS.name, BOOTSTRAP.name, SCENARIOS.name, POSTERIOR.name, *METHODS),
    settings=("portfolio", lambda s: {"pricing": s.pricing.record("probability")}),
    run=_risk,
)
