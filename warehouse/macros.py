"""The warehouse's SQL macros. Like its tables, they are public."""

from typing import NamedTuple

from warehouse.schema import literal


class Macro(NamedTuple):
    name: str
    parameters: str
    comment: str
    expression: str

    def create_sql(self) -> list[str]:
        return [
            f"CREATE MACRO {self.name}({self.parameters}) AS {self.expression}",
            f"COMMENT ON MACRO {self.name} IS {literal(self.comment)}",
        ]


# A macro is expanded where it is called. Its own columns therefore have names that no caller's
# will have, or an argument such as `age` would be taken for one of them.
MACROS = (
    Macro(
        "annuity",
        "code, for_sex, at_age, interest, term := NULL, deferment := 0, advance := false",
        "The value of 1 a year, for life or a term, to a life of that age at the valuation year, "
        "on the population's best forecast. An error if that has no such sex or age.",
        """(
        SELECT CASE
            WHEN NOT (interest > -0.5 AND interest < 1)
                THEN error('annuity: give interest as a yearly rate, such as 0.03')
            WHEN coalesce(term, 1) < 1 OR deferment < 0 OR at_age + deferment > 119
                OR coalesce(term, 1) % 1 + deferment % 1 > 0
                THEN error('annuity: term and deferment are whole years, starting before age 120')
            WHEN count(*) = 0 OR count(*) < least(
                121 - at_age, deferment + coalesce(term, 121) + 1 - CAST(advance AS INTEGER))
                THEN error(concat('annuity: best_forecasts has no life ', code, ', ', for_sex,
                    ', aged ', at_age))
            ELSE sum(CASE
                WHEN _time - 1 + CAST(advance AS INTEGER)
                    BETWEEN deferment AND deferment + coalesce(term, 121) - 1
                THEN _alive * pow(1 + CAST(interest AS DOUBLE), -_time) ELSE 0 END)
        END
        FROM (
            SELECT population AS _population, sex AS _sex, start_age AS _start,
                age - start_age AS _time, l / 100000 AS _alive
            FROM cohort_life_tables
        ) WHERE _population = code AND _sex = for_sex AND _start = at_age
        )""",
    ),
)
