"""Fitting each model's grid of specs, and ranking the models."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from assets.settings import DEFAULT_FIRST_YEAR
from assets.steps.data import EXPERIENCE
from assets.steps.step import Inputs, Result, Step
from mortcore.arrays import span
from mortcore.data.checks import Weightless
from mortcore.data.experience import Experience
from mortcore.errors import DataError
from mortcore.fitting import selection
from mortcore.fitting.engine import Engine, unsuitable
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.parameters import parameter_frame, restore_components
from mortcore.models.catalogue import CATALOGUE

SELECTIONS = "selections"


def fitted_cells(inputs: Inputs) -> Experience:
    """The part of the experience that the settings choose."""
    data, fit = Experience.from_frame(inputs.table("experience")), inputs.settings.fit
    first, last = fit.years or (DEFAULT_FIRST_YEAR, max(int(data.years[-1]), DEFAULT_FIRST_YEAR))
    try:
        return data.select(ages=(fit.ages[0], fit.ages[1]), years=(first, last))
    except DataError as error:
        raise DataError(f"{error}. Set ages and years under [fit] in mortcore.toml") from error


def selected_fits(inputs: Inputs) -> list[Estimate]:
    """Each model's selected spec, best first, from its stored parameters."""
    data, parameters = fitted_cells(inputs), inputs.table("parameters")
    chosen = inputs.table("selections")[["model", "spec"]].merge(inputs.table("fits"))
    estimates = []
    for row in chosen.to_dict("records"):
        grid = CATALOGUE[row["model"]].grid(inputs.settings.fit.max_factors)
        model = next(model for model in grid if model.spec == row["spec"])
        components = restore_components(model, data, parameters[parameters["spec"] == model.spec])
        figures = {name: row[name] for name in ("loglik", "deviance", "n_params", "n_obs")}
        estimates.append(Estimate(data, model, components, **figures, failure=None))
    return estimates


def _fit(name: str, inputs: Inputs) -> Result:
    data, specs = fitted_cells(inputs), CATALOGUE[name].grid(inputs.settings.fit.max_factors)
    result = Result({table: pd.DataFrame() for table in ("fits", "parameters", "residuals")})
    if reason := unsuitable(specs[0], data):
        result.inform(f"skipped: {reason}")
        return result

    engine = Engine(data)
    estimates = [engine.estimate(spec) for spec in specs]
    labels = {"comparison_set": selection.comparison_set(data), "model": name}
    table = selection.table(estimates)
    for figure in ("dispersion", "mape", "mape_log"):
        table[figure] = [getattr(e, figure) if e.converged else float("nan") for e in estimates]
    result.tables["fits"] = table.assign(**labels)
    result.metadata["cells"] = labels["comparison_set"]
    result.metadata["BIC table"] = table.sort_values("bic")[
        ["spec", "bic", "loglik", "n_params", "converged"]
    ]
    try:
        best = selection.best(estimates)
    except DataError as error:
        result.warn(str(error))
        return result
    if failed := [e for e in estimates if not e.converged]:
        result.warn(
            f"{len(failed)} of {len(estimates)} specs did not converge and cannot be selected, "
            f"such as {failed[0].spec} ({failed[0].failure})"
        )
    labels["spec"] = best.spec
    result.tables["parameters"] = parameter_frame(best).assign(**labels)
    result.tables["residuals"] = best.residuals().assign(**labels)
    result.metadata = {
        "chosen spec": best.spec,
        "BIC": round(best.bic, 1),
        "dispersion": round(best.dispersion, 3),
        **result.metadata,
    }
    return result


def _select(inputs: Inputs) -> Result:
    fits = inputs.table("fits")
    if not fits["converged"].any():
        reasons = [*fits["failure"], *inputs.table("notes").query("severity == 'info'")["message"]]
        raise DataError(
            f"no model could be fitted ({reasons[0]}). Under [fit] in mortcore.toml, choose other "
            "models, more years, or only the ages that have enough deaths"
        )
    # The same fit can stand in two grids, with BICs that differ by rounding alone.
    ordered = fits[fits["converged"]].sort_values("bic", key=lambda b: b.round(6), kind="stable")
    chosen = ordered.drop_duplicates("model")[["comparison_set", "model", "spec", "bic"]]
    chosen = chosen.assign(
        rank=range(1, len(chosen) + 1), weight=selection.weights(chosen["bic"].to_numpy())
    )
    result = Result(
        {"selections": chosen},
        {
            "chosen spec": chosen["spec"].iloc[0],
            "BIC table": chosen[["rank", "spec", "bic", "weight"]],
        },
    )
    data, fit = fitted_cells(inputs), inputs.settings.fit
    for name, asked, axis in (("ages", fit.ages, data.ages), ("years", fit.years, data.years)):
        if asked and asked != [axis[0], axis[-1]]:
            result.warn(f"the settings ask for {name} {asked}; the data allow only {span(axis)}")
    if weightless := Weightless.count(data):
        result.warn(f"the ages and years fitted include {weightless}")
    return result


def fit_step(name: str) -> Step:
    return Step(
        f"fit_{name}",
        "models",
        f"{CATALOGUE[name].description}: every spec's fit, and the best one's parameters "
        "and residuals.",
        after=(EXPERIENCE.name,),
        uses=lambda s: {"fit": s.fit.model_dump(exclude={"models"})},
        run=partial(_fit, name),
    )


def selection_step(fits: Sequence[Step]) -> Step:
    return Step(
        SELECTIONS,
        "models",
        "Each model's converged spec with the lowest BIC, ranked and weighted.",
        after=tuple(step.name for step in fits),
        uses=lambda s: {"fit": {"models": s.fit.models}},
        run=_select,
    )
