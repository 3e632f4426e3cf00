"""Putting tables into a store without running the pipeline."""

import pandas as pd

from warehouse.files import now
from warehouse.store import Output, Store


def save(home, population, tables, attachments=None):
    store = Store(home, population)
    provenance = {"settings": "{}", "code_version": "c", "run_id": "r", "built_at": now()}
    store.save(Output("asset", "f", store.write(tables, attachments or {}), provenance, "n"))
    return store


def release(home, population, tables, attachments=None):
    store = save(home, population, tables, attachments)
    store.release("v", [store.output("asset")], {})
    return store


def described(name="Somewhere"):
    """The row of populations."""
    row = {"name": name, "synthetic": True, "first_year": 1985, "last_year": 2014}
    return pd.DataFrame(
        [row | {"first_age": 0, "last_age": 110, "vintage": "v", "reference": None}]
    )


def forecast_rows(rate, sexes=("total",), ages=range(60, 121), years=range(2020, 2081)):
    """Rows of best_forecasts, valued in 2020. `rate` is a number, or a function of the rows."""
    cells = pd.MultiIndex.from_product([sexes, years, ages], names=["sex", "year", "age"])
    return cells.to_frame(index=False).assign(rate=rate, model="m", valuation_year=2020)
