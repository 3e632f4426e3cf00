"""What is kept between runs saves work, and changes no result."""

import random
import shutil

import duckdb
import pandas as pd
import pytest

from assets.planning.graph import upstream_of
from assets.planning.running import inputs_of
from assets.steps.scenarios import stored_scenarios
from mortcore.methods.market.paths import MarketPaths
from mortcore.methods.recommended import resuming
from mortcore.methods.recommended.paths import ForecastErrors
from mortcore.valuation import portfolio_risk
from tests.faults import HARMS
from tests.support import QUICK, build, configure, contents, country, plan_of, receive
from warehouse import database
from warehouse.home import Home
from warehouse.publish import publish
from warehouse.store import Store

SETTINGS = QUICK.replace('["olivier_smith"]', '["olivier_smith", "dahl_moller"]')
SETTINGS = SETTINGS.replace('["lc", "pcfm"]', '["lc"]')
INTEREST = SETTINGS.replace("[pricing]", "[pricing]\ninterest = 0.05")
SHORTER = SETTINGS + '\n[[pricing.contracts]]\nname = "a"\nage = 65\nterm = 25\n'


@pytest.fixture(scope="module")
def first(tmp_path_factory, whole):
    folder = tmp_path_factory.mktemp("cache")
    home = Home(configure(folder / "home", SETTINGS))
    receive(home, country(folder / "T", whole.select(years=(1995, 2014))))
    run(home)
    return home


def run(home, settings=SETTINGS):
    home.settings.write_text(settings)
    build(plan := plan_of(home))
    publish(home, cached=plan.settings.run.cache)
    return contents(home.root)


def copy(home, to):
    return Home(shutil.copytree(home.root, to, symlinks=True))


@pytest.fixture(scope="module")
def fresh(first, tmp_path_factory):
    home = copy(first, tmp_path_factory.mktemp("fresh") / "home")
    shutil.rmtree(home.cache)
    return run(home, INTEREST)


def test_a_change_of_interest_draws_nothing_again(first, fresh, tmp_path, monkeypatch):
    filled, fill = [], database._fill
    monkeypatch.setattr(database, "_fill", lambda *own: filled.append(own[1]) or fill(*own))
    monkeypatch.delattr(MarketPaths, "forces")
    monkeypatch.delattr(ForecastErrors, "drawn")
    monkeypatch.delattr(resuming, "_resumed")
    monkeypatch.delattr(portfolio_risk, "each_year")
    assert run(home := copy(first, tmp_path / "home"), INTEREST) == fresh != contents(first.root)
    assert "prices" in filled
    assert "forecasts" not in filled
    with duckdb.connect(home.database, read_only=True) as db:
        assert not db.sql("FROM duckdb_columns() WHERE NOT internal AND comment IS NULL").fetchall()


@pytest.mark.parametrize("harm", ["cut", "altered"])
def test_a_damaged_cache_only_costs_time(first, fresh, tmp_path, harm):
    home = copy(first, tmp_path / "home")
    assert len(files := list(home.cache.rglob("*.zst"))) > 5
    for path in files:
        HARMS[harm](path, random.Random(0))
    assert not Store(home, "T").damage()
    assert run(home, INTEREST) == fresh


def test_a_cache_that_cannot_be_written_stops_nothing(first, fresh, tmp_path):
    home = copy(first, tmp_path / "home")
    shutil.rmtree(home.cache)
    home.cache.write_text("in the way")
    assert run(home, INTEREST) == fresh


def test_other_contracts_give_what_they_would_without_the_cache(first, tmp_path):
    kept = run(copy(first, tmp_path / "kept"), SHORTER)
    shutil.rmtree((home := copy(first, tmp_path / "home")).cache)
    assert run(home, SHORTER.replace("[run]", "[run]\ncache = false")) == kept
    assert not home.cache.exists()


def test_a_removed_population_leaves_nothing_in_it(first, tmp_path):
    home = copy(first, tmp_path / "home")
    before = set(home.cache.rglob("*.zst"))
    Store(home, "T").remove()
    shutil.rmtree(home.root / "archive")
    publish(home, cached=True)
    assert not before & set(home.cache.rglob("*"))


def test_an_average_of_one_model_has_the_intervals_of_its_own_paths(first):
    plan = plan_of(first)
    inputs = inputs_of(plan, [*upstream_of(plan.steps, "intervals"), "intervals"])
    paths = stored_scenarios(inputs)["averaged"]
    assert 1.0 in paths.model_shares.values()
    stored = inputs.table("rate_intervals").query("model == 'averaged'").drop(columns="model")
    with pytest.warns(UserWarning, match="use more"):
        direct = paths.rate_intervals(stored["age"].unique(), stored["year"].unique())
    pd.testing.assert_frame_equal(stored.reset_index(drop=True), direct, check_dtype=False)
