"""Builders that several test files use."""

from dataclasses import replace

import duckdb
import numpy as np

from mortcore import Experience
from mortcore.data.synthetic import write_hmd
from orchestration.cli import main

#: Settings that keep a run to a second or two.
QUICK = """
[fit]
ages = [55, 89]
models = ["lc", "pcfm"]
max_factors = 1
[backtest]
origins = [1990, 2004]
[scenarios]
paths = 50
[bootstrap]
replicates = 20
[portfolio]
lives = [10]
[market]
models = ["olivier_smith"]
[report]
figures = false
[run]
workers = 1
[pricing]
valuation_year = 2020
"""


def from_rates(rates, first_age=60, first_year=2000, exposure=1e5, rng=None):
    """Deaths at exactly `rates` (sex, age, year), or Poisson around them if `rng` is given."""
    sexes = ("female", "male") if len(rates) == 2 else ("total",)
    lived = np.full(rates.shape, float(exposure))
    deaths = rates * lived if rng is None else rng.poisson(rates * lived).astype(float)
    ages, years = first_age + np.arange(rates.shape[1]), first_year + np.arange(rates.shape[2])
    return Experience(sexes, ages, years, deaths, lived)


def edited(data, where, deaths=None, exposure=None):
    """A copy with the cells at `where` set to the given values."""
    new = {"deaths": data.deaths.copy(), "exposure": data.exposure.copy()}
    for name, value in (("deaths", deaths), ("exposure", exposure)):
        if value is not None:
            new[name][where] = value
    return replace(data, **new, all_ages=None)


def values(fit, name, sex):
    return fit.parameters().query("parameter == @name and sex == @sex")["value"].to_numpy()


def country(folder, data, name="Synthetic test"):
    write_hmd(data, folder, name)
    return folder


def edit_lines(path, change):
    path.write_text("\n".join(change(path.read_text().splitlines())) + "\n")


def configure(home, text=QUICK):
    home.mkdir(parents=True, exist_ok=True)
    (home / "mortcore.toml").write_text(text)
    return home


def cli(home, *arguments):
    return main([*map(str, arguments), "--home", str(home)])


def sql(home, query):
    with duckdb.connect(home / "mortality.duckdb", read_only=True) as db:
        return db.execute(query).df()
