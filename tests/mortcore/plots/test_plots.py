"""What each figure draws, against sums done here on the results' own tables."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import rcParams
from matplotlib.colors import to_rgba_array

import mortcore as mc
from mortcore.plots.style import shades, strokes
from tests.support import edited, from_rates

MAN = mc.Annuity(age=65, term=10, sex="male")


@pytest.fixture(scope="module")
def fit(data):
    return mc.fit(data, "lc")


@pytest.fixture(scope="module")
def paths(fit):
    return fit.simulate(200, 10, seed=1)


def panel(figure, title):
    """Whatever is asked for has its axes labelled, and the quantity its unit."""
    drawn = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    assert figure.get_suptitle()
    assert drawn[-1].get_xlabel()
    assert "(" in drawn[0].get_ylabel()
    return next(axes for axes in drawn if axes.get_title("left") == title)


def lines(axes, label):
    return [line.get_xydata().T for line in axes.lines if line.get_label() == label]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def band(axes, number, year):
    corners = axes.collections[number].get_paths()[0].vertices
    return np.unique(corners[corners[:, 0] == year, 1])


def test_data_are_drawn_as_rates_per_thousand(data):
    figure = data.plot()
    ((ages, rates),) = lines(panel(figure, "Males"), "2014")
    cells = data.to_frame().query("sex == 'male' and year == 2014")
    np.testing.assert_allclose([ages, rates], [cells.age, 1000 * cells.deaths / cells.exposure])
    assert legend(figure) == ["2014", "2000", "1985"]


def test_a_rate_between_ages_without_deaths_has_a_marker(data):
    sparse = edited(data, np.s_[1, [4, 6], -1], deaths=0)
    line = panel(sparse.plot(), "Males").lines[0]
    assert line.get_xdata()[line.get_markevery()].tolist() == [55]
    assert line.get_marker() == "o"


def test_the_improvement_map_finds_a_steady_fall_whatever_the_mix_of_ages():
    falls = np.array([0.01, 0.03])[:, None, None]
    data = from_rates(0.01 * 1.1 ** np.arange(20)[:, None] * (1 - falls) ** np.arange(12))
    sizes = np.random.default_rng(0).uniform(0.2, 5, data.deaths.shape)
    data = replace(data, deaths=data.deaths * sizes, exposure=data.exposure * sizes)
    figure = edited(data, np.s_[0, 3, 5], exposure=0).plot("improvement")
    female, male = (panel(figure, sex).images[0].get_array() for sex in ("Females", "Males"))
    np.testing.assert_allclose(male, 3)
    np.testing.assert_allclose(female.compressed(), 1)
    assert np.argwhere(female.mask).tolist() == [[3, 4], [3, 5]]
    assert figure.axes[0].images[0].get_extent() == [2000.5, 2011.5, 59.5, 79.5]
    assert "% a year" in figure.axes[-1].get_ylabel()


def test_each_parameter_has_a_panel_and_cohorts_without_weight_are_left_out(data):
    fit = mc.fit(data, "apc")
    figure, stored = fit.plot(), fit.parameters().query("sex == 'male' and parameter == 'g'")
    assert [axes.get_title("left") for axes in figure.axes] == ["a(x)", "k(t)", "g(t - x)"]
    ((born, values),) = lines(panel(figure, "g(t - x)"), "Males")
    assert born[~np.isnan(values)][[0, -1]].tolist() == [1985 - 89 + 3, 2014 - 50 - 3]
    np.testing.assert_allclose(values[3:-3], stored["value"][3:-3])


def test_splines_are_drawn_as_their_coefficients(data):
    fit = mc.fit(data.select(sex="male"), "pspline", penalties=(10, 10))
    drawn = panel(fit.plot(), "Males").images[0].get_array()
    np.testing.assert_allclose(drawn[1], fit.parameters().query("parameter == 'theta2'")["value"])


def test_residuals_by_cohort_and_on_the_lexis_map(fit):
    cells = fit.residuals().query("sex == 'male'")
    by_cohort = panel(fit.plot("residuals"), "Males, by cohort")
    ((born, mean),) = lines(by_cohort, "mean")
    assert mean[born == 1930] == pytest.approx(cells.query("year - age == 1930").residual.mean())
    assert len(lines(by_cohort, "one age in one year")[0].T) == 40 * 30
    grid = panel(fit.plot("residual_map"), "Males").images[0].get_array()
    assert grid[70 - 50, 1990 - 1985] == cells.query("age == 70 and year == 1990").residual.item()


def test_the_grid_shows_each_specs_gap_to_the_best(data):
    found = mc.search(data, "pcfm_vsf", max_factors=1)
    failed = replace(found.fits[0], failure="stopped")
    (axes,) = replace(found, fits=(failed, *found.fits[1:])).plot().axes
    shown = {tuple(map(int, text.get_position())): text.get_text() for text in axes.texts}
    bic = {(m, f): mc.fit(data, "pcfm_vsf", factors=(f, m)).bic for m, f in shown if m or f}
    gaps = {place: value - min(bic.values()) for place, value in bic.items()}
    expected = {place: f"+{gap:,.0f}" if gap else "best" for place, gap in gaps.items()}
    assert shown == {(0, 0): "not\nconverged", **expected}
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Male factors", "Female factors")


def test_sex_ratios_stand_beside_those_of_lee_carter(data, fit):
    forecast = mc.fit(data, "pcfm").forecast(10)
    axes = panel(forecast.plot("sex_ratios"), "Ages 70-79")
    for label, cells in (
        ("observed", data.to_frame().eval("rate = deaths / exposure")),
        ("pcfm(1)", forecast.to_frame()),
        ("Lee-Carter for each sex", fit.forecast(10).to_frame()),
    ):
        means = cells.query("70 <= age < 80").groupby(["sex", "year"])["rate"].mean()
        ratio = means["male"] / means["female"]
        np.testing.assert_allclose(lines(axes, label)[0], [ratio.index, ratio])


def test_the_fan_of_rates_holds_the_scenarios_quantiles(paths):
    figure = paths.plot(age=70)
    axes, rates = panel(figure, "Males"), 1000 * paths.rates([70], [2020])[:, 1].ravel()
    for number, tail in ((0, 0.025), (2, 0.1), (4, 0.25)):
        expected = np.quantile(rates, [tail, 1 - tail], method="inverted_cdf")
        np.testing.assert_allclose(band(axes, number, 2020), expected)
    assert legend(figure) == ["past years", "median", *(f"{p}% interval" for p in (95, 80, 50))]
    row = paths.to_frame().query("sex == 'male' and age == 70 and year == 2020")
    expected = np.quantile(rates, [0.5, 0.025, 0.975], method="inverted_cdf")
    np.testing.assert_allclose(1000 * row[["rate", "lower", "upper"]].iloc[0], expected)


def test_the_fan_of_life_expectancy_meets_the_closed_form(fit):
    axes = panel(fit.simulate(4000, 5, seed=1).plot("life_expectancy"), "Males")
    exact = mc.Comonotonic(fit.forecast(5)).life_expectancy(
        65, sex="male", probabilities=[0.025, 0.975]
    )
    expected = exact.query("year == 2019")["life_expectancy"]
    np.testing.assert_allclose(band(axes, 0, 2019), expected, atol=0.05 * np.ptp(expected))


def test_the_recommended_forecast_shows_the_data_and_its_intervals(data):
    forecast = mc.recommended(data.select(ages=(75, 89), sex="male"), 5, seed=1)
    row = forecast.to_frame().query("age == 80 and year == 2018").iloc[0]
    drawn = band(panel(forecast.plot(age=80), "Males"), 0, 2018)
    np.testing.assert_allclose(drawn / 1000, [row.lower, row.upper])
    axes = panel(forecast.plot("life_expectancy", age=80), "Males")
    for label, source, years in (("observed", forecast.data, 30), ("recommended", forecast, 5)):
        expected = mc.life_expectancy(source, 80)["life_expectancy"].tail(years)
        np.testing.assert_allclose(lines(axes, label)[0][1], expected)
    assert band(axes, 0, 2019)[0] < expected.iloc[-1] < band(axes, 0, 2019)[1]


def test_a_backtest_shows_its_errors_and_its_forecasts(data):
    tested = mc.backtest(data, "lc", [2004, 2009])
    forecast = mc.fit(data.select(years=(1985, 2009)), "lc").forecast(5)
    cells = forecast.to_frame().merge(data.to_frame())
    cells["error"] = np.log(cells.rate * cells.exposure / cells.deaths)
    male = cells.query("sex == 'male'")
    (drawn,) = lines(panel(tested.plot(), "Males"), "lc(1) from 2009")
    np.testing.assert_allclose(drawn[1], 100 * male.error.abs().groupby(male.year).mean())
    axes = panel(tested.plot("rates", age=65), "Males")
    assert lines(axes, "observed")[0][0][-1] == 2014
    np.testing.assert_allclose(
        lines(axes, "lc(1) from 2009")[0][1], 1000 * male[male.age == 65].rate
    )
    assert f"{np.abs(np.expm1(cells.error)).mean():.1%} from 2009" in repr(tested)
    both = mc.plot({"a": tested, "b": mc.backtest(data, "pcfm", 2009, max_factors=0)}, "sex_ratios")
    assert legend(both) == ["observed", "a from 2004", "a from 2009", "b"]


def test_a_prices_distribution_follows_its_measure(paths):
    real = mc.price(MAN, paths, interest=0.03)
    measure = mc.distort(paths, MAN, 1.0, interest=0.03)
    loaded = mc.price(MAN, paths, interest=0.03, measure=measure)
    axes = panel(mc.plot({"real": real, "loaded": loaded}), "")
    for name, price in (("real", real), ("loaded", loaded)):
        ((x, y),) = lines(axes, name)
        shares, edges = y[1:-1:2], x[::2]
        assert shares.sum() == pytest.approx(100)
        middles = (edges[1:] + edges[:-1]) / 2
        assert shares @ middles / 100 == pytest.approx(price.value, abs=0.15 * real.std)
    assert legend(real.plot())[1] == f"mean: {real.values.mean():.4f}"
    assert f"{real.values.mean():.4f} on 1 January 2015, 95% interval" in repr(real)
    assert loaded.to_frame().eval("weight * value").sum() == pytest.approx(loaded.value)


def test_a_q_forward_curve_is_the_mean_q(paths):
    figure = mc.q_forward_curve(paths, 65, sex="male").plot()
    q = 1 - np.exp(-paths.rates([65])[:, 1, 0])
    ((years, rates),) = lines(panel(figure, ""), "real world")
    np.testing.assert_allclose([years, rates], [np.arange(2015, 2025), 100 * q.mean(axis=0)])
    assert "male age 65" in figure.get_suptitle()


def test_a_portfolio_is_drawn_against_its_reference(whole, fit, paths):
    fund = whole.select(ages=(60, 79), years=(2005, 2014))
    relation = mc.relate(replace(fund, deaths=0.8 * fund.deaths), whole, form="constant")
    axes = panel(relation.plot(), "Males, by age")
    np.testing.assert_allclose(lines(axes, "fitted")[0], [[60, 65, 70, 75], [80] * 4], rtol=1e-4)
    np.testing.assert_allclose(lines(axes, "actual, 95% interval")[0][1], 80)
    forecast = fit.forecast(10)
    figure = mc.plot({"fund": relation.project(forecast), "all": forecast}, age=70)
    own, theirs = (lines(panel(figure, "Males"), name)[0][1] for name in ("fund", "all"))
    np.testing.assert_allclose(own / theirs, 0.8, rtol=1e-4)
    assert "95% interval" in legend(relation.project(paths).plot("life_expectancy"))


def test_a_market_models_fan_holds_its_own_paths(fit):
    paths = mc.MarketScenarios(fit.forecast(6), "olivier_smith", 100, seed=1)
    forces = paths.forward_mortality(66, time=5, sex="male")[:, 4]
    expected = 1000 * np.quantile(forces, [0.025, 0.975], method="inverted_cdf")
    np.testing.assert_allclose(band(panel(paths.plot(age=70), "Males"), 0, 2019), expected)


def test_nothing_rests_on_colour_alone():
    first = [next(each) for each in [strokes()] * 5]
    assert len({stroke["dash"] for stroke in first}) == 5
    lightness = to_rgba_array(shades(9))[:, :3] @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(lightness) > 0.05).all()


def test_a_figure_shows_in_a_notebook_and_leaves_matplotlib_as_it_was(fit):
    before = rcParams["font.size"], rcParams["text.parse_math"]
    figure = mc.plot({r"$\nonsense$": fit.forecast(1)}, age=65)
    assert r"$\nonsense$" in legend(figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert (rcParams["font.size"], rcParams["text.parse_math"]) == before


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda d, f, p: d.plot("pie"), "kind must be 'rates' or"),
        (lambda d, f, p: f.plot("rates"), "kind must be 'parameters' or"),
        (lambda d, f, p: d.select(sex="male").plot("sex_ratios"), "need both sexes"),
        (lambda d, f, p: d.select(years=(2000, 2000)).plot("improvement"), "two years in a row"),
        (lambda d, f, p: p.plot(age=20), "within those modelled, 50-89"),
        (lambda d, f, p: p.plot("life_expectancy", age=[60, 65]), "at one age"),
        (lambda d, f, p: mc.price(MAN, f.forecast(10), interest=0).plot(), "on scenarios"),
        (lambda d, f, p: mc.plot([p]), "by name"),
        (lambda d, f, p: mc.plot({"a": p, "b": f}), "not Scenarios, Fit"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(data, fit, paths, draw, message):
    with pytest.raises(mc.DataError, match=message):
        draw(data, fit, paths)


def test_what_a_user_adds_to_a_figure_widens_it(data):
    axes = data.plot().axes[0]
    axes.plot([50, 120], [10, 10])
    assert axes.get_xlim()[1] > 120
