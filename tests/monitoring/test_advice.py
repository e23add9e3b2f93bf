"""A series that does not suit the method is told why, and the advice works when it is followed."""

import re

import numpy as np
import polars as pl
import pytest

import upswing as up
from tests.monitoring.helpers import period, watch


@pytest.mark.parametrize("interval", ["1h", "1d", "1w", "1mo"])
def test_advice_on_outliers_never_names_a_step_that_is_no_longer(interval):
    random = np.random.default_rng(2)
    is_high = np.arange(900) % 8 == 0 if interval in ("1w", "1mo") else random.random(900) < 0.13
    counts = random.poisson(50, 900) * np.where(is_high, 9, 1)
    start = pl.datetime(1980, 1, 1) if interval == "1h" else pl.date(1980, 1, 1)
    offsets = pl.format("{}" + interval[1:], pl.int_range(900))
    data = pl.select(date=start.dt.offset_by(offsets), cases=pl.Series(counts))
    options = {}
    if interval == "1h":  # counts within the day learn their bursts, and need no advice
        data, options = data.with_columns(tests=10_000), {"value": "cases", "denominator": "tests"}
    with pytest.warns(up.UpswingWarning, match="outliers|episodes") as caught:
        steps = up.monitor(data, **options).table.height
    advice = re.search(r"--(every|baseline) (\w+)", str(caught[-1].message))
    assert advice[1] == ("every" if interval in ("1h", "1d") else "baseline")
    followed = up.monitor(data, **options, **{advice[1]: advice[2]})
    assert followed.series["status"][0] != "not monitored"
    assert advice[1] == "baseline" or followed.table.height < steps / 6


@pytest.mark.parametrize("step", [1, 7])
def test_enough_values_that_are_far_apart_are_called_so(step):
    values = np.where(np.arange(1500) % 40 < 1, 3.0, np.nan)
    message = watch(values, step).series["message"][0]
    assert "38 values are too far apart" in message
    assert watch(values, step, missing="zero").series["status"][0] != "not monitored"


def test_events_beyond_their_denominator_suggest_a_population():
    events = np.random.default_rng(3).poisson(40, 100)
    assert "--population in place" in watch(events, trials=10).series["message"][0]
    assert watch(events, people=10).series["status"][0] == "quiet"
    assert "--population" not in watch(np.r_[events, 999], trials=100).series["message"][0]


@pytest.mark.parametrize("huge", [1e19, 1e25, 1e50])
@pytest.mark.parametrize("baseline", ["moving", period(0, 39)])
def test_a_huge_denominator_does_not_stop_the_other_series(huge, baseline):
    events = np.random.default_rng(4).poisson(20, (2, 70))
    result = watch(events, trials=np.array([[200.0], [huge]]), baseline=baseline)
    assert result.table.filter(series="000")["alarm"].count() >= 30
