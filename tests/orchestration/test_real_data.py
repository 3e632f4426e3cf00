"""The whole pipeline on real HMD files."""

import numpy as np
import pandas as pd
import pytest

from tests.support import build, configure, plan_of, receive, sql
from warehouse.home import Home
from warehouse.publish import publish

MODELS = ("pcfm", "pcfm_vsf", "pcfm_cae")
# Wong (2016), Tables 1 to 6.
CHOICES = {
    "AUS": ("2", "1,2", "2"),
    "FRATNP": ("4", "3,4", "5"),
    "GBRTENW": ("3", "3,3", "4"),
    "USA": ("5", "5,6", "6"),
    "DEUTW": ("4", "4,4", "6"),
    "CAN": ("2", "2,2", "3"),
}
# Wong (2016), Tables 8 and 9: MAPE of log rates in percent, female then male, for each model.
# He omits the VSF where it is the PCFM.
LOG_MAPE = {
    (1999, "AUS"): (1.99, 2.56, 2.06, 2.56, 2.02, 2.55),
    (1999, "FRATNP"): (1.95, 2.20, 1.86, 2.20, 1.90, 2.08),
    (1999, "GBRTENW"): (1.85, 2.53, None, None, 1.76, 2.60),
    (1999, "USA"): (1.27, 1.89, 1.27, 1.89, 1.21, 1.70),
    (1999, "DEUTW"): (1.65, 1.76, None, None, 1.63, 1.79),
    (1999, "CAN"): (1.80, 2.38, None, None, 1.80, 2.39),
    (1994, "AUS"): (2.14, 2.65, 2.15, 2.69, 2.15, 2.73),
    (1994, "FRATNP"): (2.05, 2.51, 2.05, 2.49, 2.07, 2.42),
    (1994, "GBRTENW"): (1.71, 2.53, None, None, 1.68, 2.53),
    (1994, "USA"): (1.42, 2.21, 1.41, 2.21, 1.54, 2.24),
    (1994, "DEUTW"): (1.67, 1.85, None, None, 1.62, 1.86),
    (1994, "CAN"): (1.69, 2.32, None, None, 1.69, 2.32),
}
FEWER = """
report.figures = false
backtest.origins = [1999]
scenarios.paths = 0
bootstrap.replicates = 0
pricing.contracts = [{ name = "annuity_65", age = 65 }]
""" + "".join(
    f"""[populations.{code}]
    backtest.origins = [1999, 2014]
    scenarios.paths = 200
    bootstrap.replicates = 50
    """
    for code in ("ISL", "KOR", "NZL_MA")
)
NO_SCENARIOS = "scenarios.paths = 0\nbootstrap.replicates = 0\nforecast.recommended = false\n"
NO_SCENARIOS += "report.figures = false\n"
ANNUITY = """
[fit]
years = [1970, 2009]
models = ["lc"]
[pricing]
valuation_year = 2010
contracts = [{ name = "a", age = 60, term = 20 }]
"""


def published(folder, paths):
    """Without Dagster, whose own seconds for each population would add up to minutes."""
    home = Home(folder)
    for path in paths:
        receive(home, path, path.name)
        build(plan_of(home, path.name))
    publish(home)
    return folder


@pytest.fixture(scope="module")
def thesis(tmp_path_factory, hmd):
    text = f"{NO_SCENARIOS}backtest.origins = [1994, 1999]\n"
    text += f"[fit]\nyears = [1970, 2011]\nmodels = {list(MODELS)}"
    home = configure(tmp_path_factory.mktemp("thesis"), text)
    paths = [hmd / ("2021" if code == "USA" else "2022") / code for code in CHOICES]
    return published(home, paths)


def test_the_whole_catalogue_runs_on_all_sixteen_populations(tmp_path, hmd):
    published(configure(tmp_path, FEWER), sorted((hmd / "2022").iterdir()))
    assert len(sql(tmp_path, "SELECT DISTINCT population, model FROM fits")) == 16 * 15
    notes = sql(tmp_path, "FROM notes")
    assert not notes["message"].str.contains("unexpected").any()
    for table in ("selections", "forecasts", "life_tables", "backtests", "diagnostics", "prices"):
        pairs = "SELECT DISTINCT population, model FROM"
        absent = sql(tmp_path, f"{pairs} fits EXCEPT {pairs} {table}")
        assert len(absent) <= 3
        assert len(absent.merge(notes).drop_duplicates(["population", "model"])) == len(absent)
    for table, column in (
        ("forecasts", "rate"),
        ("life_tables", "rate"),
        ("residuals", "fitted_rate"),
    ):
        rates = sql(tmp_path, f"SELECT {column} FROM {table}")[column]
        assert (np.isfinite(rates) & (rates > 0)).all()
    assert (
        sql(tmp_path, "FROM prices WHERE caution IS NULL AND contract = 'annuity_65'")["value"]
        .between(8, 22)
        .all()
    )
    assert (
        len(
            sql(
                tmp_path,
                "SELECT DISTINCT population FROM prices WHERE model = 'lc' AND caution IS NULL",
            )
        )
        >= 13
    )
    prices = sql(
        tmp_path,
        "SELECT c.value, s.p0_5, s.p99_5 FROM prices c JOIN prices s "
        "USING (population, contract, model, sex, measure) "
        "WHERE contract = 'annuity_65' AND c.error = 'none' AND s.error = 'process+parameter'",
    )
    assert len(prices) >= 3 * 13 * 2
    assert prices["value"].between(prices["p0_5"], prices["p99_5"]).all()
    assert len(sql(tmp_path, "FROM scenario_sets WHERE model = 'integrated'")) == 3
    korea = sql(tmp_path, "FROM notes WHERE population = 'KOR' AND asset = 'backtests'")
    assert korea["message"].str.contains("of 2003-2020 to train on").sum() == 1


def test_the_eighteen_choices_of_the_thesis(thesis):
    chosen = sql(thesis, "SELECT population, spec FROM selections")
    assert set(chosen.itertuples(index=False, name=None)) == {
        (code, f"{model}({factors})")
        for code, choices in CHOICES.items()
        for model, factors in zip(MODELS, choices, strict=True)
    }


def test_bics_agree_with_a_separate_implementation(thesis, shared):
    expected = pd.read_csv(shared / "reference/independent_bic.csv").query("years == '1970-2011'")
    both = sql(thesis, "FROM fits").merge(expected, on=["population", "spec"])
    assert len(both) == 6 * 63
    np.testing.assert_allclose(both["bic_x"], both["bic_y"], atol=0.1, rtol=0)


@pytest.mark.parametrize(("origin", "code"), LOG_MAPE)
def test_backtests_agree_with_the_thesis(thesis, origin, code):
    ours = sql(
        thesis,
        f"SELECT 100 * value AS percent FROM backtests WHERE population = '{code}' "
        f"AND origin = {origin} AND metric = 'mape_log_rate' AND sex <> 'both' "
        f"ORDER BY list_position({list(MODELS)}, model), sex",
    )["percent"]
    # His AR orders were chosen by eye, which matters most in France and the USA.
    tolerance = 0.6 if code in ("FRATNP", "USA") else 0.2
    assert np.nanmax(np.abs(ours.to_numpy() - np.array(LOG_MAPE[origin, code], float))) < tolerance


def test_annuities_agree_with_a_separate_implementation(tmp_path, hmd):
    published(configure(tmp_path, NO_SCENARIOS + ANNUITY), [hmd / "2021/USA"])
    prices = sql(
        tmp_path, "SELECT value FROM prices WHERE error = 'none' AND model = 'lc' ORDER BY sex"
    )["value"]
    np.testing.assert_allclose(prices, [13.421, 12.841], atol=0.002, rtol=0)
