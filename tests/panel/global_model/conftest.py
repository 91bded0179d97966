import copy

import pytest

from sklcount.panel import PanelCountRegressor
from tests.panel.global_model.shop import make_shop


@pytest.fixture(scope="session")
def parts():
    return make_shop().split()


@pytest.fixture(scope="session")
def later(parts):
    return parts[1]


@pytest.fixture(scope="session")
def shared_model(parts):
    return PanelCountRegressor("product", horizon=7).fit(*parts[0][:2])


@pytest.fixture
def model(shared_model):
    return copy.copy(shared_model)
