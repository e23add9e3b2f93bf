"""Finding the columns that hold the time: by their dates, their names, or how their numbers run."""

import re
from itertools import product

import numpy as np
import polars as pl

from upswing.common.errors import UpswingError
from upswing.common.wording import listed
from upswing.tables.cells.dates import CLOCK, day_number, recognise
from upswing.tables.cells.periods import LAST_WEEK, PERIODS_IN_A_YEAR, period_of, year_of
from upswing.tables.cells.table import RawTable, as_text, distinct
from upswing.tables.cells.vocabulary import means, names_time, suggests
from upswing.tables.layout.contents import (
    counts_rows,
    holds_dates,
    holds_numbers,
    is_unnamed,
    share,
)
from upswing.tables.remarks import Remarks

_NEARLY_ALL = 0.9  # of a column's cells, which leaves room for a footer
_MOSTLY = 0.7  # of the changes from row to row, which leaves room for each series to start again
_IN_ORDER = 0.85  # of the changes go one way; those of counts go either way equally often
_FEWEST_SUCCESSIVE = 8  # numbers in a row, which measurements hardly ever are by chance
_COLUMNS_EXAMINED = 20


def dated_columns(table: RawTable, free: list[str]) -> list[str]:
    """The column whose cells are spelt like dates, and then one with the time of day, if any."""
    clocks = [name for name in free if share(table, name, _is_clock) >= 0.5]
    dated = [
        name
        for name in free
        if holds_dates(table, name) and not means(name, "code") and name not in clocks
    ]
    if len(dated) > 1:
        called_date = [name for name in dated if means(name, "date")]
        if len(called_date) != 1:
            raise UpswingError(
                f"{table.name} has several columns of dates: {listed(dated)}. Choose with --date."
            )
        dated = called_date
    if not dated:
        return []
    timed = any(":" in cell and "00:00:00" not in cell for cell in table.sample(dated[0]))
    return dated + [name for name in clocks if len(clocks) == 1 and not timed]


def numbered_columns(
    table: RawTable, free: list[str], remarks: Remarks, *, value_is_named: bool
) -> list[str]:
    """The columns whose numbers are the time. A choice that no name supports gets a warning."""

    def called(meaning: str) -> list[str]:
        return [name for name in free if means(name, meaning)][:1]

    year, month, week, day = map(called, ("year", "month", "week", "day"))
    for parts in ((year, month, day), (year, week), (year, month)):
        if all(parts) and len(names := [part[0] for part in parts]) == len(set(names)):
            last = table.sample(names[-1])
            return names[-1:] if last and all(map(recognise, last)) else names
    named = [name for name in free if names_time(name)] or [
        name for name in free if suggests(name, "date", "week", "month") and _is_coded(table, name)
    ]
    others = [name for name in free if holds_numbers(table, name)]
    found: list[str] = []
    if not table.is_array and not any(means(name, "date", "step") for name in named):
        found = _year_and_period(table, free[:_COLUMNS_EXAMINED])
        if not found and not named and (value_is_named or len(others) > 1):
            found = _counter(table, free[:_COLUMNS_EXAMINED], value_is_named)
    if found:
        remarks.warnings.append(
            f"The time is taken from {listed(found)}, by the way the numbers run. Confirm it "
            f"with --date {','.join(found)!r}, or name another column."
        )
    elif len(named) > 1:
        raise UpswingError(f"The time may be in any of {listed(named)}. Choose with --date.")
    return found or named


def _is_clock(cell: str) -> bool:
    """Excel gives a time of day the date of its day 0."""
    return re.fullmatch(f"(1899-12-3. )?{CLOCK}", cell.lower()) is not None


def _is_coded(table: RawTable, name: str) -> bool:
    """Numbers such as 20240131, 202405, 45322 and 1706659200."""
    coded = re.compile(r"(19|20)[0-9]{4}([0-9]{2})?|[34][0-9]{4}(\.[0-9]+)?|1[0-9]{9}([0-9]{3})?")
    return share(table, name, coded.fullmatch) >= _NEARLY_ALL


def _labels_as_numbers(table: RawTable, name: str) -> pl.Series:
    texts, codes = distinct(table.columns[name])
    labels = [year_of(text.strip()) or period_of(text.strip()) for text in texts]
    return pl.Series([label and label.number for label in labels], dtype=pl.Int64).gather(codes)


def _year_and_period(table: RawTable, names: list[str]) -> list[str]:
    """A year with a month and a day, with a week or with a month, whatever they are called."""
    years = [name for name in names if share(table, name, year_of) >= _NEARLY_ALL]
    periods = [name for name in names if years and share(table, name, period_of) >= _NEARLY_ALL]
    numbers = {name: _labels_as_numbers(table, name) for name in years + periods if periods}

    def rows(*parts: str) -> pl.DataFrame:
        return pl.DataFrame({str(i): numbers[part] for i, part in enumerate(parts)}).drop_nulls()

    for first, month, last in zip(names, names[1:], names[2:], strict=False):
        for year, day in ((first, last), (last, first)):
            fit = year in years and month in periods and day in periods
            if fit and _are_days(rows(year, month, day)):
                return [year, month, day]
    pairs = [pair for pair in product(years, periods) if _are_periods(rows(*pair))]
    return list(max(pairs, key=lambda pair: rows(*pair).n_unique(), default=()))


def _are_days(rows: pl.DataFrame) -> bool:
    """Whether rows of a year, a month and a day are nearly all one day, or one week, apart."""
    days = [day_number(*row) for row in rows.unique().iter_rows()]
    known = sorted(day for day in days if day is not None)
    gaps = np.diff(known)
    regular = len(gaps) >= _FEWEST_SUCCESSIVE and np.isin(gaps, (1, 7)).mean() >= _NEARLY_ALL
    return bool(regular and len(known) >= 0.99 * len(days) and _by_ones_or_sevens(rows["2"]))


def _by_ones_or_sevens(numbers: pl.Series) -> bool:
    changes = np.abs(np.diff(numbers.to_numpy()))
    return bool(np.isin(changes[changes > 0], (1, 7)).mean() >= _MOSTLY)


def _are_periods(rows: pl.DataFrame) -> bool:
    """Whether the second numbers count through each year, and on into the next."""
    numbers = rows["1"].to_numpy()
    changes = np.diff(numbers)
    changes = changes[changes != 0]
    if rows.n_unique() < _FEWEST_SUCCESSIVE or not len(changes):
        return False
    in_order = max((changes > 0).mean(), (changes < 0).mean()) >= _IN_ORDER
    # Rows in no order show weeks by being spread evenly over a whole year, as counts are not.
    quarters = np.histogram(numbers, bins=4, range=(1, LAST_WEEK))[0]
    whole_year = numbers.max() >= LAST_WEEK - 1 and len(set(numbers)) >= _NEARLY_ALL * LAST_WEEK
    ends = rows.group_by("0").agg(pl.max("1")).sort("0")["1"].to_list()
    months = PERIODS_IN_A_YEAR["month"]
    end_of_year = months if max(ends) <= months else _MOSTLY * LAST_WEEK
    years_are_whole = all(end >= end_of_year for end in ends[:-1])
    evenly_spread = whole_year and 2 * quarters.min() >= quarters.max()
    return bool(years_are_whole and (in_order or evenly_spread))


def _counter(table: RawTable, names: list[str], value_is_named: bool) -> list[str]:
    """The first column, if it counts up by ones, or any that does so in codes such as 202405."""
    first = next(iter(table.columns))
    for name in names:
        only_row_numbers = counts_rows(table, name) and (value_is_named or is_unnamed(name))
        if only_row_numbers or means(name, "code") or not holds_numbers(table, name):
            continue
        numbers = as_text(table.columns[name]).cast(pl.Int64, strict=False).drop_nulls()
        changes = np.diff(numbers.unique(maintain_order=True).to_numpy())
        successive = len(changes) >= _FEWEST_SUCCESSIVE and (changes == 1).mean() >= _NEARLY_ALL
        small = share(table, name, period_of) >= _NEARLY_ALL
        plausible = (name == first and (small or not value_is_named)) or (
            share(table, name, recognise) >= _NEARLY_ALL
        )
        if successive and plausible:
            return [name]
    return []
