"""The reports and their index, read as a browser would, against the warehouse."""

import base64
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mortcore as mc
from assets.definitions.metadata import describe, markdown
from assets.planning.running import run_step
from assets.reports import pages
from assets.reports.results import Results
from assets.reports.site import write_reports
from mortcore.plots import projections
from mortcore.plots.marks import Band
from tests.support import build, cli, configure, country, plan_of, receive, sql
from warehouse.archive import Archive
from warehouse.home import Home
from warehouse.publish import publish
from warehouse.store import REPORT, Store

NAME = "Synthetic <script>alert(1)</script> & co"
CONTRACT = "<b>$1$ a year</b>"
SETTINGS = f"""
run.workers = 1
report.figures = false
fit = {{ ages = [55, 89], models = ["lc", "pcfm"], max_factors = 1 }}
backtest.origins = [2004]
scenarios.paths = 60
bootstrap.replicates = 0
market.models = []
portfolio.models = []
[pricing]
valuation_year = 2020
contracts = [
    {{ name = "{CONTRACT}", age = 65 }},
    {{ name = "couple", type = "joint_annuity", female_age = 65, male_age = 65 }},
]
[populations.BOTH]
report.figures = true
[populations.FUND]
reference = {{ population = "BOTH", form = "constant" }}
portfolio.contracts = []
pricing = {{ measures = [], q_forward_ages = [] }}
report.figures = true
[populations.BARE]
report.figures = true
fit.models = ["lc"]
forecast.recommended = false
backtest.origins = []
scenarios.paths = 0
life_tables = {{ ages = [], cohort_ages = [] }}
pricing.contracts = []
[populations.MEN]
fit.models = ["lc"]
pricing.interest = 0.01
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.rows, self.text, self._in_cell = [], [], "", False
        self.feed(html.read_text("utf-8") if hasattr(html, "read_text") else html.decode())
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data.replace("\N{MINUS SIGN}", "-")

    def values(self, tag, attribute):
        return [own[attribute] for name, own in self.tags if name == tag and attribute in own]

    def row(self, start):
        return next(row[1:] for row in self.rows if row[0].startswith(start))


def numbers(cell):
    return [float(word) for word in cell.replace(",", "").split() if word[-1].isdigit()]


@pytest.fixture(scope="module")
def home(tmp_path_factory, whole):
    folder = tmp_path_factory.mktemp("reports")
    root, old = configure(folder / "home", SETTINGS), whole.select(ages=(55, 110))
    earlier = country(folder / "earlier" / "BOTH", old.select(years=(1985, 2012)), NAME)
    fund = old.select(ages=(60, 95), years=(2005, 2014))
    fund = replace(fund, deaths=(fund.deaths / 125).round(), exposure=fund.exposure / 100)
    frames = {
        "FUND": fund.to_frame(),
        "MEN": old.select(sex="male").to_frame(),
        "BARE": old.select(ages=(70, 110), sex="female").to_frame().drop(columns="sex"),
    }
    home = Home(root)
    for path in (earlier, country(folder / "BOTH", old, NAME)):
        receive(home, path, "BOTH")
    for code, frame in frames.items():
        frame.to_csv(folder / "cells.csv", index=False)
        receive(home, folder / "cells.csv", code)
    for code in ("BOTH", *frames):
        build(plan_of(home, code))
    publish(home, write_reports)
    return home


@pytest.fixture
def copied(home, tmp_path):
    return Home(shutil.copytree(home.root, tmp_path / "home", symlinks=True))


def report(home, code):
    return Page(home.reports / f"{code}.html")


def made_again(home, code):
    return run_step(plan_of(home, code), "report", "run")


@pytest.mark.parametrize("code", ["BOTH", "MEN", "FUND"])
def test_the_headlines_are_the_warehouses(home, code):
    page, stored = report(home, code), sql(home.root, "FROM headlines").query("population == @code")
    for figure, start in (("cohort e(65)", "Cohort life expectancy at 65"), (CONTRACT, CONTRACT)):
        expected = stored[stored.figure == figure].sort_values("sex")[["value", "lower", "upper"]]
        np.testing.assert_allclose([numbers(c) for c in page.row(start)], expected, atol=0.005)
    assert page.rows[0][1:] == (["Male"] if code == "MEN" else ["Female", "Male"])


def test_the_answer_leads_and_the_credit_closes(home):
    page = report(home, "BOTH")
    order = ["answer", "warnings", "changes", "evidence", "assumptions", "data"]
    assert page.values("section", "id") == order
    (vintage,) = sql(home.root, "FROM populations WHERE population = 'BOTH'")["vintage"]
    for fact in ("describe no real people", f"Vintage{vintage}", "1 January 2020", "3% a year"):
        assert fact in page.text
    assert str(home.root.parent) not in page.text
    assert "1% a year" in report(home, "MEN").text
    assert "Not priced on this forecast: couple." in report(home, "MEN").text


def test_changes_since_the_last_vintage_are_shown(home):
    page = report(home, "BOTH")
    query = "FROM changes WHERE figure = 'couple' AND population = 'BOTH'"
    columns = ["previous_value", "value", "change", "from_revisions", "from_new_years"]
    shown = next(row for row in page.rows if row[:2] == ["couple", "Both"])
    expected = sql(home.root, query)[columns].iloc[0]
    np.testing.assert_allclose(numbers(" ".join(shown[2:])), expected, atol=0.0005)
    assert "Years added2013-2014" in page.text
    assert "no earlier vintage" in report(home, "MEN").text


def test_backtest_errors_are_the_leaderboards(home):
    board = sql(home.root, "FROM leaderboard WHERE population = 'BOTH' AND ages = '60+'")
    assert len(board) == 3
    for row in board.itertuples():
        error, coverage, _ = report(home, "BOTH").row(row.model)
        assert (error, coverage) == (f"{row.mean_absolute_error:.1%}", f"{row.coverage:.0%}")


@pytest.mark.parametrize("code", ["BOTH", "FUND", "BARE", "index"])
def test_pages_stand_alone_and_users_text_stays_text(home, code):
    page = report(home, code)
    assert not {tag for tag, _ in page.tags} & {"script", "b", "iframe"}
    for source in (*page.values("img", "src"), *page.values("link", "href")):
        assert source.startswith("data:")
    for link in page.values("a", "href"):
        targets = [f"#{own.get('id')}" for _, own in page.tags]
        assert link in targets or (code == "index" and (home.reports / link).is_file())
    assert not {"nan", "None.", "inf"} & set(page.text.split())
    assert (NAME in page.text) == (code in ("BOTH", "index"))


def test_each_population_gets_the_figures_that_it_has_results_for(home):
    def titles(code):
        return [alt.split()[0] for alt in report(home, code).values("img", "alt")]

    assert titles("BOTH") == [
        *("Period", "Death", CONTRACT.split()[0], "Backtest"),
        *("BIC", "Residuals", "Improvement", "Ratio"),
    ]
    assert titles("FUND") == ["Period", "Death", "Deaths"]
    assert titles("BARE") == ["Death", "Residuals", "Improvement"]
    assert titles("MEN") == []
    assert "No contract is priced" in report(home, "BARE").text
    image = base64.b64decode(report(home, "BOTH").values("img", "src")[2].split(",")[1])
    assert f"{CONTRACT} under each model" in ElementTree.fromstring(image).itertext()
    assert (home.reports / "BOTH.html").stat().st_size < 2_000_000


def test_a_change_of_interest_draws_the_prices_again_and_gives_a_fresh_reports_bytes(
    copied, monkeypatch
):
    titles, svg = [], pages.svg
    monkeypatch.setattr(pages, "svg", lambda own: titles.append(own.title) or svg(own))
    before = copied.settings.read_text()
    copied.settings.write_text(f"{before}\n[populations.BOTH.pricing]\ninterest = 0.05")
    plan = plan_of(copied, "BOTH")
    for name in ("prices", "headlines", "changes", "movements", "market_prices", "hedges", "risk"):
        run_step(plan, name, "run")
    kept = made_again(copied, "BOTH").attachments[REPORT]
    assert titles == [f"{CONTRACT} under each model"]
    shutil.rmtree(copied.cache)
    assert made_again(copied, "BOTH").attachments[REPORT] == kept
    assert len(titles) == 1 + 8


def overflow(*_):
    return 10.0**400


def test_the_fan_is_the_stored_interval_and_one_broken_figure_stops_nothing(copied, monkeypatch):
    drawn = []
    shutil.rmtree(copied.cache)
    monkeypatch.setattr(pages, "svg", lambda figure: drawn.append(figure) or b"")
    monkeypatch.setattr(projections, "rates", overflow)
    result = made_again(copied, "FUND")
    assert "The figure of death rates could not be drawn" in Page(result.attachments[REPORT]).text
    assert ["the arithmetic failed" in message for message in result.notes] == [True]
    assert result.metadata["figures drawn"] == 2
    stored = sql(copied.root, "FROM life_expectancy_intervals").query(
        "population == 'FUND' and sex == 'male' and kind == 'period' and age == 65 and year == 2040"
    )
    years, edges = next(own for own in drawn[0].panels[1].marks if isinstance(own, Band)).points
    np.testing.assert_allclose(edges[years == 2040], stored[["p2_5", "p97_5"]].iloc[0])
    assert set(np.diff(years[0])) == {1}


def test_a_fan_has_the_saved_scenarios_quantiles_in_a_year_that_is_not_round(home):
    fan = sql(home.root, "FROM fans WHERE population = 'BOTH' AND sex = 'male' AND year = 2037")
    fan = fan.query("quantity == 'rates' and age == 85").iloc[0]
    paths = mc.load_scenarios(home.root / f"store/BOTH/scenarios/{fan['model']}.npz")
    rates = paths.rates([85], [2037])[:, 1, 0, 0]
    expected = np.quantile(rates, [0.025, 0.25, 0.9], method="inverted_cdf")
    np.testing.assert_allclose(fan[["p2_5", "p25", "p90"]].astype(float), expected)


def test_each_headline_has_its_basis_beside_it(home):
    page = report(home, "BOTH")
    for start, words in (
        ("Period life expectancy at 65", "Rates of 2020; "),
        ("Cohort life expectancy at 65", "on 1 January 2020; "),
        (CONTRACT, "at 3%, on 1 January 2020; "),
    ):
        name = next(row[0] for row in page.rows if row[0].startswith(start))
        assert words in name
        assert name.endswith("data of 1985-2014")
    assert "related to BOTH, data of 2005-2014" in report(home, "FUND").text


def test_warnings_about_other_models_stay_out_of_the_lead(copied, monkeypatch):
    notes = pd.DataFrame(
        [
            ("experience", "warning", "odd data", None),
            ("recommended", "warning", "odd forecast", "recommended"),
            ("fit_lc", "warning", "odd fit", "lc"),
            ("prices", "info", "odd remark", None),
        ],
        columns=["asset", "severity", "message", "model"],
    )
    start = Results.__init__

    def with_notes(self, inputs):
        start(self, replace(inputs, table=lambda t: notes if t == "notes" else inputs.table(t)))

    monkeypatch.setattr(Results, "__init__", with_notes)
    result = made_again(copied, "MEN")
    lead, rest = Page(result.attachments[REPORT]).text.split("Evidence")
    said = [(message in lead, message in rest) for message in notes["message"]]
    assert said == [(True, False)] * 2 + [(False, True)] * 2
    shown = describe(plan_of(copied, "MEN"), "report", result)
    assert shown["warnings"] == 2
    (value,) = sql(copied.root, "FROM headlines WHERE population = 'MEN' AND kind = 'price'").value
    assert f"| {value:.3f} (" in shown["prices"].value


def test_the_index_compares_populations_and_owns_up_to_unlike_bases(home):
    page, stored = report(home, "index"), sql(home.root, "FROM headlines ORDER BY sex")
    assert page.values("a", "href") == [f"{c}.html" for c in ("BARE", "FUND", "MEN", "BOTH")]
    assert page.rows[0][1:4] == [f"{k} life expectancy at 65" for k in ("Period", "Cohort")] + [
        CONTRACT
    ]
    prices = stored.query("figure == @CONTRACT").set_index("population")["value"]
    assert [numbers(c)[0] for c in page.row(NAME)[4:6]] == pytest.approx(
        prices["BOTH"].tolist(), abs=0.0005
    )
    female, male = page.row("MEN")[4:6]
    assert (female, numbers(male)[0]) == ("\N{EN DASH}", round(prices["MEN"], 3))
    assert "The bases differ" in page.text
    assert "at 1%" in next(row[0] for row in page.rows if row[0].startswith("MEN"))


def test_publishing_removes_old_reports_shows_failures_and_keeps_users_files(copied):
    shutil.copy(copied.reports / "MEN.html", copied.reports / "for the board.html")

    def remove(code):
        Store(copied, code).remove()
        Archive(copied).remove(code)

    remove("MEN")
    plan_of(copied, "BARE").fail("prices", "<b>why</b>")
    publish(copied, write_reports)
    names = {path.stem for path in copied.reports.iterdir()}
    assert names == {"index", "BARE", "BOTH", "FUND", "for the board"}
    assert "BARE failed: <b>why</b>. Its figures are from before" in report(copied, "index").text
    for code in ("BARE", "BOTH", "FUND"):
        remove(code)
    publish(copied, write_reports)
    assert "No population has results yet" in report(copied, "index").text


def test_the_command_names_the_page_and_restores_a_deleted_one(copied, tmp_path, capsys):
    page = copied.reports / "MEN.html"
    before = page.read_bytes()
    page.unlink()
    assert cli(copied.root, "report", "--population", "MEN") == cli(copied.root, "report") == 0
    assert capsys.readouterr().out.splitlines() == [str(page), str(copied.reports / "index.html")]
    assert page.read_bytes() == before
    assert cli(copied.root, "report", "--population", "WOMEN") == 2
    assert "choose from BARE, BOTH, FUND, MEN" in capsys.readouterr().err
    assert cli(tmp_path / "nowhere", "report") == 2


def test_a_table_in_the_ui_survives_odd_text_and_missing_values():
    frame = pd.DataFrame({"name": ["a|b\nc", None], "value": [-1e-9, np.nan]})
    assert markdown(frame).value.splitlines()[2:] == ["| a\\|b c | 0.0000 |", "|  |  |"]
