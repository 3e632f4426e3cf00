"""The warehouse's views. Like its tables, they are public."""

from typing import NamedTuple

from warehouse.schema import POPULATION, literal
from warehouse.tables import TABLES
from warehouse.tables.columns import CONTRACT


class View(NamedTuple):
    name: str
    comment: str
    #: Each column's comment.
    columns: dict[str, str]
    query: str

    def create_sql(self) -> list[str]:
        return [
            f'CREATE VIEW "{self.name}" AS {self.query}',
            f'COMMENT ON VIEW "{self.name}" IS {literal(self.comment)}',
            *(
                f'COMMENT ON COLUMN "{self.name}"."{column}" IS {literal(comment)}'
                for column, comment in self.columns.items()
            ),
        ]


def _life_table(rates: str, table: str) -> str:
    """`table` names the columns of `rates` that tell one table from another."""
    return f"""
        WITH alive AS (
            SELECT *, exp(rate - sum(rate) OVER (PARTITION BY {table} ORDER BY age)) AS share,
                CASE WHEN age = 120 THEN 1 ELSE 1 - exp(-rate) END AS dying
            FROM ({rates})
        )
        SELECT * EXCLUDE (share, dying), dying AS q, 1 - dying AS p, 100000 * share AS l,
            CASE WHEN max(age) OVER (PARTITION BY {table}) = 120 THEN
                sum(share * dying / rate) OVER (PARTITION BY {table} ORDER BY age DESC) / share
            END AS e
        FROM alive
    """


def _comments(table: str, *names: str) -> dict[str, str]:
    """Those of a table's columns that a view hands on."""
    comments = {column.name: column.comment for column in TABLES[table].columns}
    return {name: comments[name] for name in names}


_LIFE_TABLE = _comments("best_forecasts", "population", "model", "sex", "year", "age", "rate") | {
    "q": "Probability of dying within the year; 1 at age 120.",
    "p": "1 - q.",
    "l": "Survivors, of 100,000 at the table's lowest age.",
    "e": "Complete expectation of life, in years; NULL if the rates stop before age 120.",
}
_PRICE_HISTORY = ("population", "edition", "released_at", "vintage", "model", "sex")
_FIGURES = ("valuation_year", "value", "lower", "upper")

_VIEWS = (
    View(
        "period_life_tables",
        "Life tables on each year of best_forecasts: one row per sex, year and age.",
        _LIFE_TABLE,
        _life_table(
            "SELECT population, model, sex, year, age, rate FROM best_forecasts",
            "population, sex, year",
        ),
    ),
    View(
        "cohort_life_tables",
        "Life tables on best_forecasts, for each age at the valuation year: one row per later age.",
        _LIFE_TABLE | {"start_age": "Age on 1 January of the valuation year."},
        _life_table(
            """SELECT population, model, sex, age - year + valuation_year AS start_age,
                year, age, rate
            FROM (SELECT *, min(age) OVER (PARTITION BY population) AS lowest FROM best_forecasts)
            WHERE year >= valuation_year AND age - year + valuation_year >= lowest""",
            "population, sex, start_age",
        ),
    ),
    View(
        "best_prices",
        "Each contract's value and 95% interval on the best forecast: one row per sex.",
        {"contract": CONTRACT.comment}
        | _comments("headlines", "population", "model", "sex", *_FIGURES, "caution"),
        f"""SELECT population, figure AS contract, sex, {", ".join(_FIGURES)}, model, caution
        FROM headlines WHERE kind = 'price'""",
    ),
    View(
        "price_history",
        "best_prices as each edition gave them.",
        {"contract": CONTRACT.comment}
        | _comments("editions", *_PRICE_HISTORY, *_FIGURES)
        | _comments("vintages", "modified", "last_year"),
        f"""SELECT e.population, figure AS contract, sex, edition, released_at, vintage, modified,
            last_year, {", ".join(_FIGURES)}, model
        FROM editions e JOIN vintages v ON v.population = e.population AND hash = vintage
        WHERE kind = 'price'""",
    ),
    View(
        "side_by_side",
        "Populations compared on their best forecasts, at the valuation year: one row per sex.",
        _comments("populations", "population", "name", "synthetic", "last_year")
        | _comments("best_forecasts", "sex", "model", "valuation_year")
        | {
            "e0": "Period life expectancy at birth; NULL if that age is not modelled.",
            "e65": "The same at 65.",
            "cohort_e65": "Of those aged 65, with the improvement forecast.",
            "improvement": "Mean yearly fall of the rates at 65-84 over ten years (0.01 is 1%).",
        },
        """
        SELECT population, name, synthetic, last_year, sex, model, valuation_year, e0, e65,
            cohort_e65, improvement
        FROM (
            SELECT population, sex, model, valuation_year, 1 - exp((
                avg(ln(rate)) FILTER (age BETWEEN 65 AND 84 AND year = valuation_year + 10)
                - avg(ln(rate)) FILTER (age BETWEEN 65 AND 84 AND year = valuation_year)
            ) / 10) AS improvement
            FROM best_forecasts GROUP BY population, sex, model, valuation_year
        ) JOIN populations USING (population) LEFT JOIN (
            SELECT population, sex, year AS valuation_year, max(e) FILTER (age = 0) AS e0,
                max(e) FILTER (age = 65) AS e65
            FROM period_life_tables GROUP BY population, sex, year
        ) USING (population, sex, valuation_year) LEFT JOIN (
            SELECT population, sex, e AS cohort_e65
            FROM cohort_life_tables WHERE start_age = 65 AND age = 65
        ) USING (population, sex)
        ORDER BY population, sex
        """,
    ),
    View(
        "leaderboard",
        "backtest_errors summed up without shock years: one row per model and range of ages.",
        {
            "population": POPULATION.comment,
            "ages": "60+, or all for the models that cover all the ages fitted.",
            "model": "The model's name.",
            "skill": "How far the error is below lc's on the same cells; NULL without lc.",
            "mean_absolute_error": "Mean of |ln(forecast / observed)|.",
            "bias": "Mean of ln(forecast / observed).",
            "coverage": "Share within the 95% interval; NULL without scenarios.",
            "interval_score": "Lower is better; NULL likewise.",
            "n_origins": "Origins at which the model gave a forecast.",
        },
        """
        WITH own AS (
            SELECT ours.*, lc.mean_absolute_error AS lc_error,
                min(ours.first_age) OVER (PARTITION BY ours.population, ours.model) AS lowest,
                min(ours.first_age) OVER (PARTITION BY ours.population) AS lowest_of_all
            FROM backtest_errors ours LEFT JOIN backtest_errors lc
                ON lc.model = 'lc' AND lc.population = ours.population AND lc.origin = ours.origin
                AND lc.sex = ours.sex AND lc.horizon = ours.horizon
                AND lc.first_age = ours.first_age AND lc.last_age = ours.last_age
            WHERE NOT ours.is_shock_year
        ), scoped AS (
            SELECT '60+' AS ages, * FROM own WHERE first_age >= 60
            UNION ALL SELECT 'all', * FROM own WHERE lowest = lowest_of_all
        )
        SELECT population, ages, model,
            1 - sum(mean_absolute_error * n_cells) FILTER (lc_error IS NOT NULL)
                / sum(lc_error * n_cells) AS skill,
            sum(mean_absolute_error * n_cells) / sum(n_cells) AS mean_absolute_error,
            sum(bias * n_cells) / sum(n_cells) AS bias,
            sum(coverage * n_cells) / sum(n_cells) FILTER (coverage IS NOT NULL) AS coverage,
            sum(interval_score * n_cells) / sum(n_cells) FILTER (coverage IS NOT NULL)
                AS interval_score,
            count(DISTINCT origin) AS n_origins
        FROM scoped GROUP BY population, ages, model ORDER BY population, ages, skill DESC
        """,
    ),
)
VIEWS = {view.name: view for view in _VIEWS}
