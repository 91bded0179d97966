import pytest

from sklcount._estimation.fitting import METHODS
from sklcount.marginals import NAMES

# Every marginal with the default method, and every method with the default marginal.
MODELS = [(name, "pf") for name in NAMES]
MODELS += [("negbin", method) for method in METHODS if method != "pf"]


@pytest.fixture(params=MODELS, ids="-".join)
def kind(request):
    """A marginal and a method."""
    return request.param


@pytest.fixture(params=METHODS)
def method(request):
    return request.param
