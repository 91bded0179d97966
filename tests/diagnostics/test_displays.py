import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklcount import CountTimeSeriesRegressor, diagnostics
from sklcount.diagnostics import (
    ForecastDisplay,
    LinkDisplay,
    MarginalCalibrationDisplay,
    PITDisplay,
    ResidualDisplay,
)
from sklcount.marginals import Poisson
from sklcount.model_selection import OrderSearchDisplay
from tests.diagnostics.models import OnlyForecasts
from tests.test_pickles import private_modules


def heights_at(band, positions):
    """The least and the greatest height of a filled band at some of its corners."""
    corners = np.vstack([path.vertices for path in band.get_paths()])
    heights = [corners[np.isclose(corners[:, 0], x, 0, 1e-9), 1] for x in positions]
    return np.array([[h.min(), h.max()] for h in heights]).T


def covers(band, positions, heights):
    points = np.column_stack([positions, heights])
    return np.any([path.contains_points(points) for path in band.get_paths()], axis=0)


def test_pit_display_draws_the_histogram_on_the_given_axes(data, model):
    ax, options = plt.subplots()[1], {"n_bins": 5, "confidence": 0.9}
    display = PITDisplay.from_estimator(model, *data[2:], ax=ax, **options)
    table = diagnostics.pit_histogram(model, *data[2:], **options)
    assert display.ax_ is ax and display.figure_ is ax.figure
    assert_allclose(display.bars_.datavalues, table["share"])
    assert_allclose([bar.get_center()[0] for bar in display.bars_], table.index.mid)
    assert_allclose(
        display.band_.get_ydata().reshape(2, -1)[:, :5].T, table[["lower", "upper"]]
    )
    assert display.band_.get_label() == "90% band"


def test_calibration_display_draws_the_table_and_names_its_bins(model):
    display = MarginalCalibrationDisplay.from_estimator(model, bins=[0, 1, 4, 10])
    table = diagnostics.marginal_calibration(model, bins=[0, 1, 4, 10])
    assert_allclose(display.bars_.datavalues, table["observed"])
    assert_allclose(display.line_.get_ydata(), table["expected"])
    assert_allclose(
        np.array(display.band_.get_segments())[..., 1], table[["lower", "upper"]]
    )
    labels = [label.get_text() for label in display.ax_.get_xticklabels()]
    assert labels == ["0", "1–3", "4–9", "≥10"]


@pytest.mark.parametrize(
    ("least", "most", "starts"),
    [
        (0, 60, [0, 1, 10, 20, 30, 40, 50, 60]),
        (1234, 1567, [0, *range(1200, 1601, 50)]),
    ],
)
def test_wide_bins_start_at_round_counts(model, data, least, most, starts):
    y = np.linspace(least, most, 100).round()
    display = MarginalCalibrationDisplay.from_estimator(model, data[2], y, bins=10)
    assert display.calibration.index.tolist() == starts
    assert display.ax_.get_xticklabels()[-1].get_text() == f"≥{starts[-1]:,}"


@pytest.mark.parametrize("kind", ["quantile", "latent"])
def test_residual_display_draws_the_residuals_with_their_gaps(gappy, kind):
    _, y, model = gappy
    display = ResidualDisplay.from_estimator(model, kind=kind, n_lags=12)
    residuals = getattr(diagnostics, f"{kind}_residuals")(model)
    table = diagnostics.residual_autocorrelation(model, kind=kind, n_lags=12)
    assert_array_equal(display.line_.get_xydata().T, [date2num(y.index), residuals])
    assert_array_equal(display.points_.get_ydata(), np.sort(residuals.dropna()))
    for lines, column in ((display.acf_lines_, "acf"), (display.pacf_lines_, "pacf")):
        assert_allclose(np.array(lines.get_segments())[:, 1, 1], table[column])


def test_envelope_holds_its_share_of_sorted_normal_samples(model):
    display = ResidualDisplay.from_estimator(
        model, confidence=0.8, axes=plt.subplots(2, 2)[1]
    )
    low, high = heights_at(display.envelope_, display.points_.get_xdata())
    samples = np.sort(np.random.default_rng(0).normal(size=(4000, 200)))
    shares = ((low < samples) & (samples < high)).mean(axis=0)
    assert_allclose(shares, 0.8, atol=4 * np.sqrt(0.8 * 0.2 / 4000))


def test_link_of_a_near_binary_count_has_its_closed_form():
    mean = 1e-3  # so that a count of two hardly ever occurs
    links = (
        LinkDisplay.from_marginal({"rare": Poisson(mean)}).lines_["rare"].get_xydata()
    )
    u, drawn = links[55:80:6].T
    p = -np.expm1(-mean)
    both = p - 2 * special.owens_t(stats.norm.isf(p), np.sqrt((1 - u) / (1 + u)))
    assert_allclose(drawn, (both - p * p) / mean, rtol=0.02)
    assert_allclose(links[[0, 50, -1]], [[-1, -mean], [0, 0], [1, 1]], atol=1e-12)


def test_link_of_a_model_spans_its_rows(data, model):
    means = model.marginal_distribution().mean()
    labels = list(LinkDisplay.from_estimator(make_pipeline(model)).lines_)
    assert len(labels) == 3
    assert labels[0].startswith(f"Mean {means.min():.3g},")
    assert labels[2].startswith(f"Mean {means.max():.3g},")
    assert len(LinkDisplay.from_estimator(model, data[2][:1]).lines_) == 1
    assert len(LinkDisplay.from_estimator(clone(model).fit(None, data[1])).lines_) == 1


def test_fan_draws_the_forecast_after_the_recent_counts(data, model):
    X, y = data[2][:10], data[3][:10]
    display = ForecastDisplay.from_estimator(model, X, observed=y, history=30)
    forecast, days = model.forecast(X), date2num(X.index)
    assert_allclose(display.line_.get_xydata().T, [days, forecast.mean()])
    assert_allclose(display.observed_line_.get_xydata().T, [days, y])
    assert_allclose(
        display.history_line_.get_xydata().T,
        [days[0] + np.arange(-30, 0), data[1][-30:]],
    )
    assert list(display.bands_) == [0.5, 0.8, 0.95]
    for level, band in display.bands_.items():
        for end, inward in zip(forecast.interval(level), (0.1, -0.1), strict=True):
            assert covers(band, days, end + inward).all()
            assert not covers(band, days, end - inward).any()


def test_fan_with_counts_is_one_step_ahead(data, model):
    assert_allclose(
        ForecastDisplay.from_estimator(model, *data[2:]).mean, model.predict(*data[2:])
    )
    for training_rows in ((), data[:2]):
        fan = ForecastDisplay.from_estimator(model, *training_rows)
        assert_allclose(fan.mean, model.fitted_values_)
        assert_array_equal(fan.observed_line_.get_ydata(), data[1])
        assert fan.history_line_ is None  # no count is drawn twice


def test_fan_is_broken_at_absent_dates_and_ordered_in_time(data, model):
    X = data[2].iloc[[7, 0, 1, 6]]
    display = ForecastDisplay.from_estimator(model, X, confidence=0.9)
    means = model.predict(X)
    assert_allclose(
        display.line_.get_ydata(), [*means[1:3], np.nan, means[3], means[0]]
    )
    assert len(display.bands_[0.9].get_paths()) == 2


def test_fan_hides_training_rows_that_lack_a_covariate(gappy):
    X, y, _ = gappy
    model = CountTimeSeriesRegressor().fit(X.mask(y.isna(), axis=0), y)
    assert_array_equal(ForecastDisplay.from_estimator(model).mean.isna(), y.isna())


def test_fan_of_undated_rows_follows_the_training_steps(data):
    X, y = data[0].reset_index(drop=True), data[1].to_numpy()
    pipeline = make_pipeline(StandardScaler(), CountTimeSeriesRegressor()).fit(X, y)
    display = ForecastDisplay.from_estimator(pipeline, X[:3])
    assert_array_equal(display.line_.get_xdata(), [200, 201, 202])
    assert_array_equal(display.history_line_.get_ydata(), y[-60:])


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2001-01", periods=40, freq="M"),
        pd.date_range("2021-03-27", periods=40, freq="h", tz="Europe/Berlin"),
        pd.bdate_range("2021-01-04", periods=40),
    ],
)
def test_any_kind_of_time_is_drawn_unbroken(data, index):
    model = CountTimeSeriesRegressor().fit(None, data[1][:40].set_axis(index))
    fan = ForecastDisplay.from_estimator(model, 1)
    series = ResidualDisplay.from_estimator(model).line_
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    assert_allclose(series.get_xdata(), date2num(times.to_pydatetime()), rtol=1e-12)
    assert_array_equal(fan.history_line_.get_xdata(), series.get_xdata())
    assert fan.line_.get_xdata()[0] > series.get_xdata()[-1]


def test_displays_need_only_a_forecast(data, model):
    pool, (X, y) = OnlyForecasts(clone(model)).fit(*data[:2]), data[2:]
    assert ForecastDisplay.from_estimator(pool, X).history is None
    fan = ForecastDisplay.from_forecast(
        pool.forecast(X), history=data[1], observed=y[::-1]
    )
    assert_array_equal(fan.history, data[1])
    assert_array_equal(fan.observed, y)
    drawn = ResidualDisplay.from_estimator(pool, X, y).line_.get_ydata()
    assert_array_equal(drawn, diagnostics.quantile_residuals(model, X, y))


def test_legend_stays_within_narrow_axes(data, model):
    figure, ax = plt.subplots(figsize=(3.4, 3))
    ForecastDisplay.from_estimator(model, data[2], ax=ax)
    figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().width <= ax.bbox.width


def test_shared_axes_hold_every_bar_below_the_legend(data, model):
    figure, axes = plt.subplots(1, 2, sharey=True)
    PITDisplay.from_estimator(model, ax=axes[0])
    skewed = PITDisplay.from_estimator(model, data[2], 0 * data[3], ax=axes[1])
    figure.draw_without_rendering()
    tallest = max(bar.get_window_extent().y1 for bar in skewed.bars_)
    assert tallest < axes[1].get_legend().get_window_extent().y0


def test_bad_arguments_are_named(data, model):
    X, fan = data[2], ForecastDisplay.from_estimator
    for call, message in [
        (lambda: fan(model, X, confidence=[0.5, 95]), "Write 95% as 0.95"),
        (lambda: fan(model, X, observed=[1, 2]), "observed has 2 counts"),
        (lambda: fan(model, X, history=pd.Series([1, 2])), "indexed like the forecast"),
        (lambda: fan(model, X, history=-1), "history"),
        (lambda: ForecastDisplay.from_forecast(model), "must be a Forecast"),
        (lambda: ResidualDisplay.from_estimator(model, axes=plt.gca()), "four Axes"),
        (lambda: LinkDisplay.from_marginal(Poisson()), "distribution with values"),
        (lambda: LinkDisplay.from_marginal([]), "marginal is empty"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_only_drawing_needs_matplotlib(model, monkeypatch):
    script = "import sys, sklcount.diagnostics; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        PITDisplay.from_estimator(model)


def test_labels_are_shown_as_typed():
    names = ["_hidden", "from $5 to $_"]
    link = LinkDisplay.from_marginal(dict.fromkeys(names, Poisson(1.0)))
    assert [text.get_text() for text in link.ax_.get_legend().get_texts()] == names
    X = pd.DataFrame({"$_$ Week": np.arange(20)})
    model = CountTimeSeriesRegressor("poisson", "wn", time="$_$ Week")
    fan = ForecastDisplay.from_estimator(model.fit(X, np.arange(20) % 4), 3)
    assert fan.ax_.get_xlabel() == "$_$ Week"
    scores = OrderSearchDisplay(pd.DataFrame([[1.0, 2.0]]), score_name=names[1]).plot()
    for display in (link, fan, scores):
        display.figure_.canvas.draw()  # raises if a label is read as mathematics


@pytest.mark.filterwarnings("ignore:More than 20 figures")
def test_displays_and_results_pickle_by_public_names(data, model):
    kinds = ForecastDisplay, LinkDisplay, MarginalCalibrationDisplay, PITDisplay
    displays = [kind.from_estimator(model) for kind in (*kinds, ResidualDisplay)]
    displays.append(OrderSearchDisplay(pd.DataFrame([[1.0, 2.0]])).plot())
    for display in displays:
        pickled = pickle.dumps(display)
        assert private_modules(pickled) == []
        loaded = pickle.loads(pickled)
        assert len(loaded.plot().figure_.axes) == len(display.figure_.axes)
    smaller = clone(model).set_params(latent="wn").fit(*data[:2])
    for result in (
        diagnostics.ljung_box_test(model),
        diagnostics.likelihood_ratio_test(smaller, model),
    ):
        assert private_modules(pickle.dumps(result)) == []
        assert pickle.loads(pickle.dumps(result)) == result
