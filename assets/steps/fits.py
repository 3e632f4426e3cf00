"""Fitting each model's grid of specs."""

from functools import partial

import pandas as pd

from assets.settings.fit import AgeRange, FitSettings
from assets.settings.sections import DEFAULT_FIRST_YEAR
from assets.steps.data import EXPERIENCE
from assets.steps.memory import remembered
from assets.steps.step import Inputs, Result, Step, stacked
from mortcore.errors import DataError
from mortcore.experience.experience import Experience
from mortcore.experience.weights import weighted
from mortcore.fitting import selection
from mortcore.fitting.engine import Engine, unsuitable
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.parameters import parameter_frame
from mortcore.methods.shocks import softened
from mortcore.models.catalogue import CATALOGUE


def experience(inputs: Inputs) -> Experience:
    def make() -> Experience:
        return Experience.from_frame(inputs.table("experience"))

    return remembered(inputs, "cells", ["experience"], make)


def fitted_years(data: Experience, fit: FitSettings) -> Experience:
    first, last = fit.years or (DEFAULT_FIRST_YEAR, max(int(data.years[-1]), DEFAULT_FIRST_YEAR))
    return data.select(years=(first, last))


def chosen_cells(data: Experience, fit: FitSettings, age_range: AgeRange) -> Experience:
    """The part of the experience that the settings choose, with their weights."""
    try:
        chosen = fitted_years(data, fit).select(ages=tuple(getattr(fit, age_range)))
    except DataError as error:
        hint = f"Set {age_range} and years under [fit] in mortcore.toml"
        raise DataError(f"{error}. {hint}") from error
    # A table may list every age, and have lives at only some.
    lived = chosen.ages[chosen.usable.any(axis=2).all(axis=0)]
    chosen = chosen.select(ages=(lived[0], lived[-1])) if len(lived) else chosen
    return weighted(chosen, fit.cell_weights(chosen))


def fitted_cells(data: Experience, fit: FitSettings, age_range: AgeRange) -> Experience:
    """The same with its shock years treated."""
    return softened(chosen_cells(data, fit, age_range), fit.shocks)


def grid(data: Experience, fit: FitSettings, name: str, age_range: AgeRange) -> list[Estimate]:
    return Engine(fitted_cells(data, fit, age_range)).estimate_each(fit.specs(name, age_range))


def _labels(estimate: Estimate) -> dict[str, str]:
    return {"comparison_set": selection.comparison_set(estimate), "model": estimate.model.name}


def _table(estimates: list[Estimate], age_range: AgeRange) -> pd.DataFrame:
    table = selection.table(estimates)
    for figure in ("dispersion", "mape", "mape_log"):
        table[figure] = [getattr(e, figure) if e.converged else float("nan") for e in estimates]
    return table.assign(**_labels(estimates[0]), age_range=age_range)


def _fit(name: str, inputs: Inputs) -> Result:
    data, fit = experience(inputs), inputs.settings.fit
    result = Result({table: pd.DataFrame() for table in ("fits", "parameters", "residuals")})
    if reason := unsuitable(fit.specs(name)[0], data):
        result.inform(f"skipped: {reason}", model=name)
        return result

    own, *others = fit.age_ranges(name)
    with result.attempt(f"{name} is not fitted", name):
        estimates = grid(data, fit, name, own)
        table = _table(estimates, own)
        try:
            best = selection.best(estimates, fit.rule)
        except DataError as error:
            result.warn(str(error), model=name)
        else:
            _keep(best, estimates, result)
        result.tables["fits"] = table
        result.metadata["cells"] = table["comparison_set"].iloc[0]
        result.metadata["BIC table"] = table.sort_values("bic")[
            ["spec", "bic", "loglik", "n_params", "converged"]
        ]
    for age_range in others:
        with result.attempt(f"{name} is not ranked on {age_range}", name, "info"):
            table = _table(grid(data, fit, name, age_range), age_range)
            both = stacked([result.tables["fits"], table])
            result.tables["fits"] = both.drop_duplicates(["comparison_set", "spec"])
    return result


def _keep(best: Estimate, estimates: list[Estimate], result: Result) -> None:
    if failed := [e for e in estimates if not e.converged]:
        result.warn(
            f"{len(failed)} of {len(estimates)} specs did not converge and cannot be selected, "
            f"such as {failed[0].spec} ({failed[0].failure})",
            model=best.model.name,
        )
    labels = {**_labels(best), "spec": best.spec}
    result.tables |= {
        "parameters": parameter_frame(best).assign(**labels),
        "residuals": best.residuals().assign(**labels),
    }
    result.metadata |= {
        "chosen spec": best.spec,
        "BIC": round(best.bic, 1),
        "dispersion": round(best.dispersion, 3),
    }


def fit_step(name: str) -> Step:
    what = CATALOGUE[name].description if name in CATALOGUE else "Declared in mortcore.toml"
    return Step(
        f"fit_{name}",
        "models",
        f"{what}: every spec's fit, and the best one's parameters and residuals.",
        after=(EXPERIENCE.name,),
        settings=(lambda s: s.fit.of_model(name),),
        run=partial(_fit, name),
    )
