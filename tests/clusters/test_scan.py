"""What `--places` finds on simulated maps, and what it does not take for a cluster."""

import json

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import upswing as up
from tests.clusters.maps import CORNER, NAMES, counts, date, means, multiply, run, until, zones

IN_CORNER = pl.col("region").is_in(CORNER)
RARELY = {"cluster_alarms": "1 per 50 years"}


@pytest.mark.parametrize(("step_days", "steps", "length"), [(7, 80, 3), (1, 150, 7)])
def test_a_cluster_has_its_places_onset_and_cases(places, step_days, steps, length):
    onset = steps - length
    frame = counts(multiply(means(steps), CORNER, onset, steps, 3), step_days)
    found = zones(frame, places, **RARELY)
    assert found.columns == [
        *("date", "cluster", "places", "statistic", "threshold"),
        *("alarm", "onset", "observed", "expected"),
    ]
    assert found["alarm"].equals(found["statistic"] >= found["threshold"])
    assert found["cluster"].drop_nulls().unique().to_list() == [1]
    last = found.filter("alarm").row(-1, named=True)
    assert (last["places"], last["onset"]) == (CORNER, date(onset, step_days))
    since = frame.filter(IN_CORNER, pl.col("date") >= last["onset"])
    assert last["observed"] == since["cases"].sum()
    assert last["expected"] == pytest.approx(5 * 4 * length, rel=0.35)
    by_step = found.group_by("date").agg(pl.col("places").explode().is_unique().all(), pl.len())
    assert by_step["places"].all()
    assert by_step["len"].min() >= 5


def test_totals_take_no_part(places):
    frame = counts(multiply(means(60), CORNER, 57, 59, 3))
    assert_frame_equal(zones(frame, places, totals=True), zones(frame, places))


def test_later_rows_and_later_places_change_nothing(places):
    frame = counts(multiply(means(130), CORNER, 70, 75, 3))
    frame = frame.filter((pl.col("region") != "B1") | (pl.col("date") >= date(90)))
    whole = zones(frame, places)
    for last in (40, 73, 95, 110):
        assert_frame_equal(zones(until(frame, last), places), until(whole, last), check_exact=True)


def a_season(frame):
    return counts(means(120) * np.exp(2 * np.sin(np.arange(120) / 4))[:, None]), {}


def late_joiners(frame):
    return frame.filter(~IN_CORNER | (pl.col("date") >= date(70))), {}


def a_gap_elsewhere(frame):
    is_south = pl.col("region") >= "C"
    return frame.filter(~(is_south & pl.col("date").is_between(date(70), date(73)))), {}


def a_gap_in_the_baseline(frame):
    return frame.filter(~(IN_CORNER & pl.col("date").is_between(date(30), date(80)))), {}


def a_catch_up(frame):
    totals = frame.with_columns(pl.col("cases").cum_sum().over("region"))
    is_missed = IN_CORNER & pl.col("date").is_between(date(70), date(73))
    return totals.filter(~is_missed), {"cumulative": True}


def more_people(frame):
    people = pl.when(IN_CORNER, pl.col("date") >= date(70)).then(3000).otherwise(1000)
    grown = counts(multiply(means(120), CORNER, 70, 120, 3))
    return grown.with_columns(people=people), {"population": "people"}


def an_excluded_spike(frame):
    return counts(multiply(means(120), CORNER, 70, 70, 9)), {"exclude": [str(date(70))]}


@pytest.mark.parametrize(
    "scene",
    [
        *(a_season, late_joiners, a_gap_elsewhere, a_gap_in_the_baseline),
        *(a_catch_up, more_people, an_excluded_spike),
    ],
)
def test_what_is_no_cluster(places, scene):
    frame, options = scene(counts(means(120)))
    found = zones(frame, places, **RARELY, **options)
    assert found["date"].max() == date(119)
    assert not found["alarm"].any()


def test_a_late_joiner_takes_part_once_it_has_a_past(places):
    frame, _ = late_joiners(counts(multiply(means(100), CORNER, 97, 99, 3)))
    assert zones(frame, places, **RARELY).filter("alarm")["places"][-1].to_list() == CORNER


@pytest.mark.parametrize("wanted", [2, 6])
def test_a_noisy_map_has_about_as_many_clusters_as_are_wanted(places, wanted):
    years = 40
    bursts = np.random.default_rng(2).lognormal(0, 0.5, (52 * years, len(NAMES)))
    found = zones(counts(2 * bursts), places, cluster_alarms=wanted)
    first_alarms = found.filter("alarm").group_by("cluster").agg(pl.min("date"))["date"]
    expected = wanted * (years - 3)
    assert (first_alarms >= date(156)).sum() == pytest.approx(expected, abs=2 * expected**0.5)


def test_flat_maps_have_no_more_than_are_wanted_in_their_first_year(places):
    found = [zones(counts(means(63), seed=seed), places)["cluster"].max() or 0 for seed in range(8)]
    assert 1 < np.mean(found) < 6


def test_the_summary_says_where_the_threshold_is_from(places):
    frame = counts(means(80))
    assert "until 53 weeks have been scanned" in run(until(frame, 50), places)[0].cluster_method
    assert "from the map's own past" in run(frame, places)[0].cluster_method


def test_late_reports_hide_no_cluster_and_make_none(places):
    """The corner reports at once, and everywhere else takes up to three weeks."""
    random, rows = np.random.default_rng(4), []
    outbreak = multiply(means(70, level=20), ["E4", "E5", "F4", "F5"], 68, 69, 3)
    for day, region, cases in counts(outbreak).iter_rows():
        shares = [1] if region in CORNER else [0.25, 0.25, 0.25, 0.25]
        for delay, part in enumerate(random.multinomial(cases, shares)):
            rows.append((day, region, day + (date(delay) - date(0)), part))
    frame = pl.DataFrame(rows, ["date", "region", "reported", "cases"], orient="row")
    so_far = frame.filter(pl.col("reported") <= date(69))

    def in_alarm(frame, **options):
        found = zones(frame, places, date="date", **RARELY, **options)
        return set(found.filter("alarm", date=date(69))["places"].explode())

    assert in_alarm(so_far, reported="reported") == {"E4", "E5", "F4", "F5"}
    assert in_alarm(so_far.drop("reported"), sum=True) >= set(CORNER)
    assert zones(counts(outbreak), places, incomplete=2)["date"].max() == date(67)


@pytest.mark.parametrize(
    ("steps", "step_days", "options", "reason"),
    [
        (60, 14, {}, "neither days nor weeks"),
        (60, 7, {"model": "gaussian"}, "clusters need counts"),
        (60, 7, {"direction": "down"}, "a cluster is a rise"),
        (60, 7, {"where": "region=A0"}, "two places"),
        (60, 7, {"value": ["cases", "deaths"]}, "Give one --value"),
        (11, 7, {}, "reported for 12 weeks"),
        (1, 7, {"every": "week"}, "reported for 12 weeks"),
    ],
)
def test_a_map_that_cannot_be_scanned_says_why(places, steps, step_days, options, reason):
    results, news = run(counts(means(steps), step_days).with_columns(deaths=0), places, **options)
    assert any(reason in warning for warning in results.warnings)
    assert results.clusters.is_empty()
    assert results.places.names
    assert not news.urgent_clusters


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": "zones.csv"}, "--clusters needs.*--places"),
        ({"cluster_alarms": 3}, "--cluster-alarms needs.*--places"),
        *[({"cluster_alarms": bad}, "--cluster-alarms is") for bad in (0, "many", "1 per 0 years")],
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(up.UpswingError, match=message):
        up.monitor([1, 2, 3], **options)


def test_the_table_is_written_in_every_format(places, command, tmp_path):
    counts(multiply(means(60), CORNER, 57, 59, 3)).write_csv(cases := tmp_path / "cases.csv")
    arguments = ["monitor", cases, "--by", "region", "--places", places, "--start", date(59)]
    for name in ("z.csv", "z.json", "z.parquet", "z.xlsx"):
        assert command(*arguments, "--clusters", tmp_path / name)[0] == 0
    _, printed, _ = command(*arguments, "--clusters", "-")
    assert printed == (tmp_path / "z.csv").read_text()
    assert pl.read_csv(tmp_path / "z.csv")["places"][0] == "A0; A1; B0; B1"
    assert json.loads((tmp_path / "z.json").read_text())[0]["places"] == CORNER
    assert pl.read_parquet(tmp_path / "z.parquet")["date"].to_list() == [date(59)] * 5
    assert command(*arguments, "--clusters", places)[0] == 2
