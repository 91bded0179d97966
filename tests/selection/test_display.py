import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

from sklcount import CountTimeSeriesRegressor
from sklcount.model_selection import ARMAOrderSearchCV, OrderSearchDisplay
from tests.series import simulate

X, y = simulate(150)
BARE = CountTimeSeriesRegressor()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_each_order_shows_its_best_criterion():
    grid = {"marginal": ["poisson", "negbin"], "order": [(0, 0), (1, 0), (0, 2)]}
    search = ARMAOrderSearchCV(BARE, param_grid=grid, criterion="bic").fit(X, y)
    display = OrderSearchDisplay.from_estimator(search)
    wn, ar, ma = search.cv_results_["bic"].reshape(2, 3).min(axis=0)
    assert_array_equal(display.scores, [[wn, ma], [ar, np.nan]])
    assert [t.get_text() for t in display.text_[1]] == [f"{ar:.1f}", "–"]
    assert [t.get_text() for t in display.ax_.get_xticklabels()] == ["0", "2"]
    assert display.text_[1, 0].get_fontweight() == "bold"
    assert display.ax_.get_title() == "BIC (lower is better)"


def test_one_of_several_scores_is_drawn():
    scoring = ["neg_log_score", "neg_brier_score"]
    search = ARMAOrderSearchCV(BARE, 1, 0, cv=2, scoring=scoring, refit=scoring[1])
    with pytest.raises(NotFittedError):
        OrderSearchDisplay.from_estimator(search)
    search.fit(X, y)
    for score, name in [(None, scoring[1]), (scoring[0], scoring[0])]:
        display = OrderSearchDisplay.from_estimator(search, score=score, ax=plt.gca())
        assert_array_equal(display.scores[0], search.cv_results_[f"mean_test_{name}"])
        assert name in plt.gca().get_title()


@pytest.mark.parametrize(
    ("scores", "texts"),
    [([-2.0], ["−2.00"]), ([-np.inf, np.nan], ["−inf", "–"]), ([1, 1], ["1.00"] * 2)],
)
def test_scores_with_no_spread_are_drawn(scores, texts):
    display = OrderSearchDisplay(pd.DataFrame([scores])).plot()
    display.figure_.canvas.draw()
    assert [text.get_text() for text in display.text_[0]] == texts
