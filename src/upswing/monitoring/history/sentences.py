"""Revisions and their effect, in words."""

from typing import Any

import polars as pl

from upswing.common.wording import counted, quoted
from upswing.monitoring.history.alarms import Comparison
from upswing.monitoring.history.schema import Date, with_plain_dates

_MOST_OF_A_KIND = 3


def describe_revisions(
    revisions: pl.DataFrame, sharing: tuple[int, int] | None, comparison: Comparison, since: Date
) -> tuple[str, ...]:
    """`sharing` is how many series shared the false-alarm budget before, and how many do now."""
    causes = [_rows(with_plain_dates(revisions))] if revisions.height else []
    if sharing and sharing[0] != sharing[1]:
        causes.append(
            f"The false-alarm budget is now shared by {sharing[1]:,} series, not {sharing[0]:,}, "
            "which revises the threshold of every step."
        )
    earlier = comparison.issued.filter(pl.col("alarm") <= since)
    if not sharing:
        earlier = earlier.join(revisions, on="series", how="semi", maintain_order="left")
    kinds = {
        "withdrawn": [
            f"The alarm of {one.issued_for} for {quoted(one.series)} no longer starts an episode. "
            "It stays on record as issued."
            for one in comparison.withdrawn
        ],
        "moved": [
            f"The alarm for {quoted(one.series)} would now fall on {date}. "
            f"It stays on record as issued, on {one.issued_for}."
            for one, date in comparison.moved
        ],
        "going on again": [
            f"The episode of {quoted(one.series)} that had ended on {one.end} is going on again."
            for one in comparison.reopened
        ],
        "new on earlier dates": [
            f"The revised data give {quoted(series)} a new alarm, on {date}."
            for series, date in (earlier.select("series", "alarm").rows() if causes else [])
        ],
    }
    effects = []
    for kind, sentences in kinds.items():
        effects += sentences[:_MOST_OF_A_KIND]
        if len(sentences) > _MOST_OF_A_KIND:
            effects.append(f"In all, {len(sentences):,} are {kind}.")
    if causes and not effects:
        effects = ["No alarm that was issued is affected."]
    return (*causes, *effects)


def _rows(revisions: pl.DataFrame) -> str:
    count, series = revisions.height, revisions["series"].n_unique()
    first, last = revisions["date"].min(), revisions["date"].max()
    change = (pl.col("new_value").fill_null(0) - pl.col("old_value").fill_null(0)).abs()
    largest = revisions.row(revisions.select(change.arg_max()).item(), named=True)
    example = f"{quoted(largest['series'])} on {largest['date']} {_change(largest)}"
    if count == 1:
        return f"1 earlier row was revised: {example}."
    period = f"on {first!s}" if first == last else f"from {first!s} to {last!s}"
    return (
        f"{count:,} earlier rows were revised, in {counted(series, 'series')}, {period}. "
        f"For example, {example}."
    )


def _change(row: dict[str, Any]) -> str:
    def shown(number: float | None) -> str:
        return "missing" if number is None else f"{number:,.12g}"

    if row["kind"] == "late":
        return f"had no row, and is now {shown(row['new_value'])}"
    if row["kind"] == "removed":
        return f"was {shown(row['old_value'])}, and now has no row"
    for name in ("value", "denominator", "population"):
        if (old := row[f"old_{name}"]) != (new := row[f"new_{name}"]):
            subject = "went" if name == "value" else f"has its {name} changed"
            return f"{subject} from {shown(old)} to {shown(new)}"
    return "is missing for another reason"
