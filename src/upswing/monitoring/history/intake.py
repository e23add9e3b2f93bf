"""A run's file, placed among the rows on record."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from upswing.common.errors import UpswingError
from upswing.monitoring.history import dates
from upswing.monitoring.history.progress import Progress, assess_progress
from upswing.monitoring.history.reading import read_first_file, read_later_file
from upswing.monitoring.history.rows import (
    JoinedRows,
    first_rows,
    join_rows,
    with_latest_populations,
    without_times,
)
from upswing.monitoring.history.settings import (
    POPULATION_FILE,
    monitored_grid,
)
from upswing.monitoring.history.storage.store import Past
from upswing.tables.options import ReadOptions
from upswing.tables.read import FileRecords
from upswing.tables.time.extent import last_step
from upswing.tables.time.grid import TimeGrid, time_column


@dataclass(frozen=True)
class Intake:
    """The rows that a run brings, and all rows once they are joined to those on record."""

    file: FileRecords  # up to --end
    grid: TimeGrid  # of the records
    monitored: TimeGrid  # of the steps, which --every may make longer
    end: int | None  # the step of --end
    progress: Progress
    rows: JoinedRows

    @property
    def looks_back(self) -> bool:
        """Whether --end lies in the history's past. Such a run records nothing."""
        return self.end is not None and self.end < self.progress.read_to

    def monitored_date(self, step: int) -> Any:
        """The date of the monitored step in which a step of the records falls."""
        (monitored,) = self.monitored.steps(self.grid.starts(np.array([step])))
        return dates.date_of_step(monitored, self.monitored)


def take_in(
    source: object, reading: ReadOptions, options: dict[str, Any], past: Past | None
) -> Intake:
    """Read the file, and join its rows to those on record. `options` are the ones to record."""
    file = read_later_file(source, reading, past) if past else read_first_file(source, reading)
    grid = TimeGrid(**file.file_format["grid"])
    end = last_step(grid, reading)
    end_time = None if end is None else dates.time_of_step(end, grid).item()
    brought = file.frame if end is None else file.frame.filter(pl.col("time") <= end_time)
    if brought.is_empty() and not (past and reading.absence_is_zero):
        first = dates.last_date(file.frame["time"].sort().head(1))
        raise UpswingError(f"--end {reading.end} is before the first row, of {first}.")

    stored = past.records if past else brought.clear()
    progress = assess_progress(
        stored=dates.steps_of_times(stored["time"].unique().sort(), grid),
        earlier_runs=dates.steps_of_dates(past.read_to if past else [], grid),
        brought=dates.steps_of_times(brought["time"].unique().sort(), grid),
        zeros_to=end if reading.absence_is_zero else None,
        has_end=end is not None,
        grid=grid,
    )
    if progress.reached is None:
        rows = first_rows(brought)
    else:
        incoming = brought
        if options.get("population") == POPULATION_FILE:
            incoming = with_latest_populations(stored, brought)
        reached = dates.time_of_step(progress.reached, grid).item()
        rows = join_rows(stored, incoming, reading, reached, end_time)
        rows = without_times(rows, time_column(grid.dates(progress.removed)))
    monitored = monitored_grid(file.file_format, reading)
    return Intake(replace(file, frame=brought), grid, monitored, end, progress, rows)
