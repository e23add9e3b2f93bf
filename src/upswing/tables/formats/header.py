"""Finding the row of column names among titles, comments and export details."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from upswing.common.wording import counted, quoted
from upswing.tables.cells.dates import EXCEL_DAY, looks_like_date, recognise, without_remark
from upswing.tables.cells.numbers import is_missing, is_number, is_suppressed, without_flag
from upswing.tables.cells.periods import year_of
from upswing.tables.cells.table import cleaned, folded
from upswing.tables.cells.vocabulary import names_time
from upswing.tables.remarks import Remarks

SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 40
_EMPTY, _NUMBER, _DATE, _WORD = "_", "n", "d", "w"

Row = Sequence[str]


def find_header(
    rows: Sequence[Row], expected: Collection[str], remarks: Remarks
) -> tuple[list[str] | None, int]:
    """The header, if there is one, and the position of the row after it or of the first data.

    `expected` holds the column names that the user gave.
    """
    shapes = [_shape(row) for row in rows]
    wanted = {folded(name) for name in expected}
    named = [len(wanted & {folded(cell) for cell in row}) if wanted else 0 for row in rows]
    body = _first_typical_row(shapes)
    if body is None:
        candidates = [place for place, shape in enumerate(shapes) if shape]
        header = max(candidates, key=lambda place: (named[place], len(shapes[place])), default=None)
    else:
        candidates = [
            place
            for place in range(body + 1)
            if (named[place] and not _both_dated(shapes[place], shapes[body]))
            or (place < body and _may_head(shapes[place], shapes[body]))
        ]
        header = max(
            candidates,
            key=lambda place: (
                named[place],
                *_merit(rows[place], shapes[place], rows[body]),
                place,
            ),
            default=None,
        )
    # A column that is asked for by its place must not be given a name.
    by_place = {name for name in wanted if re.fullmatch(r"column [0-9]+", name)}
    if header is None and body is not None and by_place <= {"column 1"}:
        header = next((place for place in range(body + 1) if _counts_time(rows[place])), None)
    if header is None:
        start = next((place for place, shape in enumerate(shapes) if _has_data(shape)), 0)
        if start == 1 and rows[0] and rows[0][0] and not shapes[0]:  # a first value that is missing
            start = 0
        _note_skipped(rows[:start], remarks)
        remarks.notes.append("No header: the columns are called 'column 1', 'column 2' and so on")
        return None, start
    header = list(map(list, rows)).index(list(rows[header]))
    _note_skipped(rows[:header], remarks)
    names = list(rows[header])
    names[0] = names[0].removeprefix("# ")
    above = rows[header - 1][0] if header and rows[header - 1] else ""
    if not cleaned(names[0]) and names_time(above) and "column 1" not in by_place:
        names[0] = above  # a header of two rows names the time in the upper one
    return names, header + 1


def _counts_time(row: Row) -> bool:
    """Whether the cells after the first label are successive years, days, weeks or months."""
    cells = [cleaned(cell) for cell in row]
    if not cells or is_number(cells[0]) or looks_like_date(cells[0]):
        return False
    numbers = [without_remark(cell) for cell in cells if is_number(without_remark(cell))]
    years = [year.number for year in map(year_of, numbers) if year]
    if len(years) == len(numbers):
        return {after - before for before, after in pairwise(years)} in ({1}, {-1})
    if all(re.fullmatch(EXCEL_DAY, number) for number in numbers):
        return {int(after) - int(before) for before, after in pairwise(numbers)} in ({1}, {7})
    counted_up = [str(number) for number in range(1, max(len(numbers), 12) + 1)]
    return not cells[0] and [number.lstrip("0") for number in numbers] == counted_up


def holds_data(rows: Sequence[Row]) -> bool:
    """Whether any of the rows has a number or a date."""
    return any(_has_data(_shape(row)) for row in rows)


def _has_data(shape: str) -> bool:
    return _NUMBER in shape or _DATE in shape


def reach(row: Row) -> int:
    """The number of cells up to the last filled one."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cleaned(cell)), 0)


def _shape(row: Row) -> str:
    """A letter for the kind of each cell."""
    return "".join(_kind(cleaned(cell)) for cell in row[:_SAMPLE_COLUMNS]).rstrip(_EMPTY)


def _kind(cell: str) -> str:
    if is_number(without_flag(cell)):
        return _DATE if len(cell) == 8 and recognise(cell) else _NUMBER
    is_letter = len(cell) == 1 and cell.isalpha()  # "x" and "c" are also names
    if not is_letter and (is_missing(cell) or is_suppressed(cell)):
        return _EMPTY
    return _DATE if looks_like_date(cell) else _WORD


def _first_typical_row(shapes: list[str]) -> int | None:
    weights: Counter[str] = Counter()
    for shape in reversed(shapes):  # so that a tie goes to the later shape
        if _has_data(shape):
            weights[shape] += len(shape) - shape.count(_EMPTY)
    if not weights:
        return None
    typical = weights.most_common(1)[0][0]
    if shapes.count(typical) == 1 and typical.count(_DATE) > 1 and shapes[-1] != typical:
        del weights[typical]  # a header of dates over a few sparse rows
        typical = weights.most_common(1)[0][0] if weights else typical
    return shapes.index(typical)


def _both_dated(shape: str, body: str) -> bool:
    """Whether a row has a date where the rows of data have theirs."""
    return (_DATE, _DATE) in zip(shape, body, strict=False) and _NUMBER in shape + body


def _may_head(shape: str, body: str) -> bool:
    pairs = set(zip(shape, body, strict=False))
    if (_DATE, _DATE) in pairs or 2 * (len(shape) - shape.count(_EMPTY)) < len(body.strip(_EMPTY)):
        return False
    return _WORD in shape or (_DATE, _NUMBER) in pairs


def _merit(row: Row, shape: str, body: Row) -> tuple[bool, bool, bool, int, bool]:
    cells = [cleaned(cell) for cell in row[:_SAMPLE_COLUMNS]]
    labels = {
        cell
        for cell, kind in zip(cells, shape, strict=False)
        if (kind == _WORD and cell[0] not in "([") or (kind == _DATE and shape.count(_DATE) > 1)
    }
    return (
        _NUMBER not in shape,
        reach(body) <= len(row) and reach(row) <= len(body),
        not cells[0].startswith("# "),
        len(labels),
        any(names_time(label) for label in labels),
    )


def _note_skipped(rows: Sequence[Row], remarks: Remarks) -> None:
    filled = [row for row in rows if reach(row)]
    if filled:
        message = (
            f"Skipped {counted(len(filled), 'row')} above the table, "
            f"from {quoted(' '.join(filled[0]).strip())}"
        )
        doubtful = sum(_has_data(_shape(row)) for row in filled) > 5
        (remarks.warnings if doubtful else remarks.notes).append(message)
