"""Out-of-sample errors of each model."""

from functools import cache, partial
from itertools import product

from assets.settings.fit import AgeRange
from assets.steps.data import EXPERIENCE
from assets.steps.fits import chosen_cells, experience
from assets.steps.method_inputs import method_inputs, options_used, peer_facts
from assets.steps.step import Inputs, Part, Result, Step, labelled
from mortcore.evaluation.annuities import annuity_frame
from mortcore.evaluation.backtest import Split
from mortcore.evaluation.errors import error_frame, log_spread, trial_paths
from mortcore.evaluation.refits import Refits
from mortcore.experience.experience import Experience
from mortcore.fitting.engine import unsuitable
from mortcore.methods.registry import Options, fitting, standalone


def _backtest(inputs: Inputs) -> Result:
    data, settings, fit = experience(inputs), inputs.settings, inputs.settings.fit

    @cache
    def cells(age_range: AgeRange) -> Experience:
        return chosen_cells(data, fit, age_range)

    @cache
    def split(chosen: Experience, origin: int) -> Split:
        return Split.at(chosen, origin, settings.backtest.horizon, fit.shocks)

    result, tested, refits = Result(), [], Refits(inputs.kept)
    # The cells say which years are fitted.
    how = fit.model_dump(exclude={"years", "models"})
    for method in settings.forecast.methods:
        with result.attempt("skipped", method.name, "info"):
            tested.append((method, *method_inputs(inputs, method)))
    for name in fit.names:
        if not unsuitable((specs := fit.specs(name))[0], data):
            assumed = settings.forecast.assumed(name, settings.scenarios.drift_uncertainty)
            options = Options(specs=specs, criterion=fit.rule, assumed=assumed)
            with result.attempt("skipped", name, "info"):
                chosen = cells("old_ages" if fit.is_old_age(name) else "ages")
                tested.append(
                    (refits.keeping(fitting(name, fit.family(name)), how), chosen, options)
                )
    frames, details, annuities = (list[Part]() for _ in range(3))
    for origin, (method, chosen, options) in product(settings.backtest.origins, tested):
        with result.attempt("skipped", name := method.name, "info"):
            halves = split(chosen, origin)
            with result.attempt(f"skipped: origin {origin} for {name}", name, "info"):
                forecast = halves.forecast(method, options)
                labels, paths = {"model": name, "spec": forecast.label}, trial_paths(forecast)
                frames.append((halves.score(forecast), labels))
                spread = log_spread(forecast, paths)
                details.append((error_frame(halves, forecast, spread), labels))
                annuities.append((annuity_frame(halves, forecast, paths), labels))
    result.tables["backtest_errors"] = labelled(details)
    result.tables["backtest_annuities"] = labelled(annuities)
    scores = result.tables["backtests"] = labelled(frames)
    if frames and (scores["metric"] == "mape_rate").any():
        rates = scores[scores["metric"] == "mape_rate"].drop_duplicates(
            ["model", "origin"], keep="last"
        )
        rows = ["first_age", "last_age", "model"]
        by_origin = rates.pivot(index=rows, columns="origin", values="value") * 100
        result.metadata["MAPE of rates, %"] = by_origin.reset_index()
    return result


BACKTESTS = Step(
    "backtests",
    "projections",
    "Forecast errors after each origin, with the spec selected again on the years up to it.",
    # Not after the selections: those have seen the test years.
    after=(EXPERIENCE.name,),
    settings=(
        "fit",
        "backtest",
        "scenarios.drift_uncertainty",
        lambda s: {"forecast": s.forecast.model_dump(exclude={"horizon", "options"})},
        *(partial(options_used, method) for method in standalone().values()),
    ),
    facts=peer_facts,
    run=_backtest,
)
