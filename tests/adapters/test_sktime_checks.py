"""sktime's and skpro's own checks, with no exclusions."""

import pytest
from skpro.utils.estimator_checks import check_estimator as check_distribution
from sktime.utils.estimator_checks import check_estimator, parametrize_with_checks

from sklcount.adapters import CountDistribution, SktimeForecaster

# Their series are a few random numbers, of which our estimators rightly complain.
pytestmark = pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")


@parametrize_with_checks(SktimeForecaster)
def test_the_forecaster(obj, test_name):
    check_estimator(obj, tests_to_run=test_name, raise_exceptions=True, verbose=False)


def test_the_distribution():
    assert check_distribution(CountDistribution, raise_exceptions=True, verbose=False)
