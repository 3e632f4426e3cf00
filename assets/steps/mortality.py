"""A population's forecasts, for the steps that use them. They are quicker to make than to store."""

from dataclasses import replace

from assets.steps.fits import experience, fitted_years
from assets.steps.forecasts import last_forecast_year, model_forecasts, remembered_forecast
from assets.steps.method_inputs import method_inputs
from assets.steps.step import Inputs, Result
from mortcore.errors import DataError
from mortcore.experience.weights import weighted
from mortcore.methods.portfolio import relation
from mortcore.methods.registry import Method
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.scenarios import Scenarios


def method_forecast(inputs: Inputs, method: Method, result: Result | None = None) -> Forecast:
    noted = method_inputs(inputs, method, result) if result else None

    def make() -> Forecast:
        data, options = noted or method_inputs(inputs, method)
        options = replace(options, seed=inputs.seed(method.name), kept=inputs.kept)
        return method.forecast(data, last_forecast_year(inputs) - int(data.years[-1]), options)

    return remembered_forecast(inputs, method.name, ["experience"], make)


def portfolio(inputs: Inputs) -> tuple[relation.Relation, Scenarios]:
    """Its relation, and the reference's scenarios."""
    assert inputs.reference
    data = fitted_years(experience(inputs), inputs.settings.fit)
    data = weighted(data, inputs.settings.fit.cell_weights(data))
    own = relation.related(data, inputs.reference.experience(), inputs.settings.reference.form)
    return own, inputs.reference.scenarios(last_forecast_year(inputs))


def forecasts_of(inputs: Inputs, only: str | None = None) -> dict[str, Forecast]:
    """By name. The step that owns a forecast has said why, if it fails."""
    if inputs.reference:
        own, national = portfolio(inputs)
        return {relation.NAME: own.forecast(national, inputs.seed(relation.NAME))}
    found = {}
    for method in inputs.settings.forecast.methods:
        if only in (None, method.name):
            with Result().attempt(""):
                found[method.name] = method_forecast(inputs, method)
    return found if only in found else found | model_forecasts(inputs, only=only)


def headline_forecast(inputs: Inputs) -> tuple[str, Forecast]:
    """A portfolio's own; a headline method's; or else that of the best fit that has one."""
    if inputs.reference:
        return relation.NAME, forecasts_of(inputs)[relation.NAME]
    for method in inputs.settings.forecast.methods:
        if method.is_headline and (found := forecasts_of(inputs, method.name)):
            return method.name, found[method.name]
    if not (found := model_forecasts(inputs)):
        raise DataError("no model has a forecast")
    return next(iter(found.items()))
