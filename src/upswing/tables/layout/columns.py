"""Which columns hold the time, the values and the series' names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from upswing.common.errors import UpswingError
from upswing.common.wording import listed, quoted
from upswing.tables.cells.dates import UNKNOWN_PERIOD, looks_like_date
from upswing.tables.cells.numbers import is_number
from upswing.tables.cells.periods import PERIODS_IN_A_YEAR, year_of
from upswing.tables.cells.table import RawTable, folded
from upswing.tables.cells.vocabulary import means, names_time
from upswing.tables.file_format import FileFormat
from upswing.tables.layout.contents import (
    heads_a_date,
    holds_dates,
    holds_names,
    holds_numbers,
    holds_years,
    is_bookkeeping,
    share,
)
from upswing.tables.layout.sections import refuse_stacked_tables
from upswing.tables.layout.time_columns import dated_columns, numbered_columns
from upswing.tables.options import ReadOptions
from upswing.tables.remarks import Remarks

_FEWEST_YEARS = 3  # columns, which other names hardly ever are by chance


@dataclass(frozen=True)
class Columns:
    """Names as the table has them. With dates across, `value` holds the dates' columns."""

    layout: Literal["long", "dates across", "line list"]
    date: list[str]
    value: list[str]
    by: list[str]
    denominator: str | None
    population: str | None
    reported: str | None = None  # by --reported or --as-of


def choose_columns(
    table: RawTable, options: ReadOptions, earlier: FileFormat | None, remarks: Remarks
) -> Columns:
    """Follow the options, then an earlier file's format, and else the cells themselves."""
    by = _found(table, options.by or (earlier["by"] if earlier else ()), "--by")
    denominator = table.find(options.denominator, "--denominator") if options.denominator else None
    population = None
    if (
        options.population
        and not is_number(options.population)
        and table.matches(options.population)
    ):
        population = table.find(options.population, "--population")
    reported = None
    if options.report_column:
        reported = table.find(options.report_column, options.report_flag)
    taken = {*by, denominator, population, reported}
    taken |= {table.find(column, "--where") for column, _ in options.conditions}
    value = _given_values(table, options, taken | set(_given_dates(table, options)))
    free = [name for name in table.columns if name not in taken and name not in value]

    across = [name for name in table.columns if name not in taken and heads_a_date(name)]
    across = across or _years_across(table, options)
    if earlier["layout"] == "dates across" if earlier else _runs_across(table, options, across):
        if reported:
            raise UpswingError(
                f"{table.name} has one column for each date, and {options.report_flag} needs one "
                "row for each date and report."
            )
        if not across or denominator:
            raise UpswingError(
                f"{table.name} must have one column for each date, and no --denominator."
            )
        _check_across(table, across, remarks)
        if not by and not options.combining and not earlier:
            by = _naming_columns(table, across, taken)
        if unknown := [name for name in across if re.match(UNKNOWN_PERIOD, name)]:
            remarks.notes.append(f"Left out {listed(unknown)}, as 99 stands for an unknown time")
            across = [name for name in across if name not in unknown]
        if year_of(across[0]):
            _warn_of_unknown_periods(len(table.rows), "rows", remarks)
        return Columns("dates across", [], across, by, None, population)

    if options.date:
        date = _given_dates(table, options)
    elif earlier:
        date = _found(table, earlier["date"], "The time column of earlier runs")
    else:
        filtered = [name for name in table.columns if name in taken - {*by, reported}]
        by_pattern = _is_pattern(table, options)
        candidates = [
            name for name in table.columns if name in free or (by_pattern and name in value)
        ]
        date = dated_columns(table, free)
        if not date:
            refuse_stacked_tables(table)
            named = bool(value) and not by_pattern
            date = numbered_columns(table, candidates, remarks, value_is_named=named)
        date = date or dated_columns(table, filtered)
    if reported and (not date or reported in {*date, *by, *value}):
        raise UpswingError(
            f"{options.report_flag} needs a column of its own, beside one with the date that each "
            f"row is for. Name that with --date: {listed(table.columns, 20)}."
        )
    free = [name for name in free if name not in date]
    if options.line_list:
        if not date:
            raise UpswingError(f"Name the cases' date with --date: {listed(table.columns, 20)}.")
        return Columns("line list", date, [], by, None, population, reported)
    if not options.value:
        earlier_values = earlier["value"] if earlier else ()
        value = _found(table, earlier_values, "The value column of earlier runs") or _values(
            table, free
        )
    value = [name for name in value if name not in date or not _is_pattern(table, options)]
    if not value or (clash := set(value) & {*date, *by}):
        culprit = listed(sorted(clash)) if value else "the time column"
        raise UpswingError(f"--value cannot be {culprit}, which has another role. Choose another.")
    if len(date) == 1 and not options.date and holds_years(table, date[0]):
        _warn_of_unknown_periods(len(value), "columns", remarks)
    unused = [name for name in free if name not in value and not holds_numbers(table, name)]
    if not date and not options.date and unused:
        remarks.warnings.append(
            "Found no time column, so the rows are taken as successive steps. If one of "
            f"{listed(unused)} holds the time, name it with --date; else give --date none."
        )
    return Columns("long", date, value, by, denominator, population, reported)


def _found(table: RawTable, names: Sequence[str], flag: str) -> list[str]:
    return list(dict.fromkeys(table.find(name, flag) for name in names))


def _given_dates(table: RawTable, options: ReadOptions) -> list[str]:
    if options.date is None or (options.date.lower() == "none" and not table.matches("none")):
        return []
    names = [options.date] if table.matches(options.date) else options.date.split(",")
    return _found(table, names, "--date")


def _is_pattern(table: RawTable, options: ReadOptions) -> bool:
    return any("*" in given and not table.matches(given) for given in options.value)


def _given_values(table: RawTable, options: ReadOptions, taken: set[str | None]) -> list[str]:
    names = []
    for given in options.value:
        if "*" not in given or table.matches(given):
            names.append(table.find(given, "--value"))
            continue
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", folded(given)))))
        matched = [
            name
            for name in table.columns
            if pattern.fullmatch(folded(name))
            and name not in taken
            and not (holds_names(table, name) or is_bookkeeping(table, name))
        ]
        if not matched:
            raise UpswingError(
                f"--value {quoted(given)} matches no column of numbers. "
                f"{table.name} has {listed(table.columns, 20)}."
            )
        names += matched
    return list(dict.fromkeys(names))


def _years_across(table: RawTable, options: ReadOptions) -> list[str]:
    """The columns that are named by years, if the first says what each row is."""
    years = [name for name in table.columns if name.isdigit() and year_of(name)]
    if len(years) < _FEWEST_YEARS or options.value not in ((), ("*",)):
        return []
    return years if holds_names(table, next(iter(table.columns))) else []


def _warn_of_unknown_periods(count: int, parts: str, remarks: Remarks) -> None:
    """Twelve yearly series may well be one monthly series, in a language that is not known."""
    for kind in ("month", "week"):
        if 0 <= count - PERIODS_IN_A_YEAR[kind] <= 1:  # one more may be a total
            remarks.warnings.append(
                f"Each of the {count} {parts} is read as a yearly "
                f"series. If they are {kind}s, name them by their numbers to get one series."
            )


def _runs_across(table: RawTable, options: ReadOptions, across: list[str]) -> bool:
    if options.date or options.line_list or not across:
        return False
    others = [name for name in table.columns if name not in across and name != "index"]
    # Codes such as 36061, one for each place, can pass for Excel's day numbers.
    unsure = len(across) == 1 or not any(map(looks_like_date, across))
    if any(names_time(name) or (unsure and holds_dates(table, name)) for name in others):
        return False
    if options.value not in ((), ("*",)):
        raise UpswingError(
            f"{table.name} has one column for each date, so it takes no --value. "
            "Choose rows with --where, and dates with --start and --end."
        )
    return True


def _naming_columns(table: RawTable, across: list[str], taken: set[str | None]) -> list[str]:
    """The columns of text that vary, and any of codes or ages that tells more rows apart."""
    unavailable = taken | set(across)
    others = [name for name in table.columns if name not in unavailable]
    if not others:
        return []
    cells = pl.DataFrame({str(place): table.columns[name] for place, name in enumerate(others)})
    cells = cells.filter(pl.any_horizontal(pl.all().is_not_null()))

    def rows_told_apart(names: list[str]) -> int:
        return cells.select(str(others.index(name)) for name in names).n_unique() if names else 1

    texts = [name for name in others if holds_names(table, name)]
    naming = [name for name in texts if rows_told_apart([name]) > 1] or texts
    for name in others:
        is_label = name == next(iter(table.columns)) or share(table, name, is_number) < 0.5
        if (
            is_label
            and name not in naming
            and rows_told_apart([*naming, name]) > rows_told_apart(naming)
        ):
            naming.append(name)
    return [name for name in others if name in naming]


def _check_across(table: RawTable, across: list[str], remarks: Remarks) -> None:
    names = list(table.columns)
    span = names[names.index(across[0]) :]
    dated = set(across)
    if strays := [name for name in span if name not in dated and holds_numbers(table, name)]:
        remarks.warnings.append(f"Left out columns of numbers that have no date: {listed(strays)}.")


def _values(table: RawTable, free: list[str]) -> list[str]:
    only = len(free) == 1 and not is_bookkeeping(table, free[0])
    if table.is_array or len(table.columns) == len(free) == 1:
        return free
    if only and not holds_names(table, free[0]):  # even if it is empty
        return free
    candidates = [name for name in free if not is_bookkeeping(table, name)]
    numeric = [name for name in candidates if holds_numbers(table, name)]
    if len(numeric) > 1:
        numeric = [name for name in numeric if not means(name, "population")] or numeric
    if len(numeric) == 1:
        return numeric
    if numeric:
        raise UpswingError(
            f"{table.name} has several columns of numbers: {listed(numeric, 20)}. Choose with "
            "--value, or give --value '*' to take each as a series."
        )
    raise UpswingError(
        f"Found no column of numbers among {listed(table.columns, 20)} in {table.name}. "
        "Name it with --value, or give --line-list if each row is one case."
    )
