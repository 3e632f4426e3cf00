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
# will have, or an argument such as `age` would be taken for one of them. Nor does DuckDB let a
# parameter share a name with a column of the view.
# _alive is the chance of living _time years. A payment at once, which is certain, has no row.
_ANNUITY = """(
    SELECT CASE
        WHEN NOT coalesce(interest > -0.5 AND interest < 1, false)
            THEN error('annuity: give interest as a yearly rate, such as 0.03 for 3%')
        WHEN NOT coalesce(timing IN ('arrears', 'advance'), false)
            THEN error('annuity: timing is arrears or advance')
        WHEN count(*) = 0 THEN error(concat(
            'annuity: cohort_life_tables has no population ', coalesce(code, 'NULL'),
            ' with sex ', coalesce(for_sex, 'NULL'),
            ' and start_age ', coalesce(at_age::VARCHAR, 'NULL')
        ))
        WHEN term < 1 OR term % 1 <> 0
            THEN error('annuity: term is a whole number of years, or NULL for life')
        WHEN NOT coalesce(deferment BETWEEN 0 AND 119 - at_age AND deferment % 1 = 0, false)
            THEN error('annuity: age plus deferment, in whole years, must be below 120')
        WHEN count(*) < least(120 - at_age, deferment + coalesce(term, 121) - {advance})
            THEN error(concat('annuity: the rates of ', code, ' stop too soon: give a term'))
        ELSE (deferment = 0)::INTEGER * {advance} + sum(
            CASE WHEN _time - deferment + {advance} BETWEEN 1 AND coalesce(term, 121)
            THEN _alive * pow(1 + interest::DOUBLE, -_time) ELSE 0 END
        )
    END
    FROM (
        SELECT population AS _population, sex AS _sex, start_age AS _start,
            age - start_age + 1 AS _time, l * p / 100000 AS _alive
        FROM cohort_life_tables
    ) WHERE _population = code AND _sex = for_sex AND _start = at_age
)""".format(advance="(timing = 'advance')::INTEGER")

MACROS = (
    Macro(
        "annuity",
        "code, for_sex, at_age, interest, term := NULL, deferment := 0, timing := 'arrears'",
        "The value on best_forecasts of 1 a year to a life of that age on 1 January of the "
        "valuation year. It is paid for term years, or for life, after deferment years, in "
        "'arrears' or in 'advance'. A life that cohort_life_tables lacks is an error.",
        _ANNUITY,
    ),
)
