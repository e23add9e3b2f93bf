"""Each piece of advice is followed, and must lead to the right values."""

import re
import shlex
from itertools import chain

import pytest

ONE_OPTION = r"--[a-z-]+(?: '[^']*'| (?:mean|last|sum|zero|[0-9]\w*)\b)?"


def advised(message):
    """Each run of options in a message, as arguments."""
    return [shlex.split(run) for run in re.findall(rf"{ONE_OPTION}(?: {ONE_OPTION})*", message)]


def test_the_hour_that_the_clocks_repeat_is_averaged(read, refused, alarms, files):
    path = files / "clock_goes_back.csv"
    (advice,) = advised(refused(path))
    assert advice == ["--combine", "mean"]
    assert 55 < min(read(path, *advice).values) < max(read(path, *advice).values) < 65
    assert alarms(path, *advice) == []


def test_two_sampling_rates_are_named_with_a_step_that_works(read, refused, files):
    path = files / "two_sampling_rates.csv"
    assert ["--by", "tag"] in advised(refused(path))
    message = refused(path, "--by", "tag")
    assert "every 15 s" in message and "every 30 s" in message
    (advice,) = advised(message)
    output = read(path, "--by", "tag", *advice)
    readings = [value for value in output.values if value is not None]
    assert len(readings) > 0.99 * len(output.rows) and max(readings) < 12


def test_blanks_among_small_counts_may_be_zeros(command, read, alarms, files):
    path = files / "blank_means_zero.csv"
    _, out, err = command("monitor", path, "--threshold", 8)
    assert "--missing zero" in out + err
    assert read(path, "--missing", "zero").values[:3] == [0, 1, 0]
    assert alarms(path, "--missing", "zero")[-1] == "2024-07-22"


def test_a_line_list_is_recognised(read, refused, files):
    path = files / "many_series_line_list.csv"
    (advice,) = advised(refused(path, "--date", "onset"))
    assert advice == ["--line-list"]
    assert sum(read(path, "--date", "onset", *advice).values) == 20


def test_every_way_to_tell_areas_apart_works(read, refused, files):
    path = files / "year_week_chinese_header.csv"
    by, where, added = advised(refused(path, "--value", "人次"))
    assert read(path, "--value", "人次", *by).names == ["丙區", "乙區", "甲區"]
    assert read(path, "--value", "人次", *where).rows[0][1:] == ("2023-01-02", "21")
    assert read(path, "--value", "人次", *added).values[0] == 21 + 409 + 100


def long_table(header, *groups):
    rows = [f"2024-01-{day:02},{group}" for day in range(1, 21) for group in groups]
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        (long_table("date,room,temp", "a,20.5", "b,21.5"), (), {20.5, 21.5, 21}),
        (long_table("date,age,cases", "young,3", "old,4", "Total,7"), (), {3, 4, 7}),
        (long_table("date,a,b,cases", "x,p,1", "x,q,2", "y,p,4", "y,q,8"), (), {1, 2, 4, 8, 15}),
        (long_table("date,cases", "5") + "2024-01-20,6\n", (), {5, 6}),
        (long_table("date,cases", "5") + "2024-01-20,6\n", ("--cumulative",), {None, 0, 1}),
        (long_table("date,area,cases", "a,1", "b,2") + "2024-01-20,b,4\n", (), {1, 2, 4}),
    ],
    ids=["readings", "a total", "two keys", "a correction", "running totals", "keys and a repeat"],
)
def test_advice_on_repeated_rows_corrupts_nothing(read, refused, text, options, values):
    message = refused(text, *options)
    ways = advised(message)
    assert ways
    for way in [list(chain(*ways))] if "even then" in message else ways:
        assert set(read(text, *options, *way).values) <= values


def test_suppressed_cells_can_count_as_a_number(read, refused, alarms, files):
    path = files / "below_one.csv"
    assert "--suppressed" in read(path).said
    assert read(path, "--suppressed", 0).values[:3] == [0, 0, 0]
    assert alarms(path, "--suppressed", 0)
    assert read("n\n<5\n*\n7\n>100\n", "--suppressed", 2.5).values == [2.5, 2.5, 7, None]
    assert "0 or more" in refused(path, "--suppressed", -1)
