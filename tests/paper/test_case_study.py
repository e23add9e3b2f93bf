"""The COVID-19 figures. Expected values were computed apart from the package, with NumPy and
SciPy, from data of The New York Times."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import upswing as up
from upswing.paper import counties, county_monitor, reproduction, wave_fit
from upswing.paper.flat_series import share_alarmed
from upswing.paper.problems import Effort


@pytest.fixture(scope="module")
def cases(shared):
    return counties.read_counties(shared / "data" / "nyt_three_counties.csv")


@pytest.fixture
def only_counties(monkeypatch):
    """Leaves out the simulated experiments, which have tests of their own."""
    monkeypatch.setattr(reproduction, "_simulated", lambda effort: [])


def flat_file(folder, places=counties.PLACES, first="2020-09-01"):
    dates = np.arange(np.datetime64(first), np.datetime64("2021-09-05"))
    totals = np.random.default_rng(1).poisson(100, (len(places), len(dates))).cumsum(axis=1)
    rows = [
        f"{day},{place.county},{place.state},,{total},0\n"
        for place, row in zip(places, totals, strict=True)
        for day, total in zip(dates, row, strict=True)
    ]
    (path := folder / "counties.csv").write_text(
        "date,county,state,fips,cases,deaths\n" + "".join(rows)
    )
    return path


def test_wayne_in_autumn_2020_as_in_the_figure(cases):
    fit = wave_fit.fit_wave(cases[counties.WAYNE], wave_fit.FIGURE_START)
    assert fit.period == "2020-09-17 to 2020-10-06"
    assert (round(fit.baseline.a, 3), round(fit.baseline.b)) == (20.616, 294_025)
    assert fit.parameters == pytest.approx([0.456, 3.900, 0.439], abs=5e-4)
    assert fit.error(up.Wave(0.464, 3.894, 0.445)) == pytest.approx(6.5e-5, abs=5e-7)
    assert fit.error(up.Bump(0.464, 3.894, 0.445)) == pytest.approx(2.7e-4, abs=5e-6)


def test_wayne_in_autumn_2020_as_in_the_caption(cases):
    fit = wave_fit.fit_wave(cases[counties.WAYNE], wave_fit.CAPTION_START)
    assert fit.period == "2020-09-11 to 2020-09-30"
    assert (round(fit.baseline.a, 3), round(fit.baseline.b)) == (12.518, 162_406)


@pytest.mark.parametrize(
    ("place", "alarm"), [(0, "2021-08-07"), (1, "2021-07-17"), (2, "2021-07-23")]
)
def test_summer_2021_as_in_the_caption(cases, shared, place, alarm):
    settings = county_monitor.AS_IN_THE_CAPTION[place]
    run = county_monitor.run_county(cases[settings.place], settings)
    expected = pl.read_csv(shared / "reference" / "covid_statistic.csv")
    expected = expected.filter(county=settings.place.county)
    assert run.alarm_date == alarm
    assert run.dates[20:].astype(str).tolist() == expected["date"].to_list()
    assert run.statistic[20:] == pytest.approx(expected["statistic"].to_numpy(), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("place", "baseline", "alarm", "statistic", "later"),
    [
        (0, ["2021-05-30", "2021-06-18"], "2021-08-04", 18.3, 154.0),
        (1, ["2021-05-21", "2021-06-09"], "2021-07-23", 17.8, 103.5),
        (2, ["2021-06-08", "2021-06-27"], "2021-07-23", 18.7, 85.4),
    ],
)
def test_summer_2021_as_in_the_figure(cases, place, baseline, alarm, statistic, later):
    settings = county_monitor.AS_IN_THE_FIGURE[place]
    run = county_monitor.run_county(cases[settings.place], settings)
    assert (run.dates[[0, 19]].astype(str).tolist(), run.alarm_date) == (baseline, alarm)
    found = run.statistic[[run.first_alarm, run.first_alarm + 9]]
    assert found == pytest.approx([statistic, later], abs=0.05)


def test_the_whole_country_gives_the_same_three_places(cases, shared):
    whole = counties.read_counties(shared / "data" / "nyt_us_counties.parquet")
    for place in counties.PLACES:
        days = (wave_fit.CAPTION_START, 355)
        assert np.array_equal(whole[place].fractions(*days)[1], cases[place].fractions(*days)[1])


def test_smoothing_and_fitting_break_the_thresholds_promise():
    assert share_alarmed(0.001, 40, Effort(seed=1), smoothed=False).value == 0
    found = share_alarmed(0.001, 120, Effort(seed=1), smoothed=True)
    assert found.value == pytest.approx(0.33, abs=3 * found.stderr)


def test_the_times_is_credited_wherever_its_data_are(command, shared, tmp_path, only_counties):
    source = shared / "data" / "nyt_three_counties.csv"
    status, output, errors = command("reproduce", "--quick", "--out", tmp_path, "--nyt", source)
    assert (status, errors) == (0, "")
    assert "agrees on 3 of 5" in output and "agrees on 4 of 5" in output
    texts = [path.read_text("utf-8") for path in tmp_path.iterdir() if path.suffix != ".png"]
    assert len(texts) == 3
    assert all("The New York Times" in text for text in [output, *texts])
    assert "2021-08-07" in (tmp_path / "index.html").read_text("utf-8")


def test_data_without_a_wave_do_not_agree(tmp_path):
    flat = counties.read_counties(flat_file(tmp_path))
    assert not any(claim.agrees for claim in wave_fit.wave_fit(flat[counties.WAYNE]).claims)
    runs = [
        county_monitor.run_county(flat[each.place], each)
        for each in county_monitor.AS_IN_THE_FIGURE
    ]
    assert not any(claim.agrees for claim in county_monitor._claims(runs))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {
                "places": [
                    replace(counties.WAYNE, state="Ohio"),
                    replace(counties.WAYNE, county="Kent"),
                    *counties.PLACES[1:],
                ]
            },
            "Wayne, Michigan",
        ),
        ({"places": counties.PLACES[:2]}, "Hamilton"),
        ({"first": "2021-01-01"}, "no new cases for Wayne County, MI on 2020-09-14"),
    ],
)
def test_a_file_that_lacks_a_place_or_a_day_is_refused(command, tmp_path, options, message):
    source = flat_file(tmp_path, **options)
    status, _, errors = command("reproduce", "--out", tmp_path / "out", "--nyt", source)
    assert status == 2
    assert message in errors and "us-counties.csv" in errors
    assert not list(tmp_path.glob("out/*"))


def test_the_county_file_is_never_written_over(command, tmp_path):
    source = flat_file(tmp_path).rename(tmp_path / "6-wayne-fit.csv")
    before = source.read_bytes()
    status, _, errors = command("reproduce", "--quick", "--out", tmp_path, "--nyt", source)
    assert (status, source.read_bytes()) == (2, before)
    assert "over the input" in errors
