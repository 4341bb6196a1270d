import pytest
from logs import rows, started, steady


@pytest.fixture
def log(tmp_path):
    return tmp_path / "plant.db"


@pytest.fixture
def monitor(log):
    """Of 25 daily subgroups of 5, around 50. New data begin on day 25."""
    return started(log, rows(steady(25)), usl=54)
