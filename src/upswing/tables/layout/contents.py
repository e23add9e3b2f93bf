"""What a column holds, judged by a sample of its cells."""

import re
from collections.abc import Callable

from upswing.tables.cells.dates import EXCEL_DAY, looks_like_date, recognise
from upswing.tables.cells.numbers import is_missing, is_number, is_suppressed, without_flag
from upswing.tables.cells.periods import period_of, year_of
from upswing.tables.cells.table import RawTable, without_ordinal
from upswing.tables.cells.vocabulary import means, names_time

_UNNAMED = re.compile(r"column [0-9]+|Unnamed: [0-9]+|\.\.\.[0-9]+|#")
_CELLS_EXAMINED = 60
_MOST_LABELS = 0.7  # of the cells, which leaves room for totals and notes under a short table


def share(table: RawTable, name: str, test: Callable[[str], object]) -> float:
    """The share of a column's filled cells that pass `test`."""
    cells = [cell for cell in table.sample(name, _CELLS_EXAMINED) if not is_missing(cell)]
    return sum(bool(test(cell)) for cell in cells) / len(cells) if cells else 0.0


def holds_dates(table: RawTable, name: str) -> bool:
    return not table.columns[name].dtype.is_numeric() and share(table, name, looks_like_date) >= 0.5


def holds_numbers(table: RawTable, name: str) -> bool:
    def is_amount(cell: str) -> bool:
        return is_number(without_flag(cell)) or is_suppressed(cell)

    return share(table, name, is_amount) >= 0.5


def holds_names(table: RawTable, name: str) -> bool:
    filled = any(not is_missing(cell) for cell in table.sample(name, _CELLS_EXAMINED))
    return filled and not holds_numbers(table, name)


def holds_years(table: RawTable, name: str) -> bool:
    return share(table, name, year_of) >= _MOST_LABELS


def holds_periods(table: RawTable, name: str) -> bool:
    """Whether the cells may be weeks, months or quarters without their year."""
    return share(table, name, period_of) >= _MOST_LABELS


def is_unnamed(name: str) -> bool:
    return _UNNAMED.fullmatch(name) is not None


def counts_rows(table: RawTable, name: str) -> bool:
    """Whether a column begins 0, 1, 2 or 1, 2, 3."""
    first = table.columns[name].head(20).cast(str).to_list()
    return any(first == [str(start + i) for i in range(len(first))] for start in (0, 1))


def is_bookkeeping(table: RawTable, name: str) -> bool:
    """Row numbers, codes, coordinates and parts of dates are never what is monitored."""
    if is_unnamed(name):
        return not table.sample(name) or (len(table.rows) > 1 and counts_rows(table, name))
    return (
        names_time(name) or means(name, "code") or bool(re.search(r"(?i:[ _]id)$|[a-z]ID$", name))
    )


def heads_a_date(name: str) -> bool:
    """Whether a column's name is a date, a week or a month, or one of Excel's day numbers."""
    name = without_ordinal(name)
    return bool(re.fullmatch(EXCEL_DAY, name) or looks_like_date(name) or recognise(name))
