"""The rows of `--reported` or `--as-of` that a run brings, joined to those on record."""

import polars as pl

from upswing.common.errors import UpswingError
from upswing.tables.options import ReadOptions
from upswing.tables.series.records import Reports
from upswing.tables.series.reports.rows import REPORT
from upswing.tables.series.reports.versions import without_repeats


def joined_reports(stored: pl.DataFrame, brought: Reports, reading: ReadOptions) -> pl.DataFrame:
    """For its own series, a file replaces the reports of its period about the dates from its first.

    So it may be the whole table, its latest dates, or only the reports since the previous run.
    """
    rows, reported = brought.rows, pl.col("reported")
    if rows.is_empty():
        return stored
    first_report = rows.select(reported.min().fill_null(brought.known_on)).item()
    in_period = reported.is_between(first_report, brought.known_on)
    # A row with no date of report lies in no period, so only the whole table can take it back.
    is_whole = stored.select((reported >= first_report).all()).item()
    is_replaced = (
        pl.col("series").is_in(rows["series"].unique().implode())
        & (pl.col("time") >= rows["time"].min())
        & in_period.fill_null(is_whole)
    )
    kept = stored.filter(~is_replaced).join(rows, on=REPORT, how="anti", nulls_equal=True)
    joined = pl.concat([kept, rows]).sort(REPORT)
    return without_repeats(joined) if reading.as_of else joined


def known_by(rows: pl.DataFrame, moment: int, reading: ReadOptions) -> Reports:
    known = rows.filter((pl.col("reported") <= moment).fill_null(True))
    if known.is_empty():
        raise UpswingError(f"Nothing had been reported by --end {reading.end}. Give a later date.")
    return Reports(known, moment)
