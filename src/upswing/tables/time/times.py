"""Columns read as times: dates, clocks, Excel and Unix numbers, and plain step numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.common.errors import UpswingError
from upswing.common.wording import listed, quoted
from upswing.tables.cells.dates import DAY, recognise, split_clock
from upswing.tables.cells.table import BLANKS, RawTable, as_text, distinct
from upswing.tables.cells.vocabulary import means, suggests
from upswing.tables.file_format import TimeFormat
from upswing.tables.options import ReadOptions
from upswing.tables.remarks import Remarks
from upswing.tables.time.calendars import Resolution, read_calendar

_EXCEL_EPOCH = 25569  # 1970-01-01
_MOST_DATES = 200_000
_FIRST_DAY, _LAST_DAY = -135_140, 193_578  # the years 1600 to 2499


@dataclass(frozen=True)
class Times:
    """The distinct times of a column, and which of them each row has."""

    codes: Integers
    texts: pl.Series
    moments: Integers  # seconds since 1970 as written, or step numbers
    valid: Booleans
    resolution: Resolution
    reading: str  # in words
    fix: str
    shifts: Integers | None = None  # what puts each moment on one clock, where UTC offsets vary

    def keep(self, mask: Booleans) -> "Times":
        """The rows where `mask` is true."""
        return self if mask.all() else self.at(self.codes[mask])

    def at(self, codes: Integers) -> "Times":
        """The same distinct times, for other rows."""
        return replace(self, codes=codes)


def numbered(numbers: Integers) -> Times:
    """Times for rows that have only an order."""
    steps = np.arange(numbers.max(initial=0) + 1)
    valid = np.ones(len(steps), dtype=np.bool_)
    return Times(numbers, pl.Series(steps), steps, valid, "step", "rows numbered from 0", "")


def time_cells(table: RawTable, names: Sequence[str]) -> pl.Series:
    """One column that says what the time columns say together."""
    if len(names) == 1:
        return table.columns[names[0]]
    parts = [as_text(table.columns[name]).str.strip_chars(BLANKS) for name in names]
    if len(parts) == 2 and parts[1].str.contains(":").any():  # a date and a time of day
        day = parts[0].str.strip_suffix(" 00:00:00")
        return day + " " + parts[1].str.replace(r"^(1899-12-3[01]|1900-01-01) ", "")
    years = [part for part in parts if _mostly_years(part)]
    if len(years) != 1 or len(parts) > 3:
        raise UpswingError(
            f"--date: cannot make a date of the columns {listed(names)}. "
            "Give YEAR,WEEK or YEAR,MONTH or YEAR,MONTH,DAY or DATE,TIME."
        )
    rest = [(name, part) for name, part in zip(names, parts, strict=True) if part is not years[0]]
    rest.sort(key=lambda column: suggests(column[0], "day"))
    joined = years[0].str.strip_suffix(".0")
    for _, part in rest:
        joined = joined + "-" + part.str.strip_suffix(".0")
    return joined


def _mostly_years(texts: pl.Series) -> bool:
    years = texts.str.contains(r"^[12][0-9]{3}(\.0)?$")
    return 2 * years.sum() > texts.str.contains("^[0-9]").sum()


def read_times(
    cells: pl.Series,
    name: str,
    options: ReadOptions,
    known: TimeFormat,
    place: Callable[[int], str],
    remarks: Remarks,
) -> Times:
    """Read a time column, and add what it settles to `known`. Cells that fail are not `valid`."""
    texts, codes = distinct(cells)

    def place_of_text(position: int) -> str:
        return place(int(np.argmax(codes == position)))

    numbers = texts.str.strip_chars(BLANKS).str.replace(",", ".").cast(pl.Float64, strict=False)
    if kind := _kind_of_numbers(texts, numbers, name, known):
        known["numbers"] = kind
        return _from_numbers(codes, texts, numbers.to_numpy(), kind)

    parts = split_clock(texts)
    dates, positions = distinct(parts["day"])
    if len(dates) > _MOST_DATES:
        raise UpswingError(f"The column {quoted(name)} does not hold dates. Give another --date.")
    calendar = read_calendar(
        dates.to_list(),
        name,
        options,
        known,
        lambda position: place_of_text(int(np.argmax(positions == position))),
        remarks,
    )
    days = pl.Series(calendar.days, dtype=pl.Int64).gather(positions)
    valid = (days.is_between(_FIRST_DAY, _LAST_DAY) & parts["clock"].is_not_null()).fill_null(False)
    moments = (days * DAY + parts["clock"]).fill_null(0).to_numpy()
    shifts = None
    if len(offsets := parts["offset"].filter(valid)) > offsets.null_count():
        earliest = offsets.gather(np.argsort(moments[valid.to_numpy()])).drop_nulls()[0]
        shifts = (known.setdefault("offset", earliest) - parts["offset"]).fill_null(0).to_numpy()
    described = calendar.resolution, calendar.reading, calendar.fix
    return Times(codes, texts, moments, valid.to_numpy(), *described, shifts)


def _kind_of_numbers(
    texts: pl.Series, numbers: pl.Series, name: str, known: TimeFormat
) -> Literal["step", "serial", "unix"] | None:
    """What a column of numbers counts; None for text, and for numbers such as 20240131."""
    finite = numbers.is_finite().fill_null(False)
    if 2 * finite.sum() < (texts != "").sum() or not finite.any():
        return None
    sample = texts.filter(finite).gather_every(len(texts) // 200 + 1)
    spelt = sum(
        recognise(re.sub(r"^([0-9]{8})[0-9]{6}$", r"\1", t.strip())) is not None for t in sample
    )
    if spelt > 0.8 * len(sample) and known.get("numbers") != "step" and not means(name, "step"):
        return None
    if "numbers" in known:
        return known["numbers"]
    low, middle = np.quantile(numbers.filter(finite).to_numpy(), [0.05, 0.5])
    if 1e8 < middle < 5e12 and (not means(name, "step") or name == "index"):
        return "unix"
    return "serial" if 20_000 < low <= middle < 80_000 and not means(name, "step") else "step"


def _from_numbers(codes: Integers, texts: pl.Series, numbers: Floats, kind: str) -> Times:
    numbers = np.where(np.abs(numbers) < 1e15, numbers, np.nan)
    if kind == "step":
        valid = numbers == np.round(numbers)
        fix = "Correct the cell, or give --date none to take the rows in the order they are in."
        steps = np.where(valid, numbers, 0).astype(np.int64)
        return Times(codes, texts, steps, valid, "step", "whole step numbers", fix)
    if kind == "serial":
        seconds, reading = (numbers - _EXCEL_EPOCH) * DAY, "Excel's day numbers (from 1900)"
    else:
        seconds, reading = np.where(numbers > 1e10, numbers / 1000, numbers), "Unix times (UTC)"
    valid = (seconds >= _FIRST_DAY * DAY) & (seconds <= _LAST_DAY * DAY)
    moments = np.round(np.where(valid, seconds, 0)).astype(np.int64)
    return Times(codes, texts, moments, valid, "time", reading, "Correct the cell.")
