"""The steps that a run's rows speak for, which are the ones that its table shows."""

import numpy as np
import polars as pl

from upswing.monitoring.history.schema import Date
from upswing.tables.time.grid import TimeGrid, time_column
from upswing.tables.time.moments import parse_moment, seconds


def steps_of(times: pl.Series, grid: TimeGrid) -> pl.Series:
    moments = times if grid.unit == "step" else times.dt.epoch("s")
    return pl.Series(grid.steps(moments.to_numpy()))


def step_of(date: Date, grid: TimeGrid) -> int:
    return int(grid.steps(np.array([seconds(parse_moment(date, grid.spacing))]))[0])


def time_of(step: int, grid: TimeGrid) -> pl.Series:
    return time_column(grid.dates(np.array([step])))


def own_spans(records: pl.DataFrame, brought: pl.DataFrame, grid: TimeGrid) -> pl.DataFrame:
    """For each series that is brought, the steps of its rows and of any gap that they close."""
    spans = brought.group_by("series").agg(first=pl.min("time"), last=pl.max("time"))
    earlier = (
        records.select("series", "time")
        .filter(pl.col("time") < spans["first"].max())
        .join(spans, on="series")
        .filter(pl.col("time") < pl.col("first"))
        .group_by("series")
        .agg(pl.max("time"))
    )
    spans = spans.join(earlier, on="series", how="left")
    before = spans["time"].fill_null(spans["first"])
    first = steps_of(before, grid) + spans["time"].is_not_null().cast(pl.Int64)
    return spans.select("series", first=first, last=steps_of(spans["last"], grid))


def common_span(
    records: pl.DataFrame,
    brought: pl.DataFrame,
    grid: TimeGrid,
    end: int | None,
    read_to: list[int],
) -> pl.DataFrame:
    """Where absence means zero, a file speaks for every series from where a run left off."""
    steps = steps_of(brought["time"].unique(), grid).to_list() + ([] if end is None else [end])
    first = max((step + 1 for step in read_to if step < min(steps)), default=min(steps))
    return records.select(
        pl.col("series").unique(),
        first=pl.lit(first, pl.Int64),
        last=pl.lit(max(steps), pl.Int64),
    )


def dated(spans: pl.DataFrame, grid: TimeGrid, monitored: TimeGrid) -> pl.DataFrame:
    """`spans` by the dates of the monitored steps that they fall in."""
    return spans.with_columns(
        time_column(monitored.dates(monitored.steps(grid.starts(spans[name].to_numpy())))).alias(
            name
        )
        for name in ("first", "last")
    )
