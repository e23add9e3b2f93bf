"""How columns are chosen, and how rows become series."""

from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import pytest

from upswing.common.errors import UpswingError
from upswing.tables.options import ReadOptions
from upswing.tables.read import read_panel

LONG = "date,place,n\n2024-01-30,a,1\n2024-01-31,a,2\n2024-01-30,b,0\n2024-01-31,b,1\n"
ROWS = [
    ("a", "2024-01-30", "1"),
    ("a", "2024-01-31", "2"),
    ("b", "2024-01-30", "0"),
    ("b", "2024-01-31", "1"),
]


def daily(values, first=date(2024, 1, 1)):
    rows = (f"{first + timedelta(i)},{n}\n" for i, n in enumerate(values) if n is not None)
    return "date,n\n" + "".join(rows)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LONG, ["--by", "place"]),
        ("date,a,b\n2024-01-30,1,0\n2024-01-31,2,1\n", ["--value", "a", "--value", "b"]),
        (",date,a,b,year\n0,2024-01-30,1,0,2024\n1,2024-01-31,2,1,2024\n", ["--value", "*"]),
        ("place,lat,1/30/24,1/31/24\na,3.5,1,2\nb,4.5,0,1\n", []),
        ("place,20240130,20240131\na,1,2\nb,0,1\n", []),
        ("place,unit,1/30/24,1/31/24\n,,(n),(n)\na,cases,1,2\nb,cases,0,1\n", []),
        ("Title\n,2024-01-30,2024-01-31\na,1,2\nb,0,1\n\nCounts are provisional\n", []),
        (
            "id,place,onset\n1,a,2024-01-31\n2,b,2024-01-31\n3,a,2024-01-30\n4,a,2024-01-31\n",
            ["--line-list", "--by", "place"],
        ),
    ],
)
def test_every_layout_gives_the_same_series(read, text, options):
    assert read(text, *options).rows == ROWS


def test_names_join_the_by_values_and_the_value_column(saved):
    text = "date,county,state,cases,deaths\n2024-01-01,Wayne,MI,5,1\n2024-01-01,,MI,7,2\n"
    options = ReadOptions(by=["county", "state"], value=["cases", "deaths"])
    found = {one.name: (one.keys, *one.values) for one in read_panel(saved(text), options).series}
    assert found["Wayne / MI / deaths"] == ({"county": "Wayne", "state": "MI"}, 1)
    assert found["MI / cases"] == ({"county": "", "state": "MI"}, 7)


def test_two_series_never_share_a_name(read):
    text = "date,state,country,n\n2024-01-01,Georgia,,1\n2024-01-01,,Georgia,2\n"
    assert len(read(text, "--by", "state", "--by", "country").names) == 2


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("date,cases,deaths\n2024-01-01,1,2\n", [], "--value"),
        ("onset,report,n\n2024-01-01,2024-01-02,2\n", [], "--date"),
        ("onset,sex\n2024-01-01,f\n", [], "--line-list"),
        ("id,onset\n7,2024-01-01\n", [], "--line-list"),
        ("date,n\n1 Jan,1\n", [], "with their year"),
        ("date,n,n\n2024-01-01,1,2\n", ["--value", "n"], "'n [2]', 'n [3]'"),
        ("place,1/30/24,1/30/24\na,1,2\n", [], "both for 2024-01-30"),
        ("place,1/30/24,2/30/24\na,1,2\n", [], "2/30/24"),
        (LONG, ["--by", "plaec"], "Did you mean 'place'?"),
        (LONG, ["--where", "place=A"], "Did you mean 'a'?"),
        (LONG, ["--where", "place"], "COLUMN=TEXT"),
        (LONG, ["--by", "place", "--value", "place"], "another role"),
        (LONG, ["--by", "place", "--cumulativ"], "--cumulative"),
        (LONG, ["--every", "fortnight"], "day, week, month"),
        (LONG, ["--line-list", "--cumulative"], "--line-list"),
        (LONG, ["--encoding", "zip"], "--encoding"),
        (LONG, ["--by", "place", "--population", "0"], "at least 1"),
        (LONG, ["--by", "place", "--population", "people"], "not a number, a file or a column"),
        ("week,n\n2024-W01,1\n", ["--every", "day"], "shorter"),
        ("n\n1\n2\n", ["--every", "day"], "needs dates"),
    ],
)
def test_doubt_and_bad_options_name_the_fix(refused, text, options, expected):
    assert expected in refused(text, *options)


@pytest.mark.parametrize("slip", ["WAYNE", "Wayne.", "Ｗａｙｎｅ"])
def test_a_name_spelt_in_two_ways_gets_a_warning(read, slip):
    out = read(f"date,place,n\n2024-01-01,Wayne,1\n2024-01-02,{slip},2\n", "--by", "place")
    assert len(out.names) == 2 and "spell them alike" in out.said


def test_an_unrecognised_time_column_gets_a_warning(read):
    assert "Found no time column" in read("when,n\nspring,1\nsummer,2\n").said


def test_a_series_with_no_value_is_kept_and_reported(read):
    for out in (
        read("date,a,b\n2024-01-30,1,\n2024-01-31,2,\n", "--value", "*"),
        read("place,1/30/24,1/31/24\na,1,2\nb,,\n"),
    ):
        assert out.values == [1, 2, None, None]
        assert "No value at all in 1 series: 'b'" in out.said


def test_running_totals_get_a_warning_even_with_corrections(read):
    new = np.random.default_rng(3).poisson(20, 60)
    assert "Warning" not in read(daily(new)).said
    assert "leave out --cumulative" in read(daily(new), "--cumulative").said
    new[[10, 25, 40]] = -30
    assert "give --cumulative" in read(daily(accumulate(new))).said
    assert "Warning" not in read(daily(accumulate(new)), "--cumulative").said


def test_rows_left_out_for_want_of_cases_get_a_warning(read):
    counts = np.random.default_rng(3).poisson(1.5, 60)
    header, *rows = daily(counts).splitlines()

    def keeping(kept):
        return "\n".join([header, *(row for row, keep in zip(rows, kept, strict=True) if keep)])

    assert "give --missing zero" in read(keeping(counts > 0)).said
    assert "Warning" not in read(keeping(counts > 0), "--missing", "zero").said
    assert "Warning" not in read(keeping(np.arange(60) % 9 != 4)).said  # zeros have rows
    assert "Warning" not in read(daily(counts + 1)).said  # no step lacks a row


def test_totals_stand_still_when_missing_means_zero(read):
    assert read(daily([5, 7, None, 10]), "--cumulative", "--missing", "zero").values == [
        None,
        2,
        0,
        3,
    ]


def test_a_sum_with_a_missing_part_is_missing(read):
    text = LONG.replace("b,1", "b,")
    assert read(text, "--sum").values == [1, None]
    assert read(text, "--sum", "--missing", "zero").values == [1, 2]
    assert read(LONG.replace("b,1", "b,<5"), "--sum", "--missing", "zero").values == [1, None]


def test_a_sum_warns_of_totals_and_of_absent_parts(read):
    assert "twice" in read(LONG.replace(",b,", ",Total,"), "--sum").said
    assert "fewer rows" in read(LONG.removesuffix("2024-01-31,b,1\n"), "--sum").said


def test_days_are_added_up_to_whole_weeks(read):
    counts = list(range(26))  # from a Saturday to a Wednesday
    saturday = date(2023, 12, 30)
    weeks = [sum(counts[first : first + 7]) for first in (2, 9, 16)]
    assert read(daily(counts, saturday), "--every", "week").values == [None, *weeks]
    totals = daily(accumulate(counts), saturday)
    assert read(totals, "--every", "week", "--cumulative").values == [None, *weeks]
    counts[10] = None
    out = read(daily(counts, saturday), "--every", "week")
    assert out.values == [None, weeks[0], None, weeks[2]] and "--missing zero" in out.said
    assert read(daily([1] * 61), "--every", "month").values == [31, 29]


def test_cases_with_no_date_are_counted_in_a_warning(read):
    out = read("id,onset\n1,2024-01-01\n2,\n3,NA\n4,2024-01-01\n", "--line-list")
    assert out.values == [2] and "2 rows with no date" in out.said


def test_denominators_are_differenced_with_their_totals(saved):
    text = "date,positive,tests\n2024-01-01,1,10\n2024-01-02,3,30\n2024-01-04,8,100\n"
    (series,) = read_panel(saved(text), ReadOptions(denominator="tests", cumulative=True)).series
    np.testing.assert_array_equal(series.denominators, [np.nan, 20, np.nan, 70])


def test_populations(saved):
    def people(text, **options):
        panel = read_panel(saved(text), ReadOptions(**options))
        return [one.populations.tolist() for one in panel.series], panel.warnings

    for number in (1749343, "1,749,343", 1.749343e6):
        assert people(LONG, by="place", population=number)[0] == [[1749343] * 2] * 2
    text = "date,n,people\n2024-01-01,1,50\n2024-01-03,1,60\n2024-01-04,1,\n"
    assert people(text, population="people")[0] == [[50, 50, 60, 60]]
    lookup = saved("Place;fips;Population\nz;1;5\nB;2;55.869\n", "people.csv")
    found, warnings = people(LONG, by="place", population=lookup)
    assert np.isnan(found[0]).all() and found[1] == [55869] * 2
    assert warnings == ("No population for 1 series: 'a'.",)
    assert people(LONG, where={"place": "b"}, population=lookup)[0] == [[55869] * 2]
    with pytest.raises(UpswingError, match="rows 2 and 3"):
        people(LONG, by="place", population=saved("place,pop\na,1\na,2\n", "twice.csv"))


def test_options_take_python_values(tmp_path):
    given = ReadOptions(
        date=["YEAR", "WEEK"],
        by="state",
        where={"county": ["Wayne", "Kent"], "age": 5},
        population=tmp_path,
        end=date(2024, 1, 2),
        decimal=",",
    )
    assert given == ReadOptions(
        date="YEAR,WEEK",
        by=("state",),
        where=("county=Wayne", "county=Kent", "age=5"),
        population=str(tmp_path),
        end="2024-01-02",
        decimal="comma",
    )
    for bad in ({"weeks": "mwmr"}, {"cumulative": "no"}, {"by": object()}, {"separator": "ab"}):
        with pytest.raises(UpswingError, match=f"--{next(iter(bad))}"):
            ReadOptions(**bad)
