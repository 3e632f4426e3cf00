"""The views on what a real run publishes."""

import numpy as np

from tests.support import build, configure, plan_of, receive, sql
from warehouse.home import Home
from warehouse.publish import publish

LEAST = """
fit = { ages = [55, 89], models = ["lc"], max_factors = 1 }
backtest.origins = []
scenarios.paths = 20
bootstrap.replicates = 0
market.models = []
report.figures = false
run.workers = 1
pricing.valuation_year = 2020
populations.FUND.reference.population = "ALL"
"""


def test_the_views_give_a_runs_own_figures_without_sexes_and_for_a_portfolio(tmp_path, data):
    home, men = Home(configure(tmp_path / "home", LEAST)), data.select(sex="male")
    for code, own in (("ALL", men), ("FUND", men.select(ages=(60, 85), years=(2005, 2014)))):
        own.to_frame().drop(columns="sex").to_csv(tmp_path / f"{code}.csv", index=False)
        receive(home, tmp_path / f"{code}.csv", code)
        build(plan_of(home, code))
    publish(home)
    pairs = sql(
        home.root,
        """SELECT value, annuity(population, sex, 65, 0.03) FROM best_prices
        WHERE contract = 'annuity_65'
        UNION ALL SELECT value, annuity(population, sex, 65, 0.03, term := 25) FROM price_history
        WHERE contract = 'annuity_65_term_25'
        UNION ALL SELECT value, CASE figure WHEN 'cohort e(65)' THEN cohort_e65 ELSE period_e65 END
        FROM headlines JOIN side_by_side USING (population, sex) WHERE figure LIKE '% e(65)'""",
    ).to_numpy()
    assert len(pairs) == 8
    np.testing.assert_allclose(*pairs.T, rtol=1e-10)
