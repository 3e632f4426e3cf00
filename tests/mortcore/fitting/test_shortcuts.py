"""The solvers' quick ways, beside their general ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortcore as mc
from mortcore.fitting.engine import Engine
from mortcore.fitting.likelihoods import Poisson, cells_of
from mortcore.fitting.replicates import Replicates
from mortcore.fitting.residuals import patterns_in
from mortcore.fitting.solvers import alternating, lee_carter, newton, starts
from mortcore.fitting.solvers.layout import Point
from mortcore.fitting.staged_replicates import can_stage, refit_stages
from mortcore.models.common_factor import li_lee, pcfc, pcfm, pcfm_cae, pcfm_vsf
from mortcore.models.lee_carter import lc
from tests.support import edited, from_rates

seeds = st.integers(0, 2**32)


@given(seeds, st.sampled_from(["log", "logit"]), st.sampled_from([0, 3]))
def test_lee_carters_own_steps_end_where_the_general_ones_do(seed, link, clip):
    rng = np.random.default_rng(seed)
    trend = np.outer(rng.uniform(0.5, 1.5, 12), np.cumsum(rng.normal(-0.03, 0.02, 16)))
    data = from_rates(np.exp(np.linspace(-5, -2, 12)[:, None] + trend)[None], rng=rng)
    model = replace(lc(), link=link, clip=clip)
    cells = cells_of(replace(data, weights=rng.uniform(0.2, 2, data.deaths.shape)), model)
    blank = Point.blank(model.terms, data.ages, cells.weight[0] > 0)
    ours = lee_carter.summit(blank, cells, 50, 1e-4).tidied()
    general = newton.climb(starts.least_squares(blank, cells), cells, 50).point.tidied()
    np.testing.assert_allclose(ours.predictor(), general.predictor(), atol=1e-10)
    np.testing.assert_allclose(ours.factors[0].index, general.factors[0].index, atol=1e-9)


@pytest.mark.parametrize("stage", [0, 1, 2])
def test_a_sweep_on_counts_is_that_on_any_likelihood(data, stage):
    model = pcfc(1, "VI")
    below = mc.fit(data, "pcfm", factors=stage - 1).predictor if stage else 0.0
    quick = cells_of(data, model).take(slice(0, 2), below)
    plain = Poisson(quick.deaths, quick.exposure, quick.weight, "log", below)
    terms = model.stages[stage].terms
    ours, theirs = (alternating.solve(terms, slice(0, 2), data.ages, c) for c in (quick, plain))
    assert ours.failure is theirs.failure is None
    for one, other in zip(ours.components, theirs.components, strict=True):
        np.testing.assert_allclose(one.surface(), other.surface(), atol=1e-4)


def samples(data, count):
    return np.random.default_rng(1).poisson(data.deaths, (count, *data.deaths.shape)).astype(float)


def refitted(fit, deaths):
    values = Replicates.copies(fit, len(deaths))
    return values, *refit_stages(fit, deaths, values)


@pytest.mark.parametrize(
    ("model", "swing"),
    [(pcfm_cae(2), 0), (pcfm_vsf((0, 1)), 0), (replace(pcfc(1), clip=2), 0), (pcfm(1), 2)],
)
def test_replicates_together_are_those_fitted_alone(data, model, swing):
    # The largest swing is beyond the reach of the power series.
    apart = swing * np.array([1, -1])[:, None, None] * np.linspace(-1, 1, len(data.years))
    weights = np.ones(data.deaths.shape) * (data.years != 1999) * (1 + (data.years > 2005))
    data = replace(data, deaths=data.deaths * np.exp(apart), weights=weights)
    fit, deaths = Engine(data).estimate(model), samples(data, 4)
    assert can_stage(fit)
    values, converged, predictors = refitted(fit, deaths)
    assert converged.all()
    expected = Replicates.copies(fit, 4)
    for replicate, own in enumerate(deaths):
        alone = Engine(replace(data, deaths=own)).estimate(model)
        expected.set(replicate, alone)
        seen = alone.cells.weight > 0
        np.testing.assert_allclose(predictors[replicate][seen], alone.predictor[seen], atol=1e-4)
    for ours, theirs in zip(
        (*values.ages, *values.indices), (*expected.ages, *expected.indices), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=2e-3 * np.abs(theirs).max(initial=0))


def test_a_replicate_is_the_same_in_any_company_and_one_that_fails_is_left(data):
    fit, deaths = Engine(data).estimate(pcfm_cae(2)), samples(data, 5)
    deaths[1, 0, 3] = 0.0
    _, converged, together = refitted(fit, deaths)
    assert converged.tolist() == [True, False, True, True, True]
    np.testing.assert_array_equal(refitted(fit, deaths[3:4])[2], together[3:4])


@pytest.mark.parametrize("model", [lc(), li_lee(), replace(pcfm(), link="logit")])
def test_other_estimators_are_not_staged(data, model):
    assert not can_stage(Engine(data).estimate(model))


def test_residual_patterns_are_pandas_means(data):
    rng = np.random.default_rng(1)
    residual = np.where(
        rng.random(data.deaths.shape) < 0.4, np.nan, rng.normal(size=data.deaths.shape)
    )
    cells = replace(data, deaths=residual).to_frame().dropna().eval("cohort = year - age")
    long = cells.melt(["sex", "deaths"], ["age", "year", "cohort"], "axis", "position")
    expected = long.groupby(["sex", "axis", "position"], as_index=False).agg(
        n_cells=("deaths", "size"), mean=("deaths", "mean")
    )
    pd.testing.assert_frame_equal(patterns_in(data, residual).drop(columns="z"), expected)


@pytest.mark.parametrize("share", [1, 0.002])
def test_a_search_gives_each_spec_the_fit_that_it_has_alone(data, share, monkeypatch):
    """The small population has specs that fail, and cells of one sex are missing."""
    deaths = np.random.default_rng(0).poisson(share * data.deaths).astype(float)
    data = edited(
        replace(data, deaths=deaths, exposure=share * data.exposure), np.s_[0, 5, 3], exposure=0
    )
    specs = [pcfc(factors, form) for form in ("II", "III", "V", "VII") for factors in range(3)]
    sizes, together = [], alternating.solve_together
    monkeypatch.setattr(
        alternating, "solve_together", lambda *own: sizes.append(len(own[0])) or together(*own)
    )
    for ours, spec in zip(Engine(data).estimate_each(specs), specs, strict=True):
        alone = Engine(data).estimate(spec)
        assert (ours.failure, ours.n_params) == (alone.failure, alone.n_params)
        if alone.converged:
            np.testing.assert_allclose(ours.predictor, alone.predictor, atol=1e-4)
    assert len(sizes) > 3
