"""Weeks, months or quarters of no stated year, which `--year` makes into dates."""

from dataclasses import replace

import polars as pl

from upswing.common.errors import UpswingError
from upswing.common.wording import listed, quoted
from upswing.tables.cells.table import RawTable, distinct_rows
from upswing.tables.cells.vocabulary import names_time
from upswing.tables.layout.contents import holds_names, holds_numbers
from upswing.tables.layout.period_labels import Periods, labels_of, periods_across, periods_down
from upswing.tables.layout.sections import refuse_stacked_tables
from upswing.tables.options import ReadOptions


def with_year_across(table: RawTable, options: ReadOptions) -> tuple[RawTable, ReadOptions] | None:
    """A table whose columns are periods, with the year in their names."""
    if not (periods := periods_across(table)):
        return None
    numbers = dict(zip(table.columns, periods.numbers, strict=True))
    across = [name for name, number in numbers.items() if number]
    others = [name for name, number in numbers.items() if not number]
    if any(map(names_time, others)):
        return None
    refuse_stacked_tables(table)
    if options.year is None:
        # M1, M2 and M3 may be machines, unless another column says what each row is.
        if not others or (periods.is_guess and not holds_names(table, others[0])):
            return None
        raise UpswingError(
            f"The columns {listed(across, 3)} of {table.name} are {periods.kind}s, and need a "
            f"year. Give that of {quoted(across[0])} with --year, or --date none if they are not "
            "times."
        )
    names = [
        periods.label(options.year + passed, number) if number else name
        for (name, number), passed in zip(numbers.items(), periods.years_passed(), strict=True)
    ]
    if len(set(names)) < len(names):
        raise UpswingError(f"{table.name} has several columns for one {periods.kind}. Keep one.")
    return replace(table, columns=dict(zip(names, table.columns.values(), strict=True))), options


def with_year_down(
    table: RawTable, name: str, options: ReadOptions
) -> tuple[RawTable, ReadOptions] | None:
    """A table whose time column `name` holds periods, with the year in its cells.

    Without `--year`, bare numbers stay steps, unless a new year would put them out of order.
    """
    if not (found := periods_down(table, [name])):
        return None
    periods = found[1]
    passed = _years_passed_in_each_series(table, name, periods, options)
    if options.year is None:
        numbers = list(filter(None, periods.numbers))
        wraps = any(passed) and min(numbers) < numbers[0] < max(numbers)
        if holds_numbers(table, name) and not wraps:
            return None
        raise UpswingError(
            f"The column {quoted(name)} of {table.name} holds {periods.kind}s, which need a year. "
            "Give that of the first row with --year."
        )
    labels = labels_of(table, name)
    dates = [
        periods.label(options.year + years, number) if number else label
        for label, number, years in zip(labels, periods.numbers, passed, strict=True)
    ]
    return replace(table, columns=table.columns | {name: pl.Series(dates)}), options


def _years_passed_in_each_series(
    table: RawTable, name: str, periods: Periods, options: ReadOptions
) -> list[int]:
    """For each row, its year less that of the first."""
    keys = [table.find(given, "--by") for given in options.by]
    keys += [other for other in table.columns if other != name and holds_names(table, other)]
    _, series = distinct_rows(table, keys)
    passed = [0] * len(series)
    rows_of: dict[int, list[int]] = {}
    for row, owner in enumerate(series.tolist()):
        rows_of.setdefault(owner, []).append(row)
    # A series that begins late goes by the year that a longer one has for its first period.
    years: dict[int | None, int] = {}
    for rows in sorted(rows_of.values(), key=len, reverse=True):
        own = replace(periods, numbers=[periods.numbers[row] for row in rows])
        first = years.get(own.numbers[0], 0)
        for row, count in zip(rows, own.years_passed(), strict=True):
            passed[row] = first + count
            years.setdefault(periods.numbers[row], first + count)
    return [count - passed[0] for count in passed]
