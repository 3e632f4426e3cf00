"""What `mortcore.toml` may hold, with the defaults."""

from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from mortcore.lifetables.closure import LAST_AGE
from mortcore.models.catalogue import CATALOGUE, family
from mortcore.pricing.annuities import Annuity

DEFAULT_FIRST_YEAR = 1970
_T = TypeVar("_T")


def _range(pair: list[int]) -> list[int]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise ValueError(f"expected [first, last] with first below last, not {pair}")
    return pair


def _distinct(values: list[_T]) -> list[_T]:
    for position, value in enumerate(values):
        if value in values[:position]:
            raise ValueError(f"{value!r} is listed twice")
    return values


def _catalogue_order(names: list[str]) -> list[str]:
    for name in names:
        family(name)
    return [name for name in CATALOGUE if name in names]


Age = Annotated[int, Field(ge=0, le=LAST_AGE)]
Year = Annotated[int, Field(ge=1000, le=2300)]
Interest = Annotated[float, Field(gt=-0.5, lt=1)]
Ages = Annotated[list[Age], AfterValidator(_distinct)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class FitSettings(Section):
    ages: Annotated[list[Age], AfterValidator(_range)] = [0, 89]
    years: Annotated[list[Year], AfterValidator(_range)] | None = None
    models: Annotated[list[str], Field(min_length=1), AfterValidator(_catalogue_order)] = list(
        CATALOGUE
    )
    max_factors: Annotated[int, Field(ge=0, le=12)] = 6


class ForecastSettings(Section):
    horizon: Annotated[int, Field(ge=1, le=200)] = 50
    jump_off: Literal["observed", "fitted"] = "observed"


class LifeTableSettings(Section):
    ages: Ages = [0, 65]
    cohort_ages: Ages = [65]


class BacktestSettings(Section):
    origins: Annotated[list[Year], AfterValidator(_distinct)] = [1994, 1999, 2004, 2009, 2014]
    horizon: Annotated[int, Field(ge=1)] | None = None


class ContractSettings(Section):
    name: Annotated[str, Field(min_length=1)]
    type: Literal["annuity"] = "annuity"
    age: Annotated[int, Field(ge=0, lt=LAST_AGE)]
    term: Annotated[int, Field(ge=1)] | None = None
    timing: Literal["arrears", "advance"] = "arrears"
    sex: Literal["female", "male", "total"] | None = None
    interest: Interest | None = None

    def contract(self, sex: str | None = None) -> Annuity:
        return Annuity(age=self.age, term=self.term, timing=self.timing, sex=sex)


class PricingSettings(Section):
    #: Filled in with the year in which the home folder was made, so that it never moves unasked.
    valuation_year: Year
    interest: Interest = 0.03
    contracts: list[ContractSettings] = [
        ContractSettings(name="annuity_65", age=65),
        ContractSettings(name="annuity_65_term_25", age=65, term=25),
    ]

    @model_validator(mode="after")
    def _names_differ(self) -> "PricingSettings":
        _distinct([contract.name for contract in self.contracts])
        return self


class Settings(Section):
    """The settings in force for one population."""

    fit: FitSettings = FitSettings()
    forecast: ForecastSettings = ForecastSettings()
    life_tables: LifeTableSettings = LifeTableSettings()
    backtest: BacktestSettings = BacktestSettings()
    pricing: PricingSettings
