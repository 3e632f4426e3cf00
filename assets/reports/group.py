"""A group's report, which sets its members side by side."""

from functools import cache
from typing import Any

import pandas as pd

from assets.reports import wording
from assets.reports.pages import (
    Cell,
    Picture,
    Row,
    Table,
    decimals,
    estimate,
    number,
    percent,
    render,
)
from assets.reports.step import REPORT
from assets.steps.fans import pension_age
from assets.steps.groups.members import from_members, group_of
from assets.steps.step import Inputs, Result, Step
from mortcore.errors import DataError
from mortcore.evaluation.errors import mean_errors
from mortcore.methods.groups.group import group_model
from mortcore.mortality.life_tables import observed_table
from mortcore.plots.projections import life_expectancy_of_members
from warehouse import store

_YEARS_AHEAD = 25


def _report(inputs: Inputs) -> Result:
    result, table, models = Result(), cache(inputs.table), []
    years = {own.population: own.settings.pricing.valuation_year for own in inputs.peers}
    for name in table("group_fits")["model"].unique():
        own = {
            kind: table(f"group_{kind}").query("model == @name", local_dict={"name": name})
            for kind in ("fits", "life_expectancy", "prices", "backtest_errors", "correlations")
        }
        lives = _at_one_age(own["life_expectancy"])
        models.append(
            {
                "name": name,
                "description": group_model(name).description,
                "lives": _lives(lives, years),
                "prices": _prices(own["prices"]),
                "evidence": _evidence(own["fits"], own["backtest_errors"]),
                "correlations": _correlations(own["correlations"]),
                "pictures": _pictures(inputs, lives, result),
            }
        )
    notes = table("notes").drop_duplicates("message")
    warnings = notes["message"][notes["severity"] == "warning"].tolist()
    page = result.attachments[store.REPORT] = render(
        "group.html",
        code=inputs.population,
        members=table("group_members").to_dict("records"),
        jump_off=group_of(inputs).jump_off,
        models=models,
        warnings=warnings,
        remarks=notes["message"][notes["severity"] == "info"].tolist(),
    )
    result.metadata = {"warnings": len(warnings), "size, kB": round(len(page) / 1000)}
    return result


def _at_one_age(lives: pd.DataFrame) -> pd.DataFrame:
    """Period life expectancy, at the age nearest to 65."""
    lives = lives[lives["kind"] == "period"]
    return lives[lives["age"] == pension_age(lives["age"])] if len(lives) else lives


def _lives(lives: pd.DataFrame, years: dict[str, int]) -> Table:
    rows: list[Row] = []
    for (member, sex), own in lives.groupby(["member", "sex"], sort=False):
        by_year, year = own.set_index("year")["life_expectancy"], years[str(member)]
        figures = (
            number(by_year.get(year + ahead, float("nan")), 2) for ahead in (0, _YEARS_AHEAD)
        )
        rows.append(
            [str(member), wording.sex(str(sex)), str(own["age"].iloc[0]), str(year), *figures]
        )
    headings = ["Member", "Sex", "Age", "Year", "Life expectancy", f"{_YEARS_AHEAD} years later"]
    return Table(headings, rows, words=2)


def _prices(prices: pd.DataFrame) -> Table:
    """Each member's first contract: its value on the central forecast, and its interval."""
    key = ["member", "contract", "sex"]
    central, paths = prices[prices["error"] == "none"], prices[prices["error"] != "none"]
    central = central[
        central["contract"] == central.groupby("member")["contract"].transform("first")
    ]
    bounds = paths[key].assign(lower=paths["p2_5"], upper=paths["p97_5"])
    rows: list[Row] = [
        [
            own.member,
            Cell(
                own.contract, f"1 January {own.valuation_year}, at {wording.interest(own.interest)}"
            ),
            wording.sex(own.sex),
            estimate(own, decimals("price", central["value"])),
        ]
        for own in list[Any](central.merge(bounds, "left", key).itertuples())
    ]
    return Table(["Member", "Contract", "Sex", "Value"], rows, words=3)


def _evidence(fits: pd.DataFrame, errors: pd.DataFrame) -> Table:
    means = errors[["member", "mean_absolute_error", "coverage"]]
    means = mean_errors(errors, ["member"]) if len(errors) else means
    rows: list[Row] = [
        [
            own.member,
            f"{own.first_age}-{own.last_age} in {own.first_year}-{own.last_year}",
            "not converged"
            if pd.notna(own.failure)
            else "drifts"
            if pd.notna(own.drift)
            else "yes",
            percent(own.mean_absolute_error) or "not tested",
            percent(own.coverage, 0),
        ]
        for own in list[Any](fits.merge(means, "left", "member").itertuples())
    ]
    headings = ["Member", "Ages fitted", "Stays with the group", "Backtest error", "Within 95%"]
    return Table(headings, rows, words=3)


def _correlations(pairs: pd.DataFrame) -> Table:
    means = pairs.groupby(["member", "other"])["correlation"].mean()
    members = list(pairs["member"].unique())
    rows = [
        [one, *(number(means.get((one, other), float("nan")), 2) for other in members)]
        for one in members
    ]
    return Table(["", *members], rows)


def _pictures(inputs: Inputs, lives: pd.DataFrame, result: Result) -> dict[str, Picture]:
    if lives.empty or not inputs.settings.report.figures:
        return {}
    age, past = int(lives["age"].iloc[0]), []
    first = int(inputs.table("group_fits")["first_year"].min())
    for own in inputs.peers:
        try:
            data = own.experience(inputs.archive).select(years=(first, int(lives["year"].max())))
            seen = observed_table(data)[0].life_expectancy(age, "period")
            past.append(seen.assign(member=own.population))
        except DataError as error:
            result.inform(f"the figure has no past for {own.population}: {error}")
    figure = life_expectancy_of_members(pd.concat([lives[:0], *past]), lives, age)
    return {"lives": Picture.of(figure)}


def group_report_step(after: tuple[str, ...]) -> Step:
    about = "One self-contained HTML page."
    return Step(REPORT, "publishing", about, _report, after, ("report",), from_members("prices"))
