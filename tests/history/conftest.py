import pytest

from tests.history.scenes import regions


@pytest.fixture
def state(tmp_path):
    return tmp_path / "history.db"


@pytest.fixture
def cases(tmp_path):
    """The simulated regions as a CSV file."""
    regions().write_csv(path := tmp_path / "cases.csv")
    return path
