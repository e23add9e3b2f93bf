"""A cluster gives the table that one thread gives."""

import polars as pl
import pytest

from tests.cluster import cluster  # noqa: F401
from tests.history.scenes import day, regions


@pytest.mark.parametrize("baseline", ["moving", f"{day(0)}..{day(40)}"])
def test_two_workers_equal_one_thread(cluster, command, tmp_path, monkeypatch, baseline):  # noqa: F811
    monkeypatch.setattr("upswing.monitoring.run._STEPS_IN_A_BATCH", 150)
    hopeless = pl.DataFrame({"date": [day(149)], "region": "Lone", "cases": 1})
    pl.concat([regions(), hopeless], how="vertical_relaxed").write_csv(path := tmp_path / "in.csv")
    arguments = ["monitor", path, "--by", "region", "--baseline", baseline, "--out", "-"]
    spread = command(*arguments, "--scheduler", cluster.address)
    assert spread == command(*arguments, "--jobs", 1)
    status, table, warnings = spread
    assert (status, ",true," in table, "'Lone' is not monitored" in warnings) == (0, True, True)
