"""Public files as they were downloaded, against pandas with every format spelt out."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from upswing.tables.options import ReadOptions
from upswing.tables.read import read_panel


@pytest.fixture
def data(shared):
    return shared / "data"


def check(panel, names, dates, values):
    """The panel has exactly these values, and NaN at every other step."""
    expected = pd.DataFrame({"name": names, "date": pd.to_datetime(dates), "value": values})
    expected = expected.dropna().sort_values(["name", "date"])
    found = np.concatenate([one.values for one in panel.series])
    known = ~np.isnan(found)
    owners = np.repeat([one.name for one in panel.series], [len(one.dates) for one in panel.series])
    assert owners[known].tolist() == expected["name"].tolist()
    days = np.concatenate([one.dates for one in panel.series])[known]
    np.testing.assert_array_equal(days, expected["date"].to_numpy())
    np.testing.assert_allclose(found[known], expected["value"].to_numpy(float), rtol=1e-12)


@pytest.mark.parametrize(("name", "by"), [("three_counties", "county"), ("us_states", "state")])
def test_new_york_times(data, name, by):
    path = data / f"nyt_{name}.csv"
    rows = pd.read_csv(path)
    panel = read_panel(path, ReadOptions(by=by, value="cases", cumulative=True))
    check(panel, rows[by], rows["date"], rows.groupby(by)["cases"].diff())
    assert not panel.warnings
    assert "--cumulative" in read_panel(path, ReadOptions(by=by, value="cases")).warnings[0]


def test_counties_with_their_populations(data):
    people = data / "us_county_populations.csv"
    options = ReadOptions(by=["county", "state"], value="cases", cumulative=True, population=people)
    panel = read_panel(data / "nyt_us_counties.parquet", options)
    rows = pd.read_parquet(data / "nyt_us_counties.parquet", columns=["county", "state", "cases"])
    totals = rows.groupby(["county", "state"])["cases"].agg(["first", "last"])
    series = {tuple(one.keys.values()): one for one in panel.series}
    found = {key: np.nansum(one.values) for key, one in series.items()}
    assert found == (totals["last"] - totals["first"]).to_dict()
    expected = pd.read_csv(people).set_index(["county", "state"])["population"].to_dict()
    known = {key: one.populations[0] for key, one in series.items() if one.populations[0] > 0}
    assert known == expected


def test_austria(data):
    path, value = data / "austria_cases.csv", "SiebenTageInzidenzFaelle"
    rows = pd.read_csv(path, sep=";", decimal=",")
    panel = read_panel(path, ReadOptions(by="Bundesland", value=value, population="AnzEinwohner"))
    dates = pd.to_datetime(rows["Time"], format="%d.%m.%Y %H:%M:%S")
    check(panel, rows["Bundesland"], dates, rows[value])
    assert panel.series[0].populations[0] == rows["AnzEinwohner"][0]


def test_johns_hopkins(data):
    path = data / "jhu_confirmed_global.csv"
    wide = pd.read_csv(path)
    names = (wide["Province/State"] + " / ").fillna("") + wide["Country/Region"]
    new = wide.iloc[:, 4:].copy().set_index(names).diff(axis=1).stack().reset_index()
    dates = pd.to_datetime(new.iloc[:, 1], format="%m/%d/%y")
    check(read_panel(path, ReadOptions(cumulative=True)), new.iloc[:, 0], dates, new.iloc[:, 2])
    assert "--cumulative" in read_panel(path, ReadOptions()).warnings[0]


def test_cdc_weeks(data):
    path = data / "cdc_ilinet_national.csv"
    rows = pd.read_csv(path, skiprows=1, na_values="X")
    sundays = [date(1997, 9, 28) + timedelta(weeks=place) for place in range(len(rows))]
    panel = read_panel(path, ReadOptions(value="AGE 25-49", denominator="total patients"))
    check(panel, "AGE 25-49", sundays, rows["AGE 25-49"])
    assert panel.spacing.weeks == "mmwr"
    assert panel.series[0].denominators.tolist() == rows["TOTAL PATIENTS"].tolist()


def test_rki(data):
    rows = pd.read_csv(data / "rki_influenza.tsv", sep="\t", dtype={"Region_Id": str})
    options = ReadOptions(by=["Region_Id", "Altersgruppe"], value="Fallzahl")
    mondays = [date.fromisoformat(f"{week}-1") for week in rows["Meldewoche"]]
    names = rows["Region_Id"] + " / " + rows["Altersgruppe"]
    check(read_panel(data / "rki_influenza.tsv", options), names, mondays, rows["Fallzahl"])

    rows = pd.read_csv(data / "rki_wastewater.tsv", sep="\t")
    panel = read_panel(data / "rki_wastewater.tsv", ReadOptions(by="typ", value="viruslast"))
    check(panel, rows["typ"], rows["datum"], rows["viruslast"])
    assert panel.spacing.unit == "week"


def test_france(data):
    path = data / "france_sentinelles_ili.csv"
    rows = pd.read_csv(path, skiprows=1, encoding="latin-1", na_values="-")
    mondays = [date.fromisocalendar(*divmod(week, 100), 1) for week in rows["week"]]
    check(read_panel(path, ReadOptions(value="inc")), "inc", mondays, rows["inc"])


def test_ebola(data):
    path = data / "ebola_west_africa.csv"
    wide = pd.read_csv(path, parse_dates=["Date"], date_format="%m/%d/%Y")
    rows = wide.filter(regex="Date|Cases").melt("Date").dropna().sort_values("Date")
    panel = read_panel(path, ReadOptions(value="Cases_*", cumulative=True))
    check(panel, rows["variable"], rows["Date"], rows.groupby("variable")["value"].diff())
    assert panel.spacing.days == 1


def test_salmonella_and_hus(data):
    sums = pd.read_csv(data / "salmonella_newport.csv").groupby("date")["count"].sum()
    panel = read_panel(data / "salmonella_newport.csv", ReadOptions(value="count", sum=True))
    check(panel, "count", sums.index, sums.to_numpy())

    admitted = pd.read_csv(data / "hus_line_list.csv", parse_dates=["dHosp"])
    counts = admitted.resample("D", on="dHosp").size()
    panel = read_panel(data / "hus_line_list.csv", ReadOptions(line_list=True, date="dHosp"))
    check(panel, "cases", counts.index, counts.to_numpy())


def test_bearing(data):
    rows = pd.read_csv(data / "ims_bearing.csv")
    panel = read_panel(data / "ims_bearing.csv", ReadOptions(value="Bearing 1"))
    times = pd.to_datetime(rows["Datetime"], format="%Y.%m.%d.%H.%M.%S")
    check(panel, "Bearing 1", times, rows["Bearing 1"])
    assert panel.spacing.size == 600


def test_a_compressed_panel_needs_only_by(shared):
    path = shared / "wavebench" / "panels" / "austria.csv.gz"
    rows = pd.read_csv(path)
    check(read_panel(path, ReadOptions(by="series")), rows["series"], rows["date"], rows["count"])
