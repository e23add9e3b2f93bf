import io

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import upswing as up
from tests.monitoring.helpers import day, period, watch

CASE_STUDY = (
    "--value cases --cumulative --model beta-wave --smooth 4 --baseline 2021-05-26..2021-06-14 "
    "--end 2021-08-31 --window 20 --false-alarms 0.001 --threshold paper"
)


@pytest.mark.parametrize(
    ("county", "people", "first_alarm"),
    [
        ("Wayne", 1749343, "2021-08-07"),
        ("New York City", 8336817, "2021-07-17"),
        ("Hamilton", 817473, "2021-07-23"),
    ],
)
def test_the_case_study_from_the_command_line(shared, command, county, people, first_alarm):
    file, place = shared / "data/nyt_three_counties.csv", f"county={county}"
    arguments = ["monitor", file, "--where", place, "--population", people, *CASE_STUDY.split()]
    status, output, _ = command(*arguments, "--out", "-")
    assert status == 0
    assert output.startswith(
        "series,date,value,expected,statistic,threshold,score,alarm,episode,onset"
    )
    table = pl.read_csv(io.StringIO(output))
    reference = pl.read_csv(shared / "reference/covid_statistic.csv").filter(county=county)
    assert table["date"].to_list() == reference["date"].to_list()
    assert_allclose(table["value"], reference["fraction"], rtol=1e-8)
    assert_allclose(table["statistic"], reference["statistic"], rtol=1e-6, atol=1e-6)
    assert table["threshold"][0] == pytest.approx(16.8333, abs=5e-5)
    assert table.filter("alarm")["date"][0] == first_alarm
    assert table.drop_nulls("episode")["date"][0] == first_alarm
    assert first_alarm in command(*arguments)[1]


def test_a_fraction_of_zero_counts_as_half_a_case():
    cases = np.random.default_rng(1).poisson(3, 60).astype(float)
    cases[[5, 6, 40, 41]] = 0
    cases[50] = -30
    options = {"model": "beta-wave", "smooth": 2, "baseline": period(0, 29), "threshold": "paper"}
    table = watch(cases, population=10_000, **options).table
    zero, negative = (table.filter(date=day(each)).row(0, named=True) for each in (41, 50))
    assert (zero["value"], zero["note"], zero["alarm"]) == (0.25 / 10_000, "zero", False)
    assert (negative["value"], negative["alarm"]) == (None, None)


def test_the_salmonella_outbreak_of_2011(shared):
    options = {"value": "count", "date": "date", "sum": True, "baseline": "seasonal"}
    episodes = up.monitor(shared / "data/salmonella_newport.csv", **options).episodes
    alarms = [str(date) for date in episodes["alarm"]]
    assert any("2011-10-24" <= date <= "2011-11-07" for date in alarms)
    assert len(alarms) <= 5


@pytest.mark.parametrize("model", ["auto", "lognormal"])
def test_the_failing_bearing(shared, model):
    options = {"value": "Bearing 1", "baseline": "2004-02-12..2004-02-14", "model": model}
    table = up.monitor(shared / "data/ims_bearing.csv", **options).table
    assert "2004-02-15 22:00" <= str(table.filter("alarm")["date"][0]) <= "2004-02-16 04:00"
