"""When each series' counts came in, on the steps that are monitored."""

from dataclasses import replace

import numpy as np
import polars as pl

from upswing.common.arrays import Integers
from upswing.tables.cells.dates import DAY
from upswing.tables.panel import Arrivals, Series
from upswing.tables.time.grid import TimeGrid


def last_step_reached(rows: pl.DataFrame, known_on: int, grid: TimeGrid) -> int:
    """If no report has ever come in under three days, the last three days can have none yet."""
    unit, happened = _unit(grid), _moments(rows["time"], grid)
    delays = rows["reported"] // unit - happened // unit
    shortest = max(pl.select(pl.lit(delays).min().fill_null(0)).item(), 0)
    reached = max((known_on // unit - shortest) * unit, happened.max())
    return int(grid.steps(np.array([reached]))[0])


def with_arrivals(
    series: list[Series], additions: pl.DataFrame, known_on: int, grid: TimeGrid
) -> list[Series]:
    """`additions` has the `series`, `time`, `reported` and `value` of each change to a count.

    Reports are grouped in periods as long as a step, of which the last ends at `known_on`. So if
    today is a Wednesday, each earlier week is seen as it was known on its own Wednesday.
    """
    unit = _unit(grid)
    today = known_on // unit * unit
    (present,) = grid.steps(np.array([today]))
    steps = grid.steps(_moments(additions["time"], grid))
    reported = additions["reported"].to_numpy() // unit * unit
    if grid.unit == "month":
        rest_of_month = grid.starts(np.array([present + 1]))[0] - DAY - today
        came_in = np.clip(grid.steps(reported + rest_of_month), steps, present)
    else:
        came_in = np.clip(present - (today - reported) // grid.length, steps, present)
    counts = additions["value"].to_numpy()
    rows_of = dict(additions.with_row_index().group_by("series").agg("index").iter_rows())

    def arrivals(one: Series) -> Arrivals:
        (first,) = grid.steps(_moments_of_dates(one, grid))
        rows = np.array(rows_of.get(one.name, ()), dtype=np.int64)
        rows = rows[(steps[rows] >= first) & (steps[rows] < first + one.values.size)]
        versions = came_in[rows] - first
        return Arrivals(steps[rows] - first, versions, counts[rows], int(present - first))

    return [replace(one, arrivals=arrivals(one)) for one in series]


def label_of(known_on: int, grid: TimeGrid) -> str:
    if grid.unit == "step":
        return str(known_on)
    return str(np.datetime64(known_on, "s").astype("M8[s]" if grid.unit == "second" else "M8[D]"))


def _unit(grid: TimeGrid) -> int:
    """Where steps are days or longer, a report's time of day plays no part."""
    return 1 if grid.unit in ("second", "step") else DAY


def _moments(times: pl.Series, grid: TimeGrid) -> Integers:
    return (times if grid.unit == "step" else times.dt.epoch("s")).cast(pl.Int64).to_numpy()


def _moments_of_dates(series: Series, grid: TimeGrid) -> Integers:
    first = series.dates[:1]
    return (first if grid.unit == "step" else first.astype("M8[s]")).astype(np.int64)
