"""The checks and displays on both panel estimators."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklcount import CountTimeSeriesRegressor, diagnostics
from sklcount.diagnostics import ForecastDisplay, LinkDisplay, ResidualDisplay
from sklcount.exceptions import FailedSeriesWarning
from sklcount.panel import PerSeriesRegressor
from tests.diagnostics.test_reach import CHECKS, assert_same
from tests.ragged import DAYS, make_shops, per_series, pooled
from tests.test_pickles import private_modules

X, y = make_shops()
X, y = X[X["shop"] != "new"], y[X["shop"] != "new"]
KNOWN = X["day"] < DAYS[50]
TRAIN, TEST = (X[KNOWN], y[KNOWN]), (X[~KNOWN], y[~KNOWN])
LONG = y.set_axis(pd.MultiIndex.from_frame(X)).sort_index()


@pytest.fixture(scope="module")
def local():
    return per_series().fit(*TRAIN)


@pytest.fixture(scope="module", params=["per series", "pooled"])
def panel(request, local):
    return local if request.param == "per series" else pooled().fit(*TRAIN)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("check", CHECKS)
def test_a_check_is_the_same_in_any_order_and_inside_a_pipeline(check, panel):
    rows, counts = TEST
    pipeline = make_pipeline(FunctionTransformer().fit(rows), panel)
    assert_same(check(pipeline, rows[::-1], counts[::-1]), check(panel, rows, counts))


def test_the_training_rows_need_not_be_given(panel):
    found = diagnostics.quantile_residuals(panel)
    assert_same(found, diagnostics.quantile_residuals(panel, *TRAIN))
    assert_array_equal(panel.counts_, LONG[found.index])


@pytest.mark.parametrize("check", CHECKS[-2:])
@pytest.mark.parametrize("rows", [(), TEST], ids=["training", "later"])
def test_each_series_has_the_latent_values_of_its_own_model(check, rows, local):
    found, own = check(local, *rows), LONG["_paused"]
    alone = check(local.estimators_["_paused"], y=own[DAYS[50] :] if rows else None)
    assert_same(found["_paused"], alone)


def test_a_series_that_failed_is_checked_under_its_fallback():
    broken = TRAIN[1].mask(TRAIN[0]["shop"] == "closed", -1)
    with pytest.warns(FailedSeriesWarning):
        panel = per_series("wn").fit(TRAIN[0], broken)
    assert "closed" not in diagnostics.latent_values(panel).index
    law, counts = panel.estimators_["closed"].marginal, LONG["closed"][DAYS[50] :]
    expected = stats.truncnorm.mean(*law.thresholds(np.stack([counts - 1, counts])))
    found = diagnostics.latent_residuals(panel, *TEST)["closed"].sort_index()
    assert_allclose(found, expected)
    assert LinkDisplay.from_estimator(panel, TEST[0]).links.shape[1] == 2
    assert ForecastDisplay.from_estimator(panel, 2).displays_["closed"].history is None


@pytest.mark.parametrize(
    ("common", "phi", "least", "most"),
    [(0, 0, 0, 6), (0.7, 0, 0, 6), (0, 0.15, 36, 40)],
)
def test_the_pooled_test_holds_its_level_and_finds_weak_dependence(
    common, phi, least, most
):
    """Of 40 panels of 150 short series. Over 6 at a level of 5% has a chance of 0.003."""
    index = pd.MultiIndex.from_product([range(150), DAYS[:16]])
    forecast = (
        CountTimeSeriesRegressor("poisson", "wn")
        .fit(None, [15, 25, 18, 22])
        .forecast(2400)
    )
    forecast.index, forecast.steps = index, None
    generator, n_rejected = np.random.default_rng(0), 0
    counts_of = stats.poisson.cdf(np.arange(80), 20).searchsorted
    for _ in range(40):
        z = generator.normal(size=(150, 17)) + common * generator.normal(size=17)
        z = (z[:, 1:] + phi * z[:, :-1]) / np.sqrt(1 + common**2 + phi**2)
        counts = counts_of(stats.norm.cdf(z.ravel()))
        n_rejected += diagnostics.ljung_box_test(forecast, y=counts).pvalue < 0.05
    assert least <= n_rejected <= most


def test_a_likelihood_ratio_adds_up_over_the_series(local):
    independent = per_series("wn").fit(*TRAIN)
    smaller, larger = (p.summary()["log_likelihood"] for p in (independent, local))
    statistic = 2 * (larger - smaller).sum()
    result = diagnostics.likelihood_ratio_test(independent, local)
    assert_allclose(result[:3], [statistic, stats.chi2.sf(statistic, 3), 3])
    assert diagnostics.ljung_box_test(local, n_lags=5).df == 4

    negbin = CountTimeSeriesRegressor("negbin", "wn", method="ep")
    counts = TRAIN[1] ** 2 // 9
    fits = [
        p.fit(TRAIN[0], counts)
        for p in (independent, PerSeriesRegressor(negbin, "shop"))
    ]
    result = diagnostics.likelihood_ratio_test(*fits)
    expected = stats.chi2.sf(result.statistic, [1, 2, 3]) @ [3, 3, 1] / 8
    assert result.n_boundary == 3
    assert_allclose(result.pvalue, expected)


def test_small_multiples_show_each_series_under_its_label(panel):
    shops = ["_paused", "$1 to $_"]
    swapped = LONG.swaplevel()
    fan = ForecastDisplay.from_estimator(
        panel, TEST[0], observed=swapped, series=shops, history=5
    )
    assert [ax.get_title("left") for ax in fan.axes_] == shops
    expected = panel.forecast(TEST[0]).to_frame().sort_index()
    for shop, part in fan.displays_.items():
        drawn = part.line_.get_ydata()
        assert_allclose(drawn[~np.isnan(drawn)], expected["mean"][shop])
        assert_array_equal(part.history, LONG[shop][DAYS[45] : DAYS[49]])
        assert_array_equal(part.observed.sort_index(), LONG[shop][DAYS[50] :])
    fan.figure_.canvas.draw()  # raises if a label is read as mathematics
    assert private_modules(pickled := pickle.dumps(fan)) == []
    assert list(pickle.loads(pickled).plot().displays_) == shops


def test_a_forecast_of_many_series_shows_a_spread_of_them(local):
    forecast = local.forecast(TEST[0][TEST[0]["day"] < DAYS[53]].sort_values("shop"))
    ax = plt.subplots()[1]
    one = ForecastDisplay.from_forecast(forecast, series="closed", history=LONG, ax=ax)
    assert_array_equal(one.displays_["closed"].history, LONG["closed"])
    assert one.ax_ is ax
    for options, message in [
        ({"series": "mall"}, "no such series"),
        ({"ax": ax}, "each of the 3 series"),
        ({"history": y}, r"by \['shop', 'day'\]"),
    ]:
        with pytest.raises(ValueError, match=message):
            ForecastDisplay.from_forecast(forecast, **options)
    forecast.index = pd.MultiIndex.from_product([["x"], range(9), DAYS[:1]])
    means = ForecastDisplay.from_forecast(forecast).mean
    assert len(means) == 6 and means.is_monotonic_decreasing
    assert_allclose(means.iloc[[-1, 0]], np.sort(forecast.mean())[[0, -1]])


def test_the_residual_and_link_displays_pool_the_series(panel):
    display = ResidualDisplay.from_estimator(panel, *TEST)
    residuals = diagnostics.quantile_residuals(panel, *TEST)
    assert_allclose(display.line_.get_ydata(), residuals.groupby("day").mean())
    assert_allclose(display.points_.get_ydata(), np.sort(residuals))
    names = LinkDisplay.from_estimator(panel).links.columns
    means = [float(name.split()[1].rstrip(",")) for name in names]
    assert len(means) == 3 and means == sorted(means)


def test_series_with_different_steps_are_lagged_by_their_own():
    counts = LONG["$1 to $_"].to_numpy()
    weeks, months = (pd.date_range("2020", periods=60, freq=f) for f in ("W", "MS"))
    tables = []
    for times in (weeks, months):
        rows = pd.DataFrame({"shop": np.repeat([1, 2], 60), "day": weeks.append(times)})
        panel = per_series("wn").fit(rows, np.r_[counts, counts[::-1]])
        tables.append(diagnostics.residual_autocorrelation(panel, kind="latent"))
    assert_allclose(*tables)
    assert len(ResidualDisplay.from_estimator(panel).line_.get_xdata()) == 60
