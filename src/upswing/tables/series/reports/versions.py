"""Versions of a table, each of which has the counts so far. Rows are as in `rows`, and in order."""

import polars as pl

from upswing.tables.options import ReadOptions

STEP = ("series", "time")
_CONTENT = ("value", "denominator", "population", "mark")
# Where at least this share of the rows only repeat the one before, versions are whole tables. The
# other kind lists just what has changed.
_REPEATS_IN_WHOLE_VERSIONS = 0.1


def without_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~_repeats())


def with_rows_taken_back(rows: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    """A step that a whole version lacks, among the dates that it covers, has gone back to 0."""
    if not options.line_list and rows.select(_repeats().mean()).item() < _REPEATS_IN_WHOLE_VERSIONS:
        return rows
    covered = rows.group_by(following="reported").agg(first=pl.min("time"), last=pl.max("time"))
    versions = (
        rows.select("series", "reported")
        .unique()
        .sort("series", "reported")
        .with_columns(following=pl.col("reported").shift(-1).over("series"))
        .join(covered, on="following")
    )
    taken_back = (
        rows.with_columns(next_row=pl.col("reported").shift(-1).over(STEP))
        .join(versions, on=["series", "reported"])
        .filter(
            pl.col("next_row").ne_missing(pl.col("following")),
            pl.col("time").is_between("first", "last"),
        )
        .with_columns(
            reported="following",
            value=pl.lit(0.0),
            denominator=pl.col("denominator") * 0,
            mark=pl.lit(0, pl.UInt8),
        )
    )
    return pl.concat([rows, taken_back.select(rows.columns)]).sort(*STEP, "reported")


def _repeats() -> pl.Expr:
    return pl.all_horizontal(
        pl.col(name).eq_missing(pl.col(name).shift()) for name in (*STEP, *_CONTENT)
    )
