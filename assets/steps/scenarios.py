"""Scenarios: the integrated bootstrap, and paths of each selected model."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from assets.settings.fit import AVERAGED, INTEGRATED
from assets.settings.sections import Settings
from assets.steps.data import EXPERIENCE
from assets.steps.fits import experience, grid
from assets.steps.forecasts import last_year_needed, model_settings, stored_fits
from assets.steps.memory import remembered
from assets.steps.mortality import headline_forecast
from assets.steps.selections import SELECTIONS
from assets.steps.step import Inputs, Result, Step, Used
from mortcore.fitting import selection
from mortcore.keeping import NOTHING_KEPT, Kept
from mortcore.methods.average import averaged
from mortcore.methods.bootstrap.replicates import REJECTED, Entrant, Scheme, bootstrap
from mortcore.methods.projection.forecast import project
from mortcore.methods.registry import standalone
from mortcore.mortality import saving
from mortcore.mortality.kept_paths import with_rates_kept
from mortcore.mortality.scenarios import Scenarios
from warehouse.store import scenario_attachment

#: What shared sets are remembered as.
SHARED = "scenarios"


def stored_scenarios(inputs: Inputs, only: list[str] | None = None) -> dict[str, Scenarios]:
    """Sets by name, carried on as far as the contracts and life tables need."""
    return dict(each_stored(inputs, only))


def each_stored(
    inputs: Inputs, only: list[str] | None = None, kept: Kept = NOTHING_KEPT
) -> Iterator[tuple[str, Scenarios]]:
    """One at a time, since a set grows large as it is used."""
    last_year = last_year_needed(inputs.settings)

    def load(file: str) -> Scenarios:
        return saving.load(inputs.attachment(file)).through(last_year)

    for name in inputs.table("scenario_sets")["model"]:
        if only is None or name in only:
            make = partial(load, file := scenario_attachment(name))
            if name not in standalone():
                yield name, make()
                continue
            # A method's draws are costly, and four steps use them.
            shared = remembered(inputs, SHARED, [file], make)
            yield name, with_rates_kept(shared, kept)


def portfolio_scenarios(inputs: Inputs, result: Result) -> dict[str, Scenarios]:
    wanted = inputs.settings.portfolio.models
    if wanted is None or inputs.reference:
        wanted = [headline_forecast(inputs)[0]]
    sets = dict(each_stored(inputs, wanted, inputs.kept))
    result.inform(
        *(f"skipped {name}, which has no scenarios" for name in wanted if name not in sets)
    )
    return sets


class Sets:
    """Gathers sets of scenarios into a step's result."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self.result = inputs, Result()
        self._sets: list[dict[str, Any]] = []
        self._shares: list[dict[str, Any]] = []

    def bootstrap(self, name: str, entrants: Sequence[Entrant]) -> Scenarios:
        inputs, own, settings = self._inputs, self._inputs.settings.bootstrap, self._inputs.settings
        scheme = Scheme(
            settings.forecast.horizon, own.method, own.criterion, own.reject_implausible
        )
        paths = bootstrap(
            entrants,
            scheme,
            own.replicates,
            inputs.seed(name),
            workers=own.workers,
            report=lambda done: inputs.progress(f"{name} {done:,}/{own.replicates:,}"),
        )
        self.result.warn(*paths.cautions, model=name)
        return self.keep(name, paths, f"{own.method}_bootstrap")

    def keep(
        self, name: str, paths: Scenarios, method: str, drift_uncertainty: bool = False
    ) -> Scenarios:
        saving.save(paths, buffer := io.BytesIO())
        self.result.attachments[scenario_attachment(name)] = buffer.getvalue()
        row = {
            "model": name,
            "method": method,
            "n_scenarios": len(paths),
            "n_failed": paths.n_failed,
            "drift_uncertainty": drift_uncertainty
            or self._inputs.settings.scenarios.drift_uncertainty,
            "seed": None if name == AVERAGED else self._inputs.seed(name),
            "first_age": paths.ages[0],
            "last_age": paths.ages[-1],
        }
        self._sets.append(row)
        has_rivals = method not in ("simulation", "posterior")
        for candidate, share in paths.model_shares.items() if has_rivals else ():
            lost = paths.failures[paths.failures["model"] == candidate]
            failed = lost[lost["reason"] != REJECTED].sort_values("replicates", ascending=False)
            row = {
                "model": name,
                "candidate": candidate,
                "share": share,
                "n_failed": failed["replicates"].sum(),
                "n_rejected": lost["replicates"].sum() - failed["replicates"].sum(),
                "failure": next(iter(failed["reason"]), None),
            }
            self._shares.append(row)
        return paths

    def finished(self) -> Result:
        result = self.result
        sets = pd.DataFrame(self._sets)
        if len(sets):
            sets["seed"] = pd.array([row["seed"] for row in self._sets], "Int64")
        tables = {"scenario_sets": sets, "model_shares": pd.DataFrame(self._shares)}
        result.tables |= tables
        result.metadata = {name: table for name, table in tables.items() if len(table)}
        return result


def _integrated(inputs: Inputs) -> Result:
    settings, sets = inputs.settings, Sets(inputs)
    if settings.bootstrap.replicates and settings.bootstrap.candidates:
        with sets.result.attempt("there is no integrated bootstrap", INTEGRATED):
            data, entrants = experience(inputs), []
            for name in settings.bootstrap.candidates:
                fits = grid(data, settings.fit, name, "old_ages")
                # One that fails on the data can still win replicates, or be counted as failing.
                converged = any(fit.converged for fit in fits)
                best = selection.best(fits, settings.fit.rule) if converged else fits[0]
                assumed = settings.forecast.assumed(name, settings.scenarios.drift_uncertainty)
                entrants.append(Entrant(name, best, assumed))
            sets.bootstrap(INTEGRATED, entrants)
    return sets.finished()


def _each_model(inputs: Inputs) -> Result:
    settings, sets, made = inputs.settings, Sets(inputs), {}
    own, forecast = settings.scenarios, settings.forecast
    for fit in stored_fits(inputs):
        name, assumed = fit.model.name, forecast.assumed(fit.model.name, own.drift_uncertainty)
        with sets.result.attempt(
            f"{name} has no scenarios", name, "info" if fit.model.splines else "warning"
        ):
            if name in settings.bootstrap.models:
                made[name] = sets.bootstrap(name, [Entrant(name, fit, assumed)])
            elif own.paths:
                central = project(fit, forecast.horizon, assumed)
                paths = central.simulate(own.paths, seed=inputs.seed(name))
                made[name] = sets.keep(name, paths, "simulation")

    ranked = inputs.table("selections").query("is_forecast")
    ranked = ranked[ranked["model"].isin(made)]
    if len(ranked):
        leading = ranked[ranked["comparison_set"] == ranked["comparison_set"].iloc[0]]
        scores = leading["aic" if settings.fit.criterion == "aic" else "bic"].tolist()
        parts = {name: made[name] for name in leading["model"]}
        sets.keep(AVERAGED, averaged(parts, scores), "model_average")
    return sets.finished()


def _bootstrap_settings(settings: Settings) -> Used:
    """The number of workers changes no result."""
    used = {"bootstrap": settings.bootstrap.model_dump(exclude={"workers", "models"})}
    for name in settings.bootstrap.candidates:
        used |= settings.fit.of_model(name, ["old_ages"])
    return used


def _own_bootstraps(settings: Settings) -> Used:
    own = settings.bootstrap
    return {"bootstrap": own.model_dump(exclude={"workers", "candidates"}) if own.models else {}}


BOOTSTRAP = Step(
    "bootstrap",
    "uncertainty",
    "The integrated bootstrap on the old ages: each pseudo-sample is projected by its best model.",
    after=(EXPERIENCE.name,),
    settings=(model_settings, "scenarios.seed", "scenarios.drift_uncertainty", _bootstrap_settings),
    run=_integrated,
)
SCENARIOS = Step(
    "scenarios",
    "uncertainty",
    "Scenarios or bootstrapped paths of each selected spec, and their weighted average.",
    after=(SELECTIONS,),
    settings=(model_settings, "scenarios", _own_bootstraps),
    run=_each_model,
)
