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
from upswing.tables.cells.dates import DAY, NEARLY_WHOLE, recognise, split_clock
from upswing.tables.cells.periods import period_of
from upswing.tables.cells.table import BLANKS, RawTable, as_text, distinct
from upswing.tables.cells.vocabulary import means, suggests
from upswing.tables.file_format import TimeFormat
from upswing.tables.options import ReadOptions
from upswing.tables.remarks import Remarks
from upswing.tables.time.calendars import Resolution, read_calendar
from upswing.tables.time.eras import with_usual_years

_EXCEL_EPOCH = 25569  # 1970-01-01
_MOST_DATES, _MOST_LABELS = 200_000, 1000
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
    fractions: Floats | None = None  # of a second or a step, where readings come faster than that

    @property
    def on_one_clock(self) -> Integers:
        return self.moments if self.shifts is None else self.moments + self.shifts

    def row_counts(self) -> Integers:
        """How many rows have each of the distinct times."""
        return np.bincount(self.codes, minlength=len(self.valid))

    def moved(self, rows: Integers, by: Integers) -> "Times":
        """With some rows at other moments. They keep their texts."""
        sources = np.r_[np.arange(len(self.valid)), self.codes[rows]]
        codes = self.codes.copy()
        codes[rows] = np.arange(len(self.valid), len(sources))
        return replace(
            self,
            codes=codes,
            texts=self.texts.gather(sources),
            moments=np.r_[self.moments, self.moments[self.codes[rows]] + by],
            valid=self.valid[sources],
            shifts=None if self.shifts is None else self.shifts[sources],
            fractions=None if self.fractions is None else self.fractions[sources],
        )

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
    joined = years[0].str.replace(r"(\.0|[年년])$", "")
    for _, part in rest:
        labels = _as_in_a_date(part.str.strip_suffix(".0"), alone=len(rest) == 1)
        joined = (joined + "-" + labels).str.strip_suffix("-")
    return joined


def _as_in_a_date(labels: pl.Series, *, alone: bool) -> pl.Series:
    """Labels such as "Uge 3" and "3月" as "W3" and "M3", or as "3" if they are not `alone`."""
    spellings = {}
    for label in labels.drop_nulls().unique().head(_MOST_LABELS):
        if not label.isdigit() and (period := period_of(label)):
            letter = period.kind[0].upper() if period.kind and alone else ""
            spellings[label] = f"{letter}{period.number}"
    return labels.replace(spellings) if spellings else labels


def _mostly_years(texts: pl.Series) -> bool:
    years = texts.str.contains(r"^([12][0-9]{3}|1[0-3][0-9])(\.0)?[年년]?$")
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

    written, texts = texts, with_usual_years(texts, name, known, remarks)
    numbers = texts.str.strip_chars(BLANKS).str.replace(",", ".").cast(pl.Float64, strict=False)
    if kind := _kind_of_numbers(texts, numbers, name, known):
        known["numbers"] = kind
        return _from_numbers(codes, texts, numbers.to_numpy(), kind, options)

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
    fractions = parts["fraction"].to_numpy()
    rounded_up = fractions >= NEARLY_WHOLE
    if faster := _faster_than_whole(moments - rounded_up + fractions):
        moments = moments - rounded_up
    shifts = None
    if len(offsets := parts["offset"].filter(valid)) > offsets.null_count():
        earliest = offsets.gather(np.argsort(moments[valid.to_numpy()])).drop_nulls()[0]
        shifts = (known.setdefault("offset", earliest) - parts["offset"]).fill_null(0).to_numpy()
    described = calendar.resolution, calendar.reading, calendar.fix
    return Times(
        codes, written, moments, valid.to_numpy(), *described, shifts, fractions if faster else None
    )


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


def _faster_than_whole(instants: Floats) -> bool:
    """Whether the fractions of distinct times are real, and not jitter or an error of rounding."""
    fractions = instants % 1
    if np.count_nonzero((fractions > 0.05) & (fractions < 0.95)) < 0.3 * len(instants):
        return False
    return len(instants) > 1.2 * pl.Series(np.floor(instants)).n_unique()


def _from_numbers(
    codes: Integers, texts: pl.Series, numbers: Floats, kind: str, options: ReadOptions
) -> Times:
    numbers = np.where(np.abs(numbers) < 1e15, numbers, np.nan)
    if kind == "step":
        valid = ~np.isnan(numbers) if options.combining else numbers == np.round(numbers)
        fix = (
            "Correct the cell, give --date none to take the rows in the order they are in, or "
            "give --combine mean to average the rows from each whole number to the next."
        )
        if not (numbers % 1 > 0).any():
            fix = "Correct the cell, or give --date none to take the rows in the order they are in."
        steps, fractions = np.divmod(np.where(valid, numbers, 0), 1)
        reading = "whole step numbers"
        return Times(
            codes, texts, steps.astype(np.int64), valid, "step", reading, fix, None, fractions
        )
    if kind == "serial":
        seconds, reading = (numbers - _EXCEL_EPOCH) * DAY, "Excel's day numbers (from 1900)"
    else:
        seconds, reading = np.where(numbers > 1e10, numbers / 1000, numbers), "Unix times (UTC)"
    valid = (seconds >= _FIRST_DAY * DAY) & (seconds <= _LAST_DAY * DAY)
    seconds = np.where(valid, seconds, 0.0).round(3)
    faster = _faster_than_whole(seconds)
    moments = (np.floor(seconds) if faster else np.round(seconds)).astype(np.int64)
    described = Times(codes, texts, moments, valid, "time", reading, "Correct the cell.")
    return replace(described, fractions=seconds % 1) if faster else described
