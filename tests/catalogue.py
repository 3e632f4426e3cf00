"""What must hold when every model is run on real populations."""

import numpy as np

from tests.support import configure, published, sql

SIMULATED = ("ISL", "KOR", "NZL_MA")
FEWER = """
report.figures = false
backtest.origins = [1999]
scenarios.paths = 0
portfolio.lives = [100]
bootstrap.replicates = 0
pricing.contracts = [{ name = "annuity_65", age = 65 }]
""" + "".join(
    f"""[populations.{code}]
    backtest.origins = [1999, 2014]
    scenarios.paths = 200
    bootstrap.replicates = 50
    """
    for code in SIMULATED
)


def check_catalogue(folder, paths):
    published(configure(folder, FEWER), paths)
    assert len(sql(folder, "SELECT DISTINCT population, model FROM fits")) == len(paths) * 15
    notes = sql(folder, "FROM notes")
    assert not notes["message"].str.contains("unexpected").any()
    for table in ("selections", "forecasts", "life_tables", "backtests", "diagnostics", "prices"):
        pairs = "SELECT DISTINCT population, model FROM"
        absent = sql(folder, f"{pairs} fits EXCEPT {pairs} {table}")
        assert len(absent) <= 3
        assert len(absent.merge(notes).drop_duplicates(["population", "model"])) == len(absent)
    for table, column in (
        ("forecasts", "rate"),
        ("life_tables", "rate"),
        ("residuals", "fitted_rate"),
    ):
        rates = sql(folder, f"SELECT {column} FROM {table}")[column]
        assert (np.isfinite(rates) & (rates > 0)).all()
    assert (
        sql(folder, "FROM prices WHERE caution IS NULL AND contract = 'annuity_65'")["value"]
        .between(8, 22)
        .all()
    )
    assert (
        len(
            sql(
                folder,
                "SELECT DISTINCT population FROM prices WHERE model = 'lc' AND caution IS NULL",
            )
        )
        >= len(paths) - 3
    )
    prices = sql(
        folder,
        "SELECT c.value, s.p0_5, s.p99_5 FROM prices c JOIN prices s "
        "USING (population, contract, model, sex, measure) "
        "WHERE contract = 'annuity_65' AND c.error = 'none' AND s.error = 'process+parameter'",
    )
    assert len(prices) >= 3 * 13 * 2
    assert prices["value"].between(prices["p0_5"], prices["p99_5"]).all()
    assert len(sql(folder, "FROM scenario_sets WHERE model = 'integrated'")) == 3
    korea = sql(folder, "FROM notes WHERE population = 'KOR' AND asset = 'backtests'")
    assert korea["message"].str.contains("of 2003-2020 to train on").sum() == 1
