"""A backtest's table of errors, and the fits that it keeps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortcore as mc
from mortcore.evaluation.backtest import Split
from mortcore.evaluation.errors import cell_scores, error_frame
from mortcore.evaluation.refits import Refits
from mortcore.experience.shocks import Shocks
from mortcore.fitting.engine import Engine
from mortcore.fitting.selection import Criterion
from mortcore.keeping import Kept
from mortcore.methods.registry import Options, method_of
from tests.support import edited

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("spread", [None, np.full((2, 40, 6), 0.05)])
def test_errors_are_the_means_of_the_cells_in_each_band(data, spread):
    gaps = edited(edited(data, np.s_[0, :10, -2], deaths=0), np.s_[1, 30, -1], deaths=np.nan)
    split = Split.at(gaps, 2008, None, Shocks((2012,)))
    forecast = mc.fit(split.training, "lc").forecast(6)
    cells = cell_scores(split, forecast, spread).eval("horizon = year - 2008")
    band = np.digitize(cells["age"], [60, 75])
    cells = cells.assign(
        origin=2008,
        first_age=np.array([50, 60, 75])[band],
        last_age=np.array([59, 74, 89])[band],
        is_shock_year=cells["year"] == 2012,
    )
    keys = ["sex", "origin", "horizon", "first_age", "last_age", "is_shock_year"]
    groups = cells.drop(columns=["age", "year"]).groupby(keys)
    expected = groups.mean().assign(n_cells=groups.size()).reset_index()
    assert len(expected) == 2 * 6 * 3 - 1
    pd.testing.assert_frame_equal(error_frame(split, forecast, spread), expected, rtol=1e-12)


@pytest.fixture
def fitted(monkeypatch):
    """The specs that any engine is asked for."""
    asked, estimate = [], Engine.estimate
    monkeypatch.setattr(Engine, "estimate", lambda *own: asked.append(own[1]) or estimate(*own))
    return asked


def forecast(kept, data, name="lc", settings=None, criterion="bic", **options):
    method = method_of(name)
    chosen = Options(specs=method.family.grid(1, **options), criterion=Criterion(criterion))
    return (Refits(kept).keeping(method, settings) if kept else method).forecast(data, 5, chosen)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pcfm_vsf", {"cohort": "II"}),
        ("m7", {}),
        ("pspline", {}),
        ("lc", {"period": "booth"}),
        ("lc", {"likelihood": "negative_binomial"}),
    ],
)
def test_a_kept_fit_gives_the_same_forecast_without_being_made_again(data, fitted, name, options):
    plain, first = forecast(None, data, name, **options), Kept()
    made = forecast(first, data, name, **options)
    fitted.clear()
    kept = forecast(again := Kept(first.to_bytes()), data, name, **options)
    assert not fitted
    assert again.to_bytes() == first.to_bytes()
    np.testing.assert_array_equal(kept.rates, made.rates)
    np.testing.assert_allclose(kept.rates, plain.rates, 1e-12)
    ours, theirs = (own.projection.estimate for own in (kept, plain))
    assert (ours.spec, ours.bic, ours.scalars) == (theirs.spec, theirs.bic, theirs.scalars)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: {"data": edited(data, np.s_[1, 5, 5], deaths=data.deaths[1, 5, 5] + 1)},
        lambda data: {"data": edited(data, np.s_[1, 5, 5], exposure=1e4)},
        lambda data: {"data": replace(data, weights=np.full(data.deaths.shape, 0.5))},
        lambda data: {"data": replace(data, years=data.years + 1, all_ages=None)},
        lambda data: {"data": data, "settings": "other"},
        lambda data: {"data": data, "criterion": "aic"},
        lambda data: {"data": data, "factors": 2},
    ],
)
def test_any_change_is_fitted_again(data, fitted, change):
    forecast(first := Kept(), data)
    forecast(Kept(first.to_bytes()), **change(data))
    assert len(fitted) == 2


def test_a_refusal_is_kept_too(data, fitted):
    sparse, kept = edited(data, np.s_[0, 3], deaths=0), Kept()
    for _ in range(2):
        with pytest.raises(mc.DataError, match=r"no spec of lc converged .*age 53 has no deaths"):
            forecast(kept, sparse)
        kept = Kept(kept.to_bytes())
    assert len(fitted) == 1
