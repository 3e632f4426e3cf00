import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from mortcore.timeseries import autoregressions
from mortcore.timeseries.ar_likelihood import newton_angles


@pytest.mark.parametrize("seed", range(30))
def test_newtons_steps_reach_the_peak_that_a_general_search_does(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    p, n, constant = int(rng.integers(2, 5)), int(rng.choice([15, 40, 130])), seed % 5 > 0
    series = np.cumsum(rng.normal(size=n)) * (seed % 2) + rng.normal(size=n)
    series = (series + 3 * np.sin(np.arange(n) * rng.random())) / series.std()
    assert newton_angles(series, p, constant) is not None
    quick = autoregressions._exact_ar(series, p, constant)
    monkeypatch.setattr(autoregressions, "newton_angles", lambda *_: None)
    slow = autoregressions._exact_ar(series, p, constant)
    np.testing.assert_allclose(quick.ar, slow.ar, atol=1e-5)
    model = ARIMA(series, order=(p, 0, 0), trend="c" if constant else "n")
    theirs = model.loglike([*[quick.mean] * constant, *quick.ar, quick.variance])
    assert quick.loglik == pytest.approx(theirs)


def test_a_series_that_an_autoregression_fits_exactly_has_no_peak():
    assert newton_angles(np.arange(20.0), 2, True) is None
