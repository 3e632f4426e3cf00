"""Figures from StMoMo 0.4.1, the theses and a separate implementation, on the real files."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mortcore as mc
from mortcore.models.common_factor import pcfm
from mortcore.models.terms import AgeFunction, Index, Model, Stage, Term, constant


@pytest.fixture(scope="module")
def england(shared):
    return mc.read(shared / "data/ew_male.csv")


@pytest.fixture(scope="module")
def stmomo(shared):
    return lambda name: pd.read_csv(shared / f"reference/stmomo_{name}.csv").query("link == 'log'")


@pytest.mark.parametrize("ages", [(55, 89), (0, 89)])
def test_lee_carter_fits_as_in_stmomo(england, stmomo, ages):
    rows = stmomo("fits").query("model == 'LC' and clip == 0").set_index("ages")
    expected, fit = rows.loc[f"{ages[0]}-{ages[1]}"], mc.fit(england.select(ages=ages), "lc")
    assert (fit.n_params, fit.n_obs) == (expected["npar"], expected["nobs"])
    for name in ("loglik", "deviance", "aic", "bic"):
        assert getattr(fit, name) == pytest.approx(expected[name], abs=0.01)


@pytest.mark.parametrize(("jump_off", "theirs"), [("fitted", "fit"), ("observed", "actual")])
def test_lee_carter_forecasts_as_in_stmomo(england, stmomo, jump_off, theirs):
    expected = stmomo("forecasts").query("model == 'LC' and clip == 0 and jumpchoice == @theirs")
    forecast = mc.fit(england.select(ages=(55, 89)), "lc").forecast(25, jump_off)
    both = expected.merge(forecast.to_frame(), on=["age", "year"])
    assert len(both) == 9
    np.testing.assert_allclose(both["rate_y"], both["rate_x"], rtol=1e-5)
    walk = stmomo("random_walks").query("model == 'LC'").set_index("name")["value"]
    estimates = forecast.processes().loc[0, ["intercept", "variance"]].to_numpy(float)
    np.testing.assert_allclose(estimates, walk[["drift1", "cov11"]], rtol=1e-5)


def test_central_annuity_of_a_separate_implementation(england):
    forecast = mc.fit(england.select(ages=(55, 89)), "lc").forecast(25, "fitted")
    price = mc.price(mc.Annuity(age=65, term=25), forecast, interest=0.03)
    assert (price.value, price.valuation_year) == (pytest.approx(13.2688, abs=1e-4), 2012)


@pytest.mark.parametrize(("population", "logs", "rates"), [("AUS", 1.12, 7.14), ("CAN", 0.9, 5.66)])
def test_fitted_mape_as_in_wongs_table_7(hmd, population, logs, rates):
    data = mc.read(hmd / "2022" / population).select(ages=(0, 89), years=(1970, 2011))
    fit = mc.fit(data, "pcfm", factors=2)
    assert 100 * fit.mape_log == pytest.approx(logs, abs=0.01)
    assert 100 * fit.mape == pytest.approx(rates, abs=0.05)


@pytest.mark.parametrize(
    ("form", "age", "shared_index"),
    [
        ("II", AgeFunction("c", constant), False),
        ("III", AgeFunction("c", constant), True),
        ("V", AgeFunction("c", shared=True), False),
        ("VI", AgeFunction("c"), True),
        ("VII", AgeFunction("c", shared=True), True),
    ],
)
def test_the_engine_fits_declared_cohort_terms(shared, hmd, form, age, shared_index):
    cohort = Index("g", "stationary", axis="cohort", shared=shared_index, left_out=5)
    model = Model("pcfc", f"pcfc({form},3)", (*pcfm(3).stages, Stage((Term(age, cohort),))))
    fit = mc.fit(mc.read(hmd / "2013/GBRTENW").select(ages=(0, 89), years=(1970, 2009)), model)
    expected = pd.read_csv(shared / "reference/independent_bic.csv").query("release == 2013")
    assert fit.bic == pytest.approx(expected.set_index("spec")["bic"][model.spec], abs=1)


def test_the_engine_fits_declared_age_formulas_as_a_glm_does(england):
    data = england.select(ages=(55, 89), years=(2000, 2004))
    formulas = (AgeFunction("one", constant), AgeFunction("x", lambda ages: ages - ages.mean()))
    terms = tuple(
        Term(age, Index(f"k{j}", "random_walk_with_drift", centred=False))
        for j, age in enumerate(formulas)
    )
    fit, cells = mc.fit(data, Model("cbd", "cbd", (Stage(terms),))), data.to_frame()
    years = pd.get_dummies(cells["year"]).to_numpy(float)
    design = np.hstack([years, years * cells[["age"]].to_numpy()])
    glm = sm.GLM(cells["deaths"], design, sm.families.Poisson(), exposure=cells["exposure"]).fit()
    assert (fit.loglik, fit.n_params) == (pytest.approx(glm.llf, abs=1e-3), 10)
