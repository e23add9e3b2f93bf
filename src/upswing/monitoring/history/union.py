"""The rows that a run brings, joined to those on record."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from upswing.common.errors import UpswingError
from upswing.monitoring.history.schema import plain_date
from upswing.tables.options import ReadOptions

_KEY = ["series", "time"]
_NUMBERS = ("value", "denominator", "population")
# The share of the recorded cases that a line list may lack, on the dates that it covers, and
# still be taken for a corrected account of them.
_LOST_FROM_WHOLE_LIST, _LOST_FROM_PART = 0.5, 0.1


@dataclass(frozen=True)
class Union:
    records: pl.DataFrame  # in order of series and time
    added: int
    revisions: pl.DataFrame  # with the columns of the table of that name


def absence_is_zero(reading: ReadOptions) -> bool:
    return reading.line_list or reading.missing == "zero"


def first_union(brought: pl.DataFrame) -> Union:
    nothing = _paired(brought.clear(), brought.clear())
    return Union(brought, brought.height, _revisions(nothing))


def unite(
    stored: pl.DataFrame, brought: pl.DataFrame, reading: ReadOptions, read_to: Any, end: Any
) -> Union:
    """A row that is brought replaces the one on record.

    `read_to` is the time that the history has reached, and `end` that of --end, if it is given.
    """
    touched = stored.clear()
    if not brought.is_empty():
        last = brought["time"].max() if end is None else end
        touched = stored.filter(pl.col("time").is_between(brought["time"].min(), last))
    pairs = _paired(touched, brought)
    whole = not touched.is_empty() and touched["time"].min() == stored["time"].min()
    if reading.line_list:
        _check_line_list(pairs, whole)
    differs = pl.any_horizontal(
        pl.col(f"old_{name}").ne_missing(pl.col(f"new_{name}")) for name in (*_NUMBERS, "mark")
    )
    changes = pairs.filter(differs)
    absent = pl.col("new_mark").is_null()
    if not reading.line_list:
        whole = whole and 2 * changes.filter(absent).height < touched.height
        covered = _within_own_rows(changes, brought, reading) if whole else False
        changes = changes.filter(~absent | covered)
    if changes.is_empty():
        return Union(stored, 0, _revisions(changes))

    fresh = pl.col("old_mark").is_null()
    past = changes["series"].replace_strict(
        *stored.group_by("series").agg(pl.max("time")),
        default=None,
        return_dtype=stored["time"].dtype,
    )
    late = changes["time"] <= past
    if absence_is_zero(reading):
        late = changes["time"] <= read_to
    revised = changes.filter(~fresh | late.fill_null(False))
    kept = stored.join(changes.filter(~fresh), on=_KEY, how="anti")
    records = pl.concat([kept, brought.join(changes, on=_KEY, how="semi")]).sort(_KEY)
    return Union(records, changes.height - revised.height, _revisions(revised))


def with_latest_populations(stored: pl.DataFrame, brought: pl.DataFrame) -> pl.DataFrame:
    """`brought`, and the earlier rows of any series to which a file now gives another population,
    since one run over all rows would use that population throughout."""
    now, before = (
        frame.group_by("series").agg(pl.last("population")) for frame in (brought, stored)
    )
    changed = now.join(before, on=["series", "population"], how="anti", nulls_equal=True)
    earlier = (
        stored.drop("population").join(changed, on="series").join(brought, on=_KEY, how="anti")
    )
    return pl.concat([brought, earlier.select(brought.columns)])


def _paired(stored: pl.DataFrame, brought: pl.DataFrame) -> pl.DataFrame:
    """A null `old_mark` or `new_mark` means that there is no such row."""
    old, new = (
        records.select(*_KEY, pl.col(*_NUMBERS, "mark").name.prefix(prefix))
        for records, prefix in ((stored, "old_"), (brought, "new_"))
    )
    return old.join(new, on=_KEY, how="full", coalesce=True)


def _within_own_rows(
    changes: pl.DataFrame, brought: pl.DataFrame, reading: ReadOptions
) -> pl.Series:
    """Where a whole file speaks for a series. One that it has dropped, or cut short, is kept."""
    if absence_is_zero(reading):
        return changes["series"].is_in(brought["series"].unique().implode())
    lasts = brought.group_by("series").agg(last=pl.max("time"))
    joined = changes.join(lasts, on="series", how="left", maintain_order="left")
    return (joined["time"] <= joined["last"]).fill_null(False)


def _check_line_list(pairs: pl.DataFrame, whole: bool) -> None:
    """Cases have no identity, so late ones alone cannot be told from a recount of their dates."""
    recorded = pairs.filter(pl.col("old_value").is_not_null())
    lost = (recorded["old_value"] - recorded["new_value"].fill_null(0)).clip(0).sum()
    cases = float(recorded["old_value"].sum())
    if lost > cases * (_LOST_FROM_WHOLE_LIST if whole else _LOST_FROM_PART):
        first, last = plain_date(recorded["time"].sort().head(1)), plain_date(recorded["time"])
        raise UpswingError(
            f"The line list lacks {lost:,.0f} of the {cases:,.0f} cases that the history has from "
            f"{first} to {last}. A list must have every case of the dates that it covers. "
            "To add cases that were reported late, bring the whole list."
        )


def _revisions(changes: pl.DataFrame) -> pl.DataFrame:
    kind = (
        pl.when(pl.col("old_mark").is_null())
        .then(pl.lit("late"))
        .when(pl.col("new_mark").is_null())
        .then(pl.lit("removed"))
        .otherwise(pl.lit("changed"))
    )
    numbers = [f"{age}_{name}" for name in _NUMBERS for age in ("old", "new")]
    return changes.sort(_KEY).select(
        "series", pl.col("time").alias("date"), kind.alias("kind"), *numbers
    )
