"""Intervals of the parameters in a bootstrap."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortcore as mc
from mortcore.fitting.replicates import Replicates, term_components
from mortcore.methods.bootstrap.alignment import align
from mortcore.models.catalogue import CATALOGUE
from tests.support import ROOT, from_rates

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPTIONS = {"rh": {"cohort_trend": False}, "pcfc": {"cohort": "VI"}, "pcfm_cae": {"factors": 2}}


@pytest.fixture(scope="module")
def old(whole):
    return whole.select((65, 84), (1995, 2014))


@pytest.fixture(scope="module")
def two_factors():
    """The second's loadings sum to zero, so that a sum of one is no way to scale them."""
    ages, years = np.linspace(-1, 1, 12)[:, None], np.linspace(-1, 1, 15)
    logs = -4 + ages - 0.4 * years + 0.15 * ages * np.cos(4 * years)
    return from_rates(np.exp(logs)[None], rng=np.random.default_rng(1))


@pytest.mark.parametrize("model", [name for name in CATALOGUE if name != "pspline"])
def test_every_model_has_intervals_about_its_own_fit(old, model):
    options = OPTIONS.get(model, {})
    fit = mc.fit(old, model, **options).parameters()
    paths = mc.bootstrap(old, model, 12, 1, seed=1, method="fitted", **options)
    table = paths.parameter_intervals()
    pd.testing.assert_frame_equal(table[fit.columns], fit)
    table = table[table["estimated"]]
    assert table.notna().all(axis=None)
    gaps = (table["mean"] - table["value"]).abs() / (table["std"] + 1e-6)
    assert gaps.median() < 1
    assert table.query("parameter in ('a', 'K', 'k')")["std"].lt(1.5).all()


@pytest.mark.parametrize("method", ["semiparametric", "parametric"])
def test_lee_carters_errors_are_those_of_separate_fits_to_poisson_deaths(method):
    ages, years = np.linspace(0, 1, 6)[:, None], np.linspace(-1, 1, 8)
    rates, rng = np.exp(-5 + 2 * ages - (0.5 - 0.4 * ages) * years)[None], np.random.default_rng(1)
    fits = [mc.fit(from_rates(rates, rng=rng), "lc").parameters()["value"] for _ in range(150)]
    paths = mc.bootstrap(from_rates(rates), "lc", 1000, 1, seed=1, method=method)
    table = paths.parameter_intervals()
    np.testing.assert_allclose(table["std"], np.std(fits, axis=0), rtol=0.2)
    np.testing.assert_allclose(table["p97_5"] - table["p2_5"], 3.92 * table["std"], rtol=0.1)
    draws = paths.paths.parameter_draws[0].draws
    np.testing.assert_allclose(draws[table["parameter"] == "b"].sum(axis=0), 1, atol=1e-6)
    np.testing.assert_allclose(draws[table["parameter"] == "k"].sum(axis=0), 0, atol=1e-5)


@pytest.mark.parametrize("method", ["semiparametric", "parametric"])
def test_a_factor_whose_sum_is_near_zero_keeps_its_sign_size_and_constraints(two_factors, method):
    paths = mc.bootstrap(two_factors, "lc", 40, 1, seed=1, factors=2, method=method)
    table, (own,) = paths.parameter_intervals(), paths.paths.parameter_draws
    for name in ("b2", "k2"):
        rows = table[table["parameter"] == name]
        assert rows["std"].max() < 0.25 * rows["value"].abs().max()
    one, other = (own.draws[own.parameter == name].T for name in ("k1", "k2"))
    lengths = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
    assert np.abs(np.vecdot(one, other) / lengths).max() < 1e-5


@pytest.fixture(scope="module")
def parts(old):
    return mc.fit(old, "pcfm_cae", factors=2)


@given(st.integers(0, 999))
def test_scaling_flipping_and_swapping_terms_is_undone(parts, seed):
    rng, own = np.random.default_rng(seed), term_components(parts)
    values, expected = Replicates.copies(parts, 3), Replicates.copies(parts, 3)
    for j in range(1, len(own)):
        scale = rng.choice([-1, 1], (3, 1, 1)) * rng.uniform(0.1, 10, (3, 1, 1))
        values.ages[j] *= scale
        values.indices[j] /= scale
    for arrays in (values.ages, values.indices):
        arrays[-1][seed % 3], arrays[-2][seed % 3] = np.array([a[seed % 3] for a in arrays[-2:]])
    align(own, values)
    for found, wanted in zip(
        values.ages + values.indices, expected.ages + expected.indices, strict=True
    ):
        np.testing.assert_allclose(found, wanted, atol=1e-9)


def test_two_terms_that_are_most_like_the_same_one_do_not_both_get_it(parts):
    own, values = term_components(parts), Replicates.copies(parts, 1)
    values.ages[-2][:] = own[-1].age + 0.2 * own[-2].age
    values.indices[-2][:] = own[-1].index + 0.2 * own[-2].index
    values.ages[-1][:] = own[-2].age + own[-1].age
    values.indices[-1][:] = np.random.default_rng(0).normal(size=own[-1].index.shape) * 1e-3

    def surface():
        pairs = zip(values.ages[-2:], values.indices[-2:], strict=True)
        return sum(age[..., None] * index[..., None, :] for age, index in pairs)

    before = surface()
    align(own, values)
    np.testing.assert_allclose(surface(), before, atol=1e-12)


def test_a_model_that_wins_nothing_has_the_intervals_that_it_would_have_alone(data, tmp_path):
    size = {"n": 30, "horizon": 5, "seed": 1}
    paths = mc.bootstrap(data, ["lc", "cbd_quadratic"], **size, chunk_size=7)
    loser = min(paths.model_shares, key=paths.model_shares.get)
    assert paths.model_shares[loser] < 0.5
    table = paths.parameter_intervals([0.1, 0.9])
    alone = mc.bootstrap(data, loser, **size).parameter_intervals([0.1, 0.9])
    pd.testing.assert_frame_equal(table[table["model"] == loser].reset_index(drop=True), alone)

    mc.save_scenarios(paths, tmp_path / "paths.npz")
    loaded = mc.load_scenarios(tmp_path / "paths.npz", 9)
    assert loaded.parameter_intervals([0.1, 0.9]).equals(table)
    axes = {own.get_title("left"): own for own in loaded.plot("parameters").axes}
    assert list(axes)[:4] == ["lc: a(x)", "lc: b(x)", "lc: k(t)", "cbd_quadratic: k1(t)"]
    band = axes["lc: b(x)"].collections[1].get_paths()[0].vertices[:, 1]
    rows = paths.parameter_intervals().query("parameter == 'b' and sex == 'male'")
    assert (band.min(), band.max()) == (rows["p2_5"].min(), rows["p97_5"].max())


def test_few_draws_and_bad_arguments_are_said(old):
    paths = mc.bootstrap(old, "lc", 10, 1, seed=1)
    with pytest.warns(UserWarning, match="rest on only 10 draws"):
        paths.parameter_intervals()
    with pytest.raises(mc.DataError, match="a probability must be"):
        paths.parameter_intervals([2.5])
    with pytest.raises(mc.DataError, match="give no age"):
        paths.plot("parameters", age=70)
    with pytest.raises(mc.DataError, match="no chains"):
        paths.chain_diagnostics()


def test_scenarios_without_draws_say_so(old):
    released = mc.load_scenarios(ROOT / "tests/release/scenarios/bootstrap.npz")
    for paths in (released, mc.fit(old, "lc").simulate(5, drift_uncertainty=True)):
        with pytest.raises(mc.DataError, match="no draws of parameters"):
            paths.parameter_intervals()
        with pytest.raises(mc.DataError, match="no draws of parameters"):
            paths.plot("parameters")
