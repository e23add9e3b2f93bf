import pytest

from tests.clusters.maps import write_places


@pytest.fixture(scope="session")
def places(tmp_path_factory):
    return write_places(tmp_path_factory.mktemp("map") / "places.csv")
