"""Years, weeks and months that are kept apart, unnamed, flagged or counted in another way."""

import datetime
import json

import numpy as np
import pytest

from upswing.tables.options import ReadOptions
from upswing.tables.read import read_records

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
SEASON = [*range(40, 53), *range(1, 21)]


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def monday(year, week):
    return str(datetime.date.fromisocalendar(year, week, 1))


def known(output):
    return {date: float(value) for _, date, value in output.rows if value}


@pytest.mark.parametrize("options", [(), ("--value", "*")])
def test_years_against_months_are_one_series(read, files, options):
    output = read(files / "year_by_month_crosstab.csv", *options)
    assert output.dates == [f"{y}-{m:02}-01" for y in range(2019, 2024) for m in range(1, 13)]
    assert output.values[10:14] == [31, 27, 34, 35]


def test_weeks_against_years_are_one_series(read, files):
    output = read(files / "semana_by_year_crosstab.csv")
    assert known(output) == {
        monday(year, week): week + added
        for year, added in ((2022, 0), (2023, 5))
        for week in range(1, 14)
    }


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        MONTHS,
        "ene. feb. mar. abr. may. jun. jul. ago. sep. oct. nov. dic.".split(),  # noqa: SIM905
        [f"{month}月" for month in range(1, 13)],
        list(range(1, 13)),
        [f"Q{quarter}" for quarter in range(1, 5)],
        [f"W{week:02}" for week in range(1, 53)],
        [f"Week {week}" for week in range(1, 53)],
        [f"Wiki {week}" for week in range(1, 53)],
        list(range(1, 53)),
    ],
    ids=lambda labels: str(labels[-1]),
)
def test_any_labels_either_way_round(read, labels, turned, newest_first):
    years = [2021, 2022, 2023][:: -1 if newest_first else 1]
    numbers = range(1, len(labels) + 1)
    rows = [["x", *labels, "Total"]]
    rows += [[year, *(year % 10 * 100 + number for number in numbers), 9999] for year in years]
    output = read(text_of(zip(*rows, strict=True) if turned else rows, ";"))

    def date(year, number):
        months = 12 // len(labels)
        return f"{year}-{(number - 1) * months + 1:02}-01" if months else monday(year, number)

    assert known(output) == {date(y, n): y % 10 * 100 + n for y in years for n in numbers}


def test_cells_still_to_come_and_an_unused_week_53_are_no_steps(read):
    rows = [[w, 5 * (w < 53), 6 if w < 10 else ""] for w in range(1, 54)]
    output = read(text_of([["week", 2022, 2023], *rows]), "--missing", "zero")
    assert output.values == [5] * 52 + [6] * 9


def test_seasons_run_into_their_second_year(read, refused):
    rows = [[week, week, 100 + week] for week in SEASON]
    values = known(read(text_of([["week", "2021/22", "2022/23"], *rows])))
    assert [values[monday(*time)] for time in ((2021, 40), (2022, 1), (2023, 20))] == [40, 1, 120]
    assert "which year each week is in" in refused(text_of([["week", 2021, 2022], *rows]))


def test_a_crosstab_for_each_place(read):
    rows = [[place, year, *[n] * 12] for place, n in (("a", 1), ("b", 2)) for year in (2022, 2023)]
    output = read(text_of([["place", "year", *MONTHS], *rows]), "--by", "place")
    assert output.names == ["a", "b"] and output.values == [1] * 24 + [2] * 24


def test_later_files_keep_to_the_reading_of_the_first(files):
    path = files / "year_by_month_crosstab.csv"
    for options, series in ((ReadOptions(), 1), (ReadOptions(date="year", value="*"), 12)):
        stored = json.loads(json.dumps(read_records(path, options).file_format))
        assert (
            read_records(path, ReadOptions(value="*"), stored).frame["series"].n_unique() == series
        )


@pytest.mark.parametrize("options", [(), ("--value", "*")])
def test_months_without_a_year_ask_for_one(read, refused, files, options):
    path = files / "months_across_no_year.csv"
    assert "are months, and need a year" in refused(path, *options)
    output = read(path, *options, "--year", 2023)
    assert len(output.names) == 5 and output.rows[1] == ("990010", "2023-02-01", "4")


@pytest.mark.parametrize("order", [1, -1])
def test_weeks_without_a_year_run_over_new_year(read, refused, order):
    rows = [["a", week, week] for week in SEASON] + [["b", week, week] for week in (3, 4, 5)]
    text = text_of([["area", "week", "n"], *rows[::order]])
    assert "--year" in refused(text, "--by", "area")
    output = read(text, "--by", "area", "--year", 2022 if order == 1 else 2023)
    assert output.dates == [monday(2022 + (week < 40), week) for _, week, _ in rows]
    assert "Leave it out" in refused("date,n\n2024-01-01,1\n", "--year", 2024)


def test_week_numbers_are_the_time_and_no_series(read, files):
    output = read(files / "weeks_unnamed_column.csv", "--value", "*")
    assert output.names == ["Aldmoor", "Brenwick"]
    assert output.dates[:52] == [str(week) for week in range(1, 53)]
    foreign = read(
        text_of([["Wiki", "a", "b"], *([w, w % 3, 4] for w in range(1, 30))]), "--value", "*"
    )
    assert foreign.names == ["a", "b"] and "The time is taken from 'Wiki'" in foreign.said


@pytest.mark.parametrize(
    "header", [("Mwaka", "Wiki"), ("year", "Wiki"), ("年", "週"), ("Rok", "Týden")]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_year_and_a_week_are_found_by_their_values(read, header, order):
    times = [(2022 + (week < 40), week) for week in SEASON]
    rows = [[week * 7 % 11 + 1, week, year] for year, week in times][::order]
    output = read(text_of([["n", *header[::-1]], *rows]))
    assert known(output) == {monday(year, week): week * 7 % 11 + 1 for year, week in times}


def test_months_days_and_coded_weeks_are_found_by_their_values(read):
    months = [[year, month, 7] for year in (2022, 2023) for month in range(1, 13)]
    assert read(text_of([["a", "b", "c"], *months])).dates[-1] == "2023-12-01"
    days = [[2024, 3, day, 7] for day in range(1, 29)]
    assert read(text_of([["a", "b", "c", "d"], *days])).dates[-1] == "2024-03-28"
    coded = [[202300 + week, 7] for week in range(1, 30)]
    assert read(text_of([["a", "b"], *coded])).dates[-1] == monday(2023, 29)


def test_counts_and_age_groups_are_not_taken_for_weeks(read):
    counts = [[1990 + i, 1 + i * 7 % 11] for i in range(30)]
    assert read(text_of([["year", "n"], *counts])).dates[0] == "1990"
    ages = [[year, group, 5] for year in (2021, 2022, 2023) for group in range(1, 19)]
    output = read(text_of([["year", "group", "n"], *ages]), "--value", "n", "--sum")
    assert output.values == [90] * 3


def test_the_years_of_other_calendars(read, files):
    weeks = read(files / "roc_yearweek.csv", "--date", "年週")
    assert weeks.dates[7:9] == [monday(2023, 52), monday(2024, 1)] and len(weeks.rows) == 16
    assert "Minguo calendar" in weeks.said
    assert read(files / "roc_dates.csv").dates[::19] == ["2024-01-01", "2024-01-20"]
    assert read("date,n\n30/01/2567,1\n31/01/2567,2\n").dates == ["2024-01-30", "2024-01-31"]
    assert read("年,週,n\n112,52,1\n113,1,2\n").dates == [monday(2023, 52), monday(2024, 1)]
    steps = read(text_of([["t", "n"], *([11240 + i, i % 3] for i in range(80))]))
    assert steps.dates[0] == "11240"


def test_weeks_53_that_fit_neither_system_are_counted_on(read, files):
    path = files / "week53_neither_system.csv"
    output = read(path)
    assert len(output.rows) == 314 and None not in output.values
    assert "fit neither ISO nor MMWR" in output.said
    later = [[2015, week, 1] for week in range(1, 53)] + [[2016, 1, 2]]
    longer = read(path.read_text() + text_of(later), "--weeks", "iso")
    assert None not in longer.values and longer.rows[-1][1:] == (monday(2016, 1), "2")


def test_flags_and_week_99(read, files):
    flagged = read(files / "flags_only.tsv")
    assert flagged.values[:8] == [237, 211, 189, 214, 202, 207, 216, None]
    assert "without their flags: '216 p'" in flagged.said
    unknown = read(files / "flags_and_week99.tsv")
    assert unknown.dates[:8] == [monday(2022, week) for week in range(1, 9)]
    assert "Left out '2022W99'" in unknown.said
    long = read("week,n\n2022-W01,1.5 e\n2022-W99,9\n2022-W02,2*\n2022-W03,3 (p)\n2022-W04,: c\n")
    assert long.values == [1.5, 2, 3, None] and "row 3, as 99 stands for" in long.said


def test_ranges_and_remarks_in_dates(read, files):
    assert read(files / "dhis_week_range.csv").dates == [monday(2024, w) for w in range(1, 14)]
    months = read(files / "provisional_months.txt")
    assert months.rows[-1] == ("Deaths", "2024-02-01", "19") and "(provisional)" in months.said


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-01-{0}/2024-01-{1}",
        "{0}.01.2024 bis {1}.01.2024",
        "{0} Jan 2024 to {1} Jan 2024",
        "2024-01-{0}*",
        "2024-01-{0} [note 1]",
        "Semana {2} 2024",
        "2024年第{2}周",
    ],
)
def test_spellings_of_a_week(read, spelling):
    rows = [[spelling.format(15, 21, 3), 1], [spelling.format(22, 28, 4), 2]]
    assert read(text_of([["when", "n"], *rows])).dates == ["2024-01-15", "2024-01-22"]


@pytest.mark.parametrize(
    "names",
    [
        "jan feb mar apr maj jun jul aug sep okt nov dec",
        "Jan Peb Mar Apr Mei Jun Jul Agu Sep Okt Nop Dec",
        "Ocak Şubat Mart Nisan Mayıs Haziran Temmuz Ağustos Eylül Ekim Kasım Aralık",
    ],
)
def test_months_in_other_languages(read, names):
    output = read(text_of([["x", *names.split()], [2022, *range(12)], [2023, *range(12, 24)]]))
    assert output.values == list(range(24))


def test_twelve_yearly_series_may_be_months(read):
    rows = [["year", *(f"name {letter}" for letter in "abcdefghijkl")]]
    rows += [[year, *range(12)] for year in (2021, 2022, 2023)]
    assert "If they are months" in read(text_of(rows), "--value", "*").said
    assert (
        "If they are months"
        in read(text_of(zip(*[["x", *rows[0][1:]], *rows[1:]], strict=True))).said
    )


def test_years_across(read):
    places = read("country,2020,2021,2022\nPeru,1,2,3\nChad,4,5,6\n")
    assert places.rows[:2] == [("Chad", "2020", "4"), ("Chad", "2021", "5")]
    rows = [[month, number, 12 + number] for number, month in enumerate(MONTHS)]
    assert read(text_of([["x", "Casos 2022", "Casos 2023"], *rows])).values == list(range(24))


@pytest.mark.parametrize("kept", [0.4, 1])
def test_weeks_are_found_in_sparse_or_shuffled_rows(read, kept):
    random = np.random.default_rng(1)
    rows = [[year, week, random.poisson(20)] for year in (2022, 2023) for week in range(1, 53)]
    rows = random.permutation(rows) if kept == 1 else [r for r in rows if random.random() < kept]
    output = read(text_of([["godina", "tjedan", "broj"], *rows]))
    assert known(output) == {monday(year, week): count for year, week, count in rows}


def test_a_week_that_new_year_cuts_in_two(read, refused):
    text = "week,n\n2023-W52,7\n2023-W53,2\n2024-W01,5\n2024-W02,7\n"
    assert refused(text).strip().endswith("--sum")
    assert read(text, "--sum").values == [7, 7, 7]


def test_a_column_that_is_asked_for_by_its_place_keeps_that_name(read, files):
    weeks = read(files / "weeks_unnamed_column.csv", "--date", "column 1", "--value", "Aldmoor")
    assert weeks.rows[0] == ("Aldmoor", "1", "6")
    assert read("a,2020,2021\nb,5,6\n", "--value", "column 2").values == [2020, 5]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("year_by_month_crosstab.csv", {}),
        ("semana_by_year_crosstab.csv", {}),
        ("months_across_no_year.csv", {"year": 2023}),
        ("weeks_unnamed_column.csv", {"value": "*"}),
        ("weeks_unnamed_column.csv", {"value": "*", "year": 2023}),
        ("roc_yearweek.csv", {}),
        ("section_headings.xlsx", {}),
        ("flags_and_week99.tsv", {}),
        ("sunday_weeks_one_stray.csv", {}),
        ("two_sampling_rates.csv", {"by": "tag", "every": "30s", "combine": "mean"}),
    ],
)
def test_a_file_is_read_alike_with_its_own_stored_format(files, name, options):
    first = read_records(files / name, ReadOptions(**options))
    stored = json.loads(json.dumps(first.file_format))
    assert read_records(files / name, ReadOptions(**options), stored).frame.equals(first.frame)
