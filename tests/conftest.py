import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of reference series, which the project does not ship."""
    folder = os.environ.get("SKLCOUNT_DATA")
    if not folder:
        pytest.skip("SKLCOUNT_DATA is unset: it names the folder of reference series")
    return Path(folder)
