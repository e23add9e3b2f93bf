"""--totals: the sums, their names, and what a part's faults do to them."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import upswing as up
from tests.monitoring.helpers import day, frame, growing, reported_on, watch

pytestmark = pytest.mark.filterwarnings("ignore::upswing.UpswingWarning")

STEPS = 140
RARE = {"false_alarms": "1 per 20 years", "direction": "both"}


def flat(levels=(400, 300, 200, 100), seed=0):
    return np.random.default_rng(seed).poisson(np.c_[list(levels)], (len(levels), STEPS)) * 1.0


def total(result):
    return result.table.filter(series="(all)")


def nested(values):
    return frame(values).with_columns(state=(pl.col("place").cast(int) // 2).cast(str))


def test_each_level_is_added_and_named_and_the_parts_are_left_alone():
    data = nested(values := flat()).with_columns(deaths=pl.col("value") // 10)
    result = up.monitor(data, by=["state", "place"], value="value", totals=True)
    assert result.series.select("series", "state", "place").rows()[4:] == [
        ("0 / (all)", "0", "(all)"),
        ("1 / (all)", "1", "(all)"),
        ("(all)", "(all)", "(all)"),
    ]
    assert result.table.filter(series="1 / (all)")["value"].to_list() == list(values[2:].sum(0))
    alone = up.monitor(data, by=["state", "place"], value="value").table
    assert_frame_equal(result.table[: len(alone)], alone)

    both = up.monitor(data, by="place", value=["value", "deaths"], model="counts", totals=True)
    deaths = both.table.filter(series="(all) / deaths")["value"]
    assert deaths.to_list() == list((values // 10).sum(0))


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("extra", [{}, {"people": np.c_[[1e4, 2e4, 5e4, 1e4]]}, {"trials": 2000}])
def test_a_total_of_whole_reports_is_judged_as_the_plain_sum(step, extra):
    values = np.round(flat() * growing(STEPS, 130, 0.1))
    summed = {name: np.broadcast_to(each, values.shape).sum(0) for name, each in extra.items()}
    columns = ["value", "expected", "statistic", "alarm", "alarm_value"]
    found = total(watch(values, step, totals=True, **extra))
    assert found["alarm"].any()
    assert_frame_equal(found[columns], watch(values.sum(0), step, **summed).table[columns])


def with_fault(name, values):
    values = values.copy()
    match name:
        case "gap":
            values[0, 80:100] = np.nan
        case "stops":
            values[0, 80:] = np.nan
        case "joins":
            values[0, :80] = np.nan
        case "most join":
            values[:3, :80] = np.nan
        case "replaced":
            values[0, 80:] = values[1, :85] = np.nan
        case "zeros, then a catch-up":
            values[0] = reported_on(values[0], ~np.isin(np.arange(STEPS), range(80, 85)))
        case "zeros that are lost":
            values[0, 80:85] = 0
        case "correction":
            values[0, 80:82] += [-5000, 5000]
        case "cases moved":
            values[:2, 80] += [-5000, 5000]
    return values


FAULTS = ["gap", "stops", "joins", "most join", "replaced"]
DAILY_FAULTS = ["zeros, then a catch-up", "zeros that are lost", "correction", "cases moved"]


@pytest.mark.parametrize(
    ("fault", "step"), [*((one, 1) for one in FAULTS + DAILY_FAULTS), *((one, 7) for one in FAULTS)]
)
def test_a_fault_in_a_part_is_no_change_in_the_total(fault, step):
    values = with_fault(fault, flat())
    found = total(watch(values, step, totals=True, **RARE))
    assert not found["alarm"].any()
    assert (found["value"] / found["expected"])[60:].is_between(0.75, 1.25).all()
    if fault in FAULTS:
        assert found["value"].to_list() == list(np.nansum(values, 0))
        bare = watch(np.nansum(values, 0), step, **RARE).table
        assert not (bare["value"] / bare["expected"])[60:].is_between(0.75, 1.25).all()


@pytest.mark.parametrize("fault", FAULTS)
def test_nor_in_a_total_of_unlike_proportions(fault):
    values = with_fault(fault, flat((900, 300, 200, 100)))
    found = total(watch(values, trials=2000, totals=True, **RARE))
    assert not found["alarm"].any()
    reported = 2000 * (~np.isnan(values)).sum(0)
    np.testing.assert_allclose(found["value"], np.nansum(values, 0) / reported)
    assert (found["value"] / found["expected"])[60:].is_between(0.7, 1.3).all()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wave_is_found_in_spite_of_a_fault(fault):
    values = with_fault(fault, np.round(flat() * growing(STEPS, 90, 0.06)))
    alarms = total(watch(values, totals=True)).filter("alarm")["date"]
    assert day(90) <= alarms.min() <= day(100)


def test_a_small_correction_is_added_as_it_is():
    values = flat((400, 300, 5))
    values[2, 40::9] = -20
    assert total(watch(values, totals=True))["value"].to_list() == list(values.sum(0))


def test_a_part_with_no_population_adds_only_its_cases_even_if_it_comes_first():
    values = flat((5, 300, 200))
    values[1:, :3] = np.nan
    found = total(watch(values, people=np.c_[[np.nan, 1e4, 2e4]], totals=True, **RARE))[60:]
    assert found["value"].to_list() == list(values.sum(0)[60:])
    assert (found["value"] / found["expected"]).is_between(0.8, 1.2).sum() == len(found)
    assert not found["alarm"].any()


def test_with_no_cases_before_a_part_that_joins_is_a_rise():
    values, columns = with_fault("most join", flat()), ["value", "expected", "statistic"]
    values[:, 0] = np.nan
    found = total(watch(values, totals=True, no_cases_before=True))
    assert found["alarm"][80:85].any()
    assert_frame_equal(
        found[columns],
        watch([np.nan, *np.nansum(values, 0)[1:]], no_cases_before=True).table[columns],
    )


def test_running_totals_catch_up():
    running = flat().cumsum(1)
    running[0, 80:90] = running[:, 110:113] = np.nan
    found = total(watch(running, cumulative=True, totals=True, **RARE))
    assert not found["alarm"].any()
    assert found["value"].sum() == (running[:, -1] - running[:, 0]).sum()
    assert found["note"][113] == "catch-up"


@pytest.mark.parametrize("seed", range(3))
def test_no_row_depends_on_a_later_one(seed):
    random, values = np.random.default_rng(seed), flat((300, 40, 3, 0.2, 90), seed)
    for odd in (np.nan, 0, -20):
        values[random.random(values.shape) < 0.05] = odd
    values[0, :70] = values[4, :100] = np.nan
    data, options = nested(values).drop_nulls(), {"by": ["state", "place"], "model": "counts"}
    whole = up.monitor(data, totals=True, **options).table.filter(pl.col("date") <= day(85))
    early = up.monitor(data.filter(pl.col("date") <= day(85)), totals=True, **options).table
    columns = ["series", "date", "value", "expected", "statistic"]
    shared = whole.join(early, on=["series", "date"], how="semi", maintain_order="left")
    assert early["series"].n_unique() == 7
    assert_frame_equal(shared[columns], early[columns])


@pytest.mark.parametrize("unit", ["M", "h", "step"])
def test_parts_that_do_not_overlap_leave_a_gap(unit):
    steps = np.r_[0:20, 23:50]
    dates = steps if unit == "step" else np.datetime64("2020-01", unit) + steps
    dates = dates if unit == "step" else dates.astype("datetime64[ms]")
    data = {"date": dates, "place": np.where(steps < 20, "a", "b"), "cases": flat()[0, steps]}
    found = total(up.monitor(data, date="date", by="place", model="counts", totals=True))
    assert found["value"].is_null().arg_true().to_list() == [20, 21, 22]


def tail_of_late_total(published):
    """`published` gives the day on which the place "a" publishes what is known on a day."""
    random = np.random.default_rng(0)
    rows = [
        {
            "place": place,
            "date": day(step),
            "reported": day(published(step + delay) if place == "a" else step + delay),
            "cases": int(random.poisson(300 * share)),
        }
        for place in "abc"
        for step in range(STEPS)
        for delay, share in enumerate([0.2, 0.3, 0.3, 0.2])
    ]
    data = pl.DataFrame(rows).filter(pl.col("reported") < day(STEPS))
    options = {"by": "place", "date": "date", "value": "cases", "reported": "reported"}
    return total(up.monitor(data, totals=True, **options, **RARE)).tail(12)


def test_late_reports_are_added_up_too():
    tail = tail_of_late_total(lambda known: known).tail(4)
    np.testing.assert_allclose(tail["completeness"], [1, 0.8, 0.5, 0.2], atol=0.04)
    np.testing.assert_allclose(tail["nowcast"], 900, rtol=0.15)
    assert not tail["alarm"].any()


@pytest.mark.parametrize(
    "published",
    [
        lambda known: known if known < STEPS - 6 else STEPS,
        lambda known: known + -known % 7,
        lambda known: known + 3,
    ],
    ids=["overdue", "weekly", "always behind"],
)
def test_a_part_that_publishes_later_than_the_others_is_no_change(published):
    tail = tail_of_late_total(published)
    assert not tail["alarm"].any()
    assert (tail["value"] / tail["expected"]).is_between(0.8, 1.2).all()


@pytest.mark.parametrize(("usual_lag", "lag_today"), [(0, 0), (0, 2), (3, 3), (3, 5)])
def test_nor_is_a_part_whose_latest_rows_are_absent(usual_lag, lag_today):
    table, versions = frame(flat()), []
    for today in range(STEPS - 30, STEPS):
        lag = (pl.col("place") == "000") * (lag_today if today == STEPS - 1 else usual_lag)
        age = (day(today) - pl.col("date")).dt.total_days()
        so_far = (pl.col("value") * (0.4 + 0.3 * age).clip(0, 1)).round()
        versions.append(table.filter(age >= lag).with_columns(value=so_far, version=day(today)))
    options = {"by": "place", "date": "date", "value": "value", "as_of": "version"}
    tail = total(up.monitor(pl.concat(versions), totals=True, **options)).tail(8)
    assert (tail["value"] / tail["expected"]).is_between(0.85, 1.15).sum() == 8


def test_a_history_takes_totals_from_any_run_on(tmp_path):
    data = nested(np.round(flat() * growing(STEPS, 125, 0.1)))
    options = {"by": ["state", "place"], "state": tmp_path / "history.db"}
    up.monitor(data.filter(pl.col("date") < day(100)), **options)
    second = up.monitor(data.filter(pl.col("date") >= day(100)), totals=True, **options)
    whole = up.monitor(data, by=options["by"], totals=True).table
    assert_frame_equal(second.table, whole.filter(pl.col("date") >= day(100)))
    assert "(all)" in second.new_episodes["series"]
    assert up.monitor(data, totals=True, **options).new_episodes.is_empty()
    assert "(all)" not in up.monitor(data, **options).series["series"]


def test_what_cannot_be_added_up_gets_a_message():
    readings = np.random.default_rng(0).normal(size=(3, STEPS))
    with pytest.raises(up.UpswingError, match=r"a sum of readings means nothing.*--model counts"):
        watch(readings, totals=True)
    with pytest.raises(up.UpswingError, match=r"there is only 'value'.*--by"):
        up.monitor(frame(flat()[0]).drop("place"), totals=True)
    with pytest.raises(up.UpswingError, match=r"two series the name '\(all\)'"):
        data = frame(flat()).with_columns(pl.col("place").replace("000", "(all)"))
        up.monitor(data, by="place", totals=True)
    with pytest.warns(up.UpswingWarning, match="leaves out 1 series of readings: '004'"):
        result = up.monitor(frame([*flat(), readings[0]]), by="place", totals=True)
    assert total(result)["value"].to_list() == list(flat().sum(0))
