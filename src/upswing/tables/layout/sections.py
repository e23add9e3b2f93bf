"""Rows that head a part of a table, and tables that are stacked in one file."""

from dataclasses import replace

import numpy as np
import polars as pl

from upswing.common.arrays import Booleans
from upswing.common.errors import UpswingError
from upswing.common.wording import counted, quoted
from upswing.tables.cells.table import BLANKS, RawTable, as_text, without_ordinal
from upswing.tables.layout.contents import heads_a_date, is_unnamed
from upswing.tables.remarks import Remarks

SECTION = "section"


def with_sections(table: RawTable, remarks: Remarks, *, expected: bool) -> RawTable:
    """With dates across, headings such as "Men" and "Women" become a column of their own.

    A heading has one name and no value. It may as well be a series without values, so it counts
    only if the rows cannot be told apart without it, or if the column is `expected`.
    """
    across = [name for name in table.columns if heads_a_date(name)]
    others = [name for name in table.columns if name not in set(across)]
    if len(across) < 2 or not others or table.matches(SECTION):
        return table
    labels = pl.DataFrame({str(i): _cells(table, name) for i, name in enumerate(others)})
    alone = labels.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    if not expected and not labels.filter(alone > 0).is_duplicated().any():
        return table
    empty = np.ones(len(table.rows), dtype=np.bool_)
    for name in across:
        empty &= _cells(table, name).is_null().to_numpy()
    headings = empty & (alone == 1) & np.maximum.accumulate(~empty[::-1])[::-1]
    if not headings.any():
        return table
    texts = labels.select(pl.coalesce(pl.all())).to_series()
    sections = texts.set(pl.Series(~headings), None).forward_fill()
    remarks.notes.append(
        f"The column {quoted(SECTION)} is made of {counted(int(headings.sum()), 'heading')}, "
        f"from {quoted(texts[int(headings.argmax())])}"
    )
    outside = pl.Series(empty | _repeats_header(table, across[-1]))
    columns = {SECTION: sections.set(outside, None)} | table.columns
    return replace(table, columns=columns).keep(~headings)


def refuse_stacked_tables(table: RawTable) -> None:
    """Refuse a table whose header comes again under a title of its own."""
    named = [name for name in table.columns if not is_unnamed(name)]
    if len(named) < 2:
        return
    for position in np.flatnonzero(_repeats_header(table, named[-1])).tolist():
        above = [table.cells(row).values() for row in range(max(position - 3, 0), position)]
        filled = [[cell for cell in cells if cell] for cells in above]
        if any(len(cells) == 1 and cells[0][0].isalpha() for cells in filled):
            raise UpswingError(
                f"{table.place(position)} repeats the header under another title, so the file "
                "holds several stacked tables. Save each in a file of its own, with one row of "
                "column names and with dates that have their year."
            )


def _cells(table: RawTable, name: str) -> pl.Series:
    return as_text(table.columns[name]).str.strip_chars(BLANKS).replace("", None)


def _repeats_header(table: RawTable, name: str) -> Booleans:
    return (_cells(table, name) == without_ordinal(name)).fill_null(False).to_numpy()
