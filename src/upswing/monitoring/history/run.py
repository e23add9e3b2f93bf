"""One run with a history: join the rows to those on record, monitor them all, note what is new."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from upswing.common.errors import UpswingError
from upswing.monitoring import method_version
from upswing.monitoring.history import coverage, dates, sentences
from upswing.monitoring.history.alarms import Comparison, compare
from upswing.monitoring.history.database import transaction
from upswing.monitoring.history.progress import Progress, assess_progress
from upswing.monitoring.history.reading import read_first_file, read_later_file
from upswing.monitoring.history.rows import (
    JoinedRows,
    absence_is_zero,
    first_rows,
    join_rows,
    with_latest_populations,
    without_times,
)
from upswing.monitoring.history.settings import (
    POPULATION_FILE,
    StoredSettings,
    changed_flags,
    given_options,
    kept_options,
    monitored_grid,
    settings_of,
)
from upswing.monitoring.history.store import Past, Run, load, save
from upswing.monitoring.news import News, episode_keys, going_on
from upswing.monitoring.options import MonitorOptions
from upswing.monitoring.results import Results
from upswing.monitoring.run import monitor_panel
from upswing.tables.options import ReadOptions
from upswing.tables.read import FileRecords, build_panel
from upswing.tables.time.extent import last_step
from upswing.tables.time.grid import TimeGrid, time_column


@dataclass(frozen=True)
class _Intake:
    """A run's file, placed among the rows on record."""

    file: FileRecords  # up to --end
    grid: TimeGrid  # of the records
    monitored: TimeGrid  # of the steps, which --every may make longer
    end: int | None  # the step of --end
    progress: Progress
    rows: JoinedRows

    @property
    def looks_back(self) -> bool:
        return self.end is not None and self.end < self.progress.read_to

    def monitored_date(self, step: int) -> Any:
        """The date of the monitored step in which a step of the records falls."""
        (monitored,) = self.monitored.steps(self.grid.starts(np.array([step])))
        return dates.date_of_step(monitored, self.monitored)


@contextmanager
def recorded_run(
    path: Path, source: object, reading: ReadOptions, monitoring: MonitorOptions, executor: Executor
) -> Iterator[tuple[Results, News]]:
    """The run is recorded only once the block has succeeded, so an alarm that could not be
    delivered is still new the next time."""
    with transaction(path) as connection:
        past = load(connection, path)
        options = given_options(reading, monitoring)
        if past:
            (read_to,) = dates.moments_of(past.read_to[-1:])
            options = kept_options(options, past.settings, int(read_to), path)
        intake = _take_in(source, reading, options, past)
        results = _monitor(intake, reading, monitoring, executor, past)
        if past and intake.looks_back:
            yield results, News(since=str(past.latest))
            return

        is_judged = results.steps["statistic"].is_not_null().any()
        settings = settings_of(
            options, intake.file.file_format, results.settings, is_judged, results.series.height
        )
        comparison = _compare(results, intake, past)
        news = _news(results, comparison, intake, settings, past)
        run = Run(
            source=os.fsdecode(source)
            if isinstance(source, str | os.PathLike)
            else type(source).__name__,
            settings=settings,
            method_version=method_version.METHOD_VERSION,
            rows=intake.rows,
            read_to=dates.date_of_step(intake.progress.read_to, intake.grid),
            latest=dates.last_date(results.steps["date"]),
            comparison=comparison,
            announces=news.urgent,
        )
        yield results, news
        if past is None or not _changes_nothing(run, past):
            save(connection, path, run, past)


def _take_in(
    source: object, reading: ReadOptions, options: dict[str, Any], past: Past | None
) -> _Intake:
    file = read_later_file(source, reading, past) if past else read_first_file(source, reading)
    grid = TimeGrid(**file.file_format["grid"])
    end = last_step(grid, reading)
    end_time = None if end is None else dates.time_of_step(end, grid).item()
    brought = file.frame if end is None else file.frame.filter(pl.col("time") <= end_time)
    if brought.is_empty() and not (past and absence_is_zero(reading)):
        first = dates.last_date(file.frame["time"].sort().head(1))
        raise UpswingError(f"--end {reading.end} is before the first row, of {first}.")

    stored = past.records if past else brought.clear()
    progress = assess_progress(
        stored=dates.steps_of_times(stored["time"].unique().sort(), grid),
        earlier_runs=dates.steps_of_dates(past.read_to if past else [], grid),
        brought=dates.steps_of_times(brought["time"].unique().sort(), grid),
        zeros_to=end if absence_is_zero(reading) else None,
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
    return _Intake(replace(file, frame=brought), grid, monitored, end, progress, rows)


def _monitor(
    intake: _Intake,
    reading: ReadOptions,
    monitoring: MonitorOptions,
    executor: Executor,
    past: Past | None,
) -> Results:
    """Monitor all rows so far, with the model that the history keeps."""
    grid, progress, records = intake.grid, intake.progress, intake.rows.records
    if not intake.looks_back:
        reading = replace(reading, end=grid.label(progress.read_to))
    panel = build_panel(replace(intake.file, frame=records), reading)
    model: Any = past.settings["model"] if past else None
    monitoring = replace(monitoring, model=model or monitoring.model)
    results = monitor_panel(panel, monitoring, executor, reading.start)

    warnings = list(results.warnings)
    if progress.doubted is not None:
        warnings.append(
            f"{grid.label(progress.doubted)} looks like a mistyped date, in a row or in --end, so "
            f"the history goes on from {grid.label(progress.read_to)}. Rows after that are left "
            "out until a run gets to their dates."
        )
    if past is None:
        return replace(results, warnings=tuple(warnings))
    if intake.looks_back:
        warnings.append(
            f"The history goes on to {past.read_to[-1]}, so this run only looks back to "
            f"--end {reading.end}. Nothing is recorded, and nothing counts as new."
        )
    if model:
        reason = past.settings["model_reason"]
        results = replace(results, settings=replace(results.settings, reason=reason))
    if absence_is_zero(reading):
        earlier_runs = dates.steps_of_dates(past.read_to, grid).tolist()
        spans = coverage.common_span(records, intake.file.frame, grid, intake.end, earlier_runs)
    else:
        spans = coverage.own_spans(records, intake.file.frame, grid)
    brought = coverage.dated(spans, grid, intake.monitored)
    return replace(results, warnings=tuple(warnings), brought=brought)


def _compare(results: Results, intake: _Intake, past: Past | None) -> Comparison:
    known = past.alarms if past else []
    if intake.progress.reached is not None and intake.progress.doubted is not None:
        # What was seen on a mistyped date says nothing about the waves that are still to come.
        reached = intake.monitored_date(intake.progress.reached)
        known = [one._replace(seen_until=min(one.seen_until, reached)) for one in known]
    return compare(results, known, intake.monitored)


def _news(
    results: Results,
    comparison: Comparison,
    intake: _Intake,
    settings: StoredSettings,
    past: Past | None,
) -> News:
    """A wave that was never announced pages if it is going on, or went on since the last run."""
    unannounced = comparison.episodes.filter(pl.col("announced_run").is_null())
    first_seen = unannounced.filter(pl.col("alarm_id").is_null())
    urgent = episode_keys(unannounced) & going_on(results)
    progress = intake.progress
    if past is None or progress.reached is None or progress.news_after is None:
        ended = episode_keys(first_seen.drop_nulls("end"))
        return News(episode_keys(first_seen), ended, urgent=urgent)

    since = min(past.latest, intake.monitored_date(progress.reached))
    news_after = pl.lit(min(since, intake.monitored_date(progress.news_after)))
    urgent |= episode_keys(unannounced.filter(pl.col("last_alarm") > news_after))
    causes = sentences.method_change(
        past.method_version != method_version.METHOD_VERSION,
        changed_flags(settings["options"], past.settings),
    )
    is_new_method = bool(causes)
    if is_new_method:  # what only the new method finds in the past is no news
        first_seen = first_seen.filter(pl.col("last_alarm") > news_after)
    urgent |= episode_keys(first_seen.filter(pl.coalesce("end", "last_alarm") >= news_after))
    if "across_series" in settings["options"]:
        causes += sentences.sharing_change(past.settings["series"], settings["series"])
    return News(
        new=episode_keys(first_seen) | urgent,
        ended=comparison.ended | episode_keys(first_seen.drop_nulls("end")),
        since=str(since),
        revisions=sentences.describe_revisions(causes, intake.rows.revisions, comparison, since),
        urgent=urgent,
        is_new_method=is_new_method,
    )


def _changes_nothing(run: Run, past: Past) -> bool:
    return (
        not (run.rows.added or run.rows.revisions.height or run.announces)
        and run.comparison.is_unchanged
        and run.settings == past.settings
        and (run.method_version, run.read_to) == (past.method_version, past.read_to[-1])
    )
