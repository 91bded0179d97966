"""The paper's application: weekly soft-drink sales, with a promotion as covariate.

The figures are recomputed ones; docs/paper.md says where the paper's differ.
"""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklcount import CountTimeSeriesRegressor

ORDERS = [(0, 0), (1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (0, 3)]
AICC = {
    ("negbin", "pf"): [748.5, 736.9, 738.3, 732.7, 741.5, 730.7, 729.5],
    ("genpoisson", "pf"): [769.2, 754.1, 756.0, 752.0, 758.7, 750.3, 749.6],
    ("negbin", "gl"): [844.2, 827.5, 828.4, 829.9, 834.2, 824.9, 825.3],
    ("genpoisson", "gl"): [848.2, 831.1, 831.6, 833.7, 837.3, 828.4, 829.0],
}
AR3 = {
    ("negbin", "gl"): [2.432, 0.569, 0.884, -0.447, 0.145, 0.208],
    ("genpoisson", "pf"): [2.198, 1.056, 0.299, -0.334, 0.172, 0.234],
    ("genpoisson", "gl"): [2.457, 0.449, 0.196, -0.489, 0.107, 0.187],
}


@pytest.fixture(scope="module")
def fit(data_dir):
    sales = pd.read_csv(data_dir / "drinksales.csv")[:104]

    def fit(marginal, method, order):
        model = CountTimeSeriesRegressor(marginal, "arma", order, method)
        return model.fit(sales[["Buy"]], sales["MOVE"])

    return fit


# Under gl, some of the moving averages end on the unit circle.
@pytest.mark.filterwarnings("ignore::sklcount.exceptions.BoundaryWarning")
@pytest.mark.parametrize("kind", AICC, ids="-".join)
def test_aicc_of_seven_orders(fit, kind):
    assert_allclose([fit(*kind, order).aicc_ for order in ORDERS], AICC[kind], atol=0.3)


@pytest.mark.parametrize("kind", AR3, ids="-".join)
def test_ar3_estimates(fit, kind):
    assert_allclose(fit(*kind, (3, 0)).params_, AR3[kind], atol=0.01)


def test_gl_has_the_standard_errors_that_the_paper_prints(fit):
    printed = [0.095, 0.115, 0.207, 0.175, 0.171, 0.130]
    assert_allclose(fit("negbin", "gl", (3, 0)).standard_errors_, printed, atol=0.002)
