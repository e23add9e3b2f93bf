"""Which rows are data: --where, and the blank, comment, units and footer rows among them."""

import re

import numpy as np
import polars as pl

from upswing.common.arrays import Booleans, Integers
from upswing.common.errors import UpswingError, suggestion
from upswing.tables.columns import Columns
from upswing.tables.numbers import is_missing, is_number
from upswing.tables.options import ReadOptions
from upswing.tables.remarks import Remarks, counted, listed, quoted
from upswing.tables.table import BLANKS, Table, as_text, cleaned, distinct_rows, folded
from upswing.tables.times import Times

TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt|insgesamt|all)\b:?")
_FOOTNOTE = re.compile(
    r"(?i)(sources?|notes?|quelle|stand|average|mean|generated|exported)\b|[©*(]"
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)|```|//")  # but not #N/A or #DIV/0!


def selected(table: Table, options: ReadOptions, *, partial: bool) -> Booleans:
    """The rows that pass --where. A `partial` file need not have every text that is asked for."""
    wanted: dict[str, list[str]] = {}
    for column, text in options.conditions:
        wanted.setdefault(table.find(column, "--where"), []).append(cleaned(text))
    mask = np.ones(len(table.rows), dtype=np.bool_)
    for column, texts in wanted.items():
        found, codes = distinct_rows(table, [column])
        cells = [cell for (cell,) in found]
        absent = [text for text in texts if text not in cells]
        if absent and (not partial or absent == texts):
            raise UpswingError(
                f"--where: no row of {table.name} has {quoted(absent[0])} in the column "
                f"{quoted(column)}. {suggestion(absent[0], [cell[:60] for cell in cells[:20_000]])}"
            )
        mask &= np.array([cell in texts for cell in cells])[codes]
    if not mask.any():
        raise UpswingError(f"No row of {table.name} meets all of {listed(options.where)}.")
    return mask


def dated_rows(table: Table, times: Times, columns: Columns, remarks: Remarks) -> Booleans:
    """The rows that have a time. Any other row must be plainly not data."""
    dated = times.valid[times.codes]
    if dated.all():
        return dated
    first, last = (
        (np.argmax(dated), len(dated) - np.argmax(dated[::-1])) if dated.any() else (0, len(dated))
    )
    skipped, undated = [], []
    for position in _filled(table, np.flatnonzero(~dated)).tolist():
        cells = table.cells(position)
        text = " ".join(cells[name] for name in columns.date).strip()
        values = [cells[name] for name in columns.value]
        filled = [cell for cell in cells.values() if cell] or [""]
        outside = not first <= position < last
        if _is_aside(cells, filled[0], outside) or TOTAL.fullmatch(text):
            skipped.append(position)
        elif columns.layout == "line list" and is_missing(text) and not _is_units(filled, position):
            undated.append(position)
        elif not any(map(is_number, values)) and (
            (values and is_missing(text)) or (outside and _is_prose(text, filled, values))
        ):
            skipped.append(position)
        else:
            fault = "the date is missing" if is_missing(text) else f"{quoted(text)} does not fit"
            raise UpswingError(
                f"{table.place(position, ','.join(columns.date))}: {fault} in a column of "
                f"{times.reading}. {times.fix}"
            )
    _note_skipped(table, skipped, remarks)
    if undated:
        remarks.warnings.append(
            f"Left out {counted(len(undated), 'case')} with no date, "
            f"from {table.place(undated[0])}."
        )
    return dated


def data_rows(table: Table, columns: Columns, remarks: Remarks) -> Booleans:
    """The rows of data in a table that has no time column to tell them by."""
    keep = np.ones(len(table.rows), dtype=np.bool_)
    filled = _filled(table, np.arange(len(keep)))
    if not len(filled):
        return ~keep
    if columns.by or columns.layout == "dates across":
        keep[:] = False
        keep[filled] = True
    else:
        keep[filled[-1] + 1 :] = False  # an earlier blank row is a missing value
    leading = as_text(next(iter(table.columns.values()))).str.strip_chars(BLANKS)
    name = next(iter(table.columns))
    suspects = (leading.str.contains("^(#|```|//)") | (leading == name)).arg_true().to_list()
    gaps = np.flatnonzero(np.diff(filled[-20:]) > 1)
    below_gap = filled[-20:][gaps[-1] + 1] if len(gaps) else len(keep)
    skipped = []
    for position in sorted({*suspects, *filled[-20:].tolist()}):
        cells = table.cells(position)
        texts = [cell for cell in cells.values() if cell] or [""]
        numbers = any(is_number(cells[name]) for name in columns.value)
        prose = not numbers and len(texts) == 1 and not is_missing(texts[0]) and " " in texts[0]
        if columns.layout == "dates across" or columns.by:  # "Total" and "#1" may name series
            cut_off = position >= below_gap or table.rows[position] in table.short_rows
            aside = _repeats_header(cells) or (
                not numbers and (_is_aside(cells, texts[0], True) or (cut_off and len(texts) == 1))
            )
        else:
            at_end = position >= min(below_gap, filled[-1])
            aside = _is_aside(cells, texts[0], at_end) or (prose and position >= below_gap)
        if aside:
            skipped.append(position)
    keep[skipped] = False
    if not columns.by and columns.layout == "long" and len(rest := filled[keep[filled]]):
        keep[rest[-1] + 1 :] = False
    _note_skipped(table, skipped, remarks)
    return keep


def check_widths(table: Table, remarks: Remarks) -> None:
    """Cells in a row of the wrong length may be under the wrong names."""
    if len(long := np.intersect1d(table.long_rows, table.rows)):
        raise UpswingError(
            f"{table.name}, row {long[0]:.0f}: there are more cells than column names. Put quotes "
            f"around any cell that holds {table.separator!r}, or give the right --separator."
        )
    short = np.flatnonzero(np.isin(table.rows, table.short_rows))
    if len(short := _filled(table, short)):
        remarks.warnings.append(
            f"Found {counted(len(short), 'row')} with fewer cells than column names, from "
            f"{table.place(short[0])}. The last cells are taken as empty: check that the file "
            "is whole."
        )


def _filled(table: Table, positions: Integers) -> Integers:
    """Those of `positions` whose row is not blank."""
    blank = positions
    for column in table.columns.values():
        if len(blank):
            text: pl.Series = as_text(column.gather(blank)).fill_null("")
            blank = blank[(text.str.strip_chars(BLANKS) == "").to_numpy()]
    return positions[~np.isin(positions, blank)]


def _repeats_header(cells: dict[str, str]) -> bool:
    filled = {name: cell for name, cell in cells.items() if cell}
    return all(folded(name) == folded(cell) for name, cell in filled.items())


def _is_aside(cells: dict[str, str], first: str, outside: bool) -> bool:
    labelled = outside and any(TOTAL.match(cell) or _FOOTNOTE.match(cell) for cell in (first,))
    return bool(labelled or _COMMENT.match(first) or _repeats_header(cells))


def _is_units(filled: list[str], position: int) -> bool:
    return position == 0 and all(cell[:1] in "([" for cell in filled)


def _is_prose(text: str, filled: list[str], values: list[str]) -> bool:
    """Whether a row with no value is a remark, and not a case or a day with a mistyped date."""
    words = len(re.findall(r"[^\W\d]", text))
    return (
        words > sum(map(str.isdigit, text))
        or not any(map(str.isdigit, text))
        or not (values or text)
    )


def _note_skipped(table: Table, positions: list[int], remarks: Remarks) -> None:
    if positions:
        texts = [" ".join(table.cells(position).values()).strip() for position in positions[:3]]
        shown = [
            f"row {table.rows[p]} ({quoted(t)})" for p, t in zip(positions, texts, strict=False)
        ]
        more = ", ..." if len(positions) > len(shown) else ""
        remarks.notes.append(
            f"Skipped {counted(len(positions), 'row')} without data: {', '.join(shown)}{more}"
        )
