"""The rows that have a time, and the refusal of data that has none."""

import numpy as np

from upswing.common.arrays import Booleans
from upswing.common.errors import UpswingError
from upswing.common.wording import counted, quoted
from upswing.tables.cells.dates import UNKNOWN_PERIOD
from upswing.tables.cells.numbers import MISSING, is_missing
from upswing.tables.cells.table import BLANKS, RawTable
from upswing.tables.layout.columns import Columns
from upswing.tables.layout.rows import filled_rows, is_remark, note_skipped
from upswing.tables.remarks import Remarks
from upswing.tables.time.times import Times


def dated_rows(table: RawTable, times: Times, columns: Columns, remarks: Remarks) -> Booleans:
    """The rows that have a time. Any other row must be plainly not data."""
    dated = times.valid[times.codes]
    if dated.all():
        return dated
    others = filled_rows(table, np.flatnonzero(~dated))
    unknown = times.texts.str.strip_chars(BLANKS).str.contains(MISSING).to_numpy()
    if columns.layout == "line list":
        undated = others[unknown[times.codes[others]]]
        others = others[~unknown[times.codes[others]]]
        if len(undated):
            remarks.warnings.append(
                f"Left out {counted(len(undated), 'row')} with no date, "
                f"from {table.place(undated[0])}."
            )
    coded = times.texts.str.strip_chars(BLANKS).str.contains(UNKNOWN_PERIOD).to_numpy()
    if len(untimed := others[coded[times.codes[others]]]):
        others = np.setdiff1d(others, untimed)
        remarks.warnings.append(
            f"Left out {counted(len(untimed), 'row')} from {table.place(untimed[0])}, "
            "as 99 stands for an unknown time."
        )
    inside = np.maximum.accumulate(dated) & np.maximum.accumulate(dated[::-1])[::-1]
    for position in others.tolist():
        cells = table.cells(position)
        text = " ".join(cells[name] for name in columns.date).strip()
        if not is_remark(cells, text, columns, outside=not inside[position]):
            fault = "the date is missing" if is_missing(text) else f"{quoted(text)} does not fit"
            raise UpswingError(
                f"{table.place(position, ','.join(columns.date))}: {fault} in a column of "
                f"{times.reading}. {times.fix}"
            )
    note_skipped(table, others.tolist(), remarks)
    return dated
