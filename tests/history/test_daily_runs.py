"""Runs day by day give what one run over the whole file gives."""

import io

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.history.scenes import contents, day, days, line_list, query, regions, run
from upswing import UpswingError


def joined(tables):
    return pl.concat(tables).sort("series", "date")


@pytest.mark.parametrize("bringing", ["the whole file", "the new rows", "the whole file and --end"])
def test_thirty_daily_runs_equal_one_whole_run(state, bringing):
    data = regions()
    whole, _ = run(data)
    first, _ = run(days(data, 0, 119), state=state)
    tables, announced = [first.table], {}
    for today in range(120, 150):
        if bringing == "the whole file and --end":
            results, news = run(data, state=state, end=day(today))
        else:
            start = today if bringing == "the new rows" else 0
            results, news = run(days(data, start, today), state=state)
        assert (news.since, news.revisions) == (str(day(today - 1)), ())
        assert news.urgent == news.new
        announced |= dict.fromkeys(news.new, day(today))
        tables.append(results.table)
    table = joined(tables) if bringing == "the new rows" else tables[-1]
    assert_frame_equal(table, whole.table, check_exact=True)
    assert_frame_equal(results.episodes, whole.episodes, check_exact=True)
    later = whole.episodes.filter(pl.col("alarm") >= day(120)).select("series", "episode", "alarm")
    assert ("South", 1) in announced
    assert announced == {(series, number): alarm for series, number, alarm in later.rows()}
    assert query(state, "SELECT series, alarm FROM alarms ORDER BY 1, 2") == [
        (series, str(alarm)) for series, alarm in whole.episodes.select("series", "alarm").rows()
    ]


def _totals(data):
    return data.with_columns(pl.col("cases").cum_sum().over("region"))


def _gappy(data):
    return data.filter(np.random.default_rng(2).random(len(data)) > 0.2)


SOURCES = {
    "totals with gaps": (lambda: _gappy(_totals(regions())), {"cumulative": True}),
    "weeks split over runs": (regions, {"every": "week"}),
    "weeks of totals": (lambda: _totals(regions()), {"every": "week", "cumulative": True}),
    "absent zeros": (lambda: regions(1).filter(pl.col("cases") > 0), {"missing": "zero"}),
    "line list": (lambda: line_list(regions(1)), {"line_list": True}),
    "proportions": (lambda: regions().with_columns(tests=2000), {"denominator": "tests"}),
    "fixed baseline": (regions, {"baseline": f"{day(0)}..{day(40)}"}),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_new_rows_alone_add_up_to_the_whole_table(state, kind):
    make, options = SOURCES[kind]
    data, options = make(), {"threshold": 6} | options
    parts = [(0, 130), (131, 131), (132, 135), (136, 136), (137, 149)]
    tables = [
        run(days(data, first, last), state=state, end=day(last), **options)[0].table
        for first, last in parts
    ]
    assert_frame_equal(joined(tables), run(data, end=day(149), **options)[0].table)

    before = state.read_bytes()
    again, news = run(days(data, 137, 149), state=state, end=day(149), **options)
    assert_frame_equal(again.table, tables[-1])
    run(data, state=state, **options)
    assert state.read_bytes() == before
    assert not (news.new or news.ended or news.revisions or news.urgent)


@pytest.mark.parametrize("times", ["hours", "step numbers"])
def test_other_kinds_of_time(state, times):
    data = regions().with_columns(step=pl.int_range(pl.len()).over("region"))
    time = pl.col("step")
    if times == "hours":
        time = pl.datetime(2024, 1, 1, 0, 20) + pl.duration(hours="step")
    data = data.select("region", "cases", "step", time=time)
    options = {"date": "time", "value": "cases", "threshold": 6}
    parts = [
        data.filter(pl.col("step").is_between(*ends)) for ends in ((0, 99), (100, 100), (101, 149))
    ]
    outcomes = [run(part, state=state, **options) for part in parts]
    assert_frame_equal(joined([one.table for one, _ in outcomes]), run(data, **options)[0].table)
    assert ("South", 1) in outcomes[-1][1].urgent
    assert outcomes[-1][1].since == ("2024-01-05 04:20:00" if times == "hours" else "100")


def test_an_end_is_announced_once(state):
    data, ended = regions(), []
    run(days(data, 0, 70), state=state)
    for today in (72, 110, 111):
        ended.append(("North", 1) in run(days(data, 0, today), state=state)[1].ended)
    assert ended == [False, True, False]


def test_what_was_inferred_is_kept(state):
    data = regions().with_columns(pl.col("cases").cast(pl.Float64))

    def spelt(frame):
        return io.BytesIO(frame.write_csv(date_format="%d/%m/%Y").encode())

    first, _ = run(spelt(days(data, 0, 30)), state=state)
    ambiguous = days(data, 31, 42).with_columns(pl.col("cases") + 0.5, other=7)
    with pytest.raises(UpswingError):
        run(spelt(ambiguous))
    later, _ = run(spelt(ambiguous), state=state)
    assert later.table["date"].unique().sort().to_list() == [day(n) for n in range(31, 43)]
    assert later.settings.describe()["Model"] == first.settings.describe()["Model"]
    assert "counts (chosen since" in first.settings.describe()["Model"]
    together = pl.concat([days(data, 0, 30), ambiguous.drop("other")])
    assert run(together, threshold=6)[0].settings.model != "counts"


def test_the_model_stays_open_until_a_step_is_judged(state):
    data = regions().with_columns(pl.col("cases") + 0.25 * (pl.col("date") > day(0)))
    first, _ = run(days(data, 0, 0), state=state, threshold=6)
    assert first.settings.model == "counts"
    assert any("too few dates" in warning for warning in first.warnings)
    later, _ = run(days(data, 1, 149), state=state, threshold=6)
    assert later.settings == run(data, threshold=6)[0].settings


def test_a_first_file_must_show_whether_rows_are_whole_weeks(state):
    with pytest.raises(UpswingError, match="at least 3 dates"):
        run(days(regions(), 0, 0), state=state, every="week")
    assert not state.exists()


def test_rows_without_times_must_all_be_brought(state):
    values = regions().filter(region="South")["cases"].to_numpy()
    run(values[:120], by=(), state=state, threshold=6)
    with pytest.raises(UpswingError, match="Bring all rows"):
        run(values[120:], by=(), state=state, threshold=6)
    assert run(values, by=(), state=state, threshold=6)[1].urgent


def test_an_earlier_end_looks_back_and_records_nothing(state):
    data = regions()
    run(data, state=state)
    before = state.read_bytes()
    results, news = run(data, state=state, end=day(70))
    assert_frame_equal(results.table, run(data, end=day(70))[0].table)
    assert "only looks back" in results.warnings[-1]
    assert not news.urgent
    assert state.read_bytes() == before


def test_series_appear_and_vanish(state):
    data = regions()
    run(days(data, 0, 119).filter(pl.col("region") != "North"), state=state)
    results, news = run(data.filter(pl.col("region") != "East"), state=state)
    assert set(results.table["series"]) == {"North", "South"}
    assert results.series.filter("stale")["series"].to_list() == ["East"]
    assert {("North", 1), ("South", 1)} <= news.new
    assert news.urgent == {("South", 1)}
    assert news.revisions == ()


def test_a_shared_budget_follows_the_number_of_series(state):
    data = regions()
    run(days(data, 0, 119).filter(pl.col("region") != "East"), state=state, across_series=True)
    issued = query(state, "SELECT id, alarm, threshold FROM alarms")
    results, news = run(data, state=state, across_series=True)
    assert_frame_equal(results.table, run(data, across_series=True)[0].table)
    assert "shared by 3 series, not 2" in news.revisions[0]
    assert issued
    assert query(state, "SELECT id, alarm, threshold FROM alarms WHERE run = 1") == issued


def test_a_line_list_has_zeros_up_to_the_end_even_on_a_day_without_cases(state):
    listed = line_list(days(regions(1), 0, 100))
    run(listed, state=state, line_list=True, end=day(104))
    empty = io.BytesIO(b"date,region\n")
    results, _ = run(empty, state=state, line_list=True, end=day(106))
    assert results.table.select("date", "value").rows() == [(day(105), 0), (day(106), 0)] * 3
    assert "no rows" in results.warnings[0]
    before = contents(state)
    assert run(listed, state=state, line_list=True)[0].steps["date"].max() == day(106)
    assert contents(state) == before


def test_a_week_of_a_line_list_fills_up(state):
    listed, options = line_list(regions(1)), {"line_list": True, "every": "week", "threshold": 6}
    run(days(listed, 0, 141), state=state, **options)
    results, _ = run(days(listed, 142, 146), state=state, **options)
    whole = run(days(listed, 0, 146), **options)[0].table
    assert_frame_equal(results.table, whole.filter(date=day(140)))
