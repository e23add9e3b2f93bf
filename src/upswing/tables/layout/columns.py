"""Which columns hold the time, the values and the series' names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from upswing.common.errors import UpswingError
from upswing.common.wording import listed, quoted
from upswing.tables.cells.dates import CLOCK, looks_like_date, recognise
from upswing.tables.cells.numbers import is_missing, is_number, is_suppressed
from upswing.tables.cells.table import RawTable, folded
from upswing.tables.cells.vocabulary import means, names_time, suggests
from upswing.tables.file_format import FileFormat
from upswing.tables.options import ReadOptions
from upswing.tables.remarks import Remarks

_UNNAMED = re.compile(r"column [0-9]+|Unnamed: [0-9]+|\.\.\.[0-9]+|#")


@dataclass(frozen=True)
class Columns:
    """Names as the table has them. With dates across, `value` holds the dates' columns."""

    layout: Literal["long", "dates across", "line list"]
    date: list[str]
    value: list[str]
    by: list[str]
    denominator: str | None
    population: str | None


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
    taken = {*by, denominator, population}
    taken |= {table.find(column, "--where") for column, _ in options.conditions}
    value = _given_values(table, options, taken | set(_given_dates(table, options)))
    free = [name for name in table.columns if name not in taken and name not in value]

    across = [name for name in table.columns if name not in taken and _heads_a_date(name)]
    if earlier["layout"] == "dates across" if earlier else _runs_across(table, options, across):
        if not across or denominator:
            raise UpswingError(
                f"{table.name} must have one column for each date, and no --denominator."
            )
        _check_across(table, across, remarks)
        if not by and not options.sum and not earlier:
            by = _naming_columns(table, [name for name in free if name not in across])
        return Columns("dates across", [], across, by, None, population)

    if options.date:
        date = _given_dates(table, options)
    elif earlier:
        date = _found(table, earlier["date"], "The time column of earlier runs")
    else:
        filtered = [name for name in table.columns if name in taken and name not in by]
        date = _time_columns(table, free) or _time_columns(table, filtered, numbers=False)
    free = [name for name in free if name not in date]
    if options.line_list:
        if not date:
            raise UpswingError(f"Name the cases' date with --date: {listed(table.columns, 20)}.")
        return Columns("line list", date, [], by, None, population)
    if not options.value:
        earlier_values = earlier["value"] if earlier else ()
        value = _found(table, earlier_values, "The value column of earlier runs") or _values(
            table, free
        )
    value = [name for name in value if name not in date or not _is_pattern(table, options)]
    if not value or (clash := set(value) & {*date, *by}):
        culprit = listed(sorted(clash)) if value else "the time column"
        raise UpswingError(f"--value cannot be {culprit}, which has another role. Choose another.")
    unused = [name for name in free if name not in value and not _holds_numbers(table, name)]
    if not date and not options.date and unused:
        remarks.warnings.append(
            "Found no time column, so the rows are taken as successive steps. If one of "
            f"{listed(unused)} holds the time, name it with --date; else give --date none."
        )
    return Columns("long", date, value, by, denominator, population)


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
            and not (_holds_names(table, name) or _is_bookkeeping(table, name))
        ]
        if not matched:
            raise UpswingError(
                f"--value {quoted(given)} matches no column of numbers. "
                f"{table.name} has {listed(table.columns, 20)}."
            )
        names += matched
    return list(dict.fromkeys(names))


def _heads_a_date(name: str) -> bool:
    name = re.sub(r" \[[0-9]+\]$", "", name)
    serial = re.fullmatch(r"[34][0-9]{4}", name)
    return bool(serial or looks_like_date(name) or recognise(name))


def _runs_across(table: RawTable, options: ReadOptions, across: list[str]) -> bool:
    if options.date or options.line_list or not across:
        return False
    others = [name for name in table.columns if name not in across and name != "index"]
    # Codes such as 36061, one for each place, can pass for Excel's day numbers.
    unsure = len(across) == 1 or not any(map(looks_like_date, across))
    if any(names_time(name) or (unsure and _holds_dates(table, name)) for name in others):
        return False
    if options.value:
        raise UpswingError(
            f"{table.name} has one column for each date, so it takes no --value. "
            "Choose rows with --where, and dates with --start and --end."
        )
    return True


def _naming_columns(table: RawTable, free: list[str]) -> list[str]:
    """The columns of text, without those that say the same on every row."""
    texts = [name for name in free if _holds_names(table, name)]
    if not texts:
        return []
    cells = pl.DataFrame({str(place): table.columns[name] for place, name in enumerate(texts)})
    named = cells.filter(pl.any_horizontal(pl.all().is_not_null()))
    return [
        name for name, column in zip(texts, named, strict=True) if column.n_unique() > 1
    ] or texts


def _check_across(table: RawTable, across: list[str], remarks: Remarks) -> None:
    names = list(table.columns)
    span = names[names.index(across[0]) :]
    dated = set(across)
    if strays := [name for name in span if name not in dated and _holds_numbers(table, name)]:
        remarks.warnings.append(f"Left out columns of numbers that have no date: {listed(strays)}.")


def _share(table: RawTable, name: str, test: Callable[[str], bool]) -> float:
    cells = [cell for cell in table.sample(name, 60) if not is_missing(cell)]
    return sum(map(test, cells)) / len(cells) if cells else 0.0


def _holds_dates(table: RawTable, name: str) -> bool:
    return (
        not table.columns[name].dtype.is_numeric() and _share(table, name, looks_like_date) >= 0.5
    )


def _holds_numbers(table: RawTable, name: str) -> bool:
    return _share(table, name, lambda cell: is_number(cell) or is_suppressed(cell)) >= 0.5


def _holds_names(table: RawTable, name: str) -> bool:
    filled = any(not is_missing(cell) for cell in table.sample(name, 60))
    return filled and not _holds_numbers(table, name)


def _counts_rows(table: RawTable, name: str) -> bool:
    first = table.columns[name].head(20).cast(str).to_list()
    return any(first == [str(start + i) for i in range(len(first))] for start in (0, 1))


def _is_bookkeeping(table: RawTable, name: str) -> bool:
    """Row numbers, codes, coordinates and parts of dates are never what is watched."""
    if _UNNAMED.fullmatch(name):
        return not table.sample(name) or (len(table.rows) > 1 and _counts_rows(table, name))
    return (
        names_time(name) or means(name, "code") or bool(re.search(r"(?i:[ _]id)$|[a-z]ID$", name))
    )


def _is_clock(cell: str) -> bool:
    """Excel gives a time of day the date of its day 0."""
    return re.fullmatch(f"(1899-12-3. )?{CLOCK}", cell.lower()) is not None


def _time_columns(table: RawTable, free: list[str], *, numbers: bool = True) -> list[str]:
    dated = [name for name in free if _holds_dates(table, name) and not means(name, "code")]
    clocks = [name for name in free if _share(table, name, _is_clock) >= 0.5]
    dated = [name for name in dated if name not in clocks]
    if len(dated) > 1:
        called_date = [name for name in dated if means(name, "date")]
        if len(called_date) != 1:
            raise UpswingError(
                f"{table.name} has several columns of dates: {listed(dated)}. Choose with --date."
            )
        dated = called_date
    if dated:
        timed = any(":" in cell and "00:00:00" not in cell for cell in table.sample(dated[0]))
        return dated + [name for name in clocks if len(clocks) == 1 and not timed]
    if not numbers:
        return []

    def called(meaning: str) -> list[str]:
        return [name for name in free if means(name, meaning)][:1]

    year, month, week, day = map(called, ("year", "month", "week", "day"))
    for parts in ((year, month, day), (year, week), (year, month)):
        if all(parts) and len(names := [part[0] for part in parts]) == len(set(names)):
            last = table.sample(names[-1])
            return names[-1:] if last and all(map(recognise, last)) else names
    named = [name for name in free if names_time(name)] or [
        name
        for name in free
        if suggests(name, "date", "week", "month") and _coded_dates(table, name)
    ]
    if len(named) > 1:
        raise UpswingError(f"The time may be in any of {listed(named)}. Choose with --date.")
    return named


def _coded_dates(table: RawTable, name: str) -> bool:
    """Numbers such as 20240131, 202405, 45322 and 1706659200."""
    coded = re.compile(r"(19|20)[0-9]{4}([0-9]{2})?|[34][0-9]{4}(\.[0-9]+)?|1[0-9]{9}([0-9]{3})?")
    return _share(table, name, lambda cell: bool(coded.fullmatch(cell))) >= 0.9


def _values(table: RawTable, free: list[str]) -> list[str]:
    only = len(free) == 1 and not _is_bookkeeping(table, free[0])
    if table.is_array or len(table.columns) == len(free) == 1:
        return free
    if only and not _holds_names(table, free[0]):  # even if it is empty
        return free
    candidates = [name for name in free if not _is_bookkeeping(table, name)]
    numeric = [name for name in candidates if _holds_numbers(table, name)]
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
