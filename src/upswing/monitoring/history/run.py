"""One run with a history: join the rows to those on record, monitor them all, note what is new."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from upswing.common.errors import NoRows, UpswingError
from upswing.monitoring.history import coverage
from upswing.monitoring.history.alarms import compare
from upswing.monitoring.history.database import transaction
from upswing.monitoring.history.schema import plain_date
from upswing.monitoring.history.sentences import describe_revisions
from upswing.monitoring.history.settings import (
    POPULATION_FILE,
    given_options,
    kept_options,
    monitored_grid,
    settings_of,
)
from upswing.monitoring.history.store import Past, Run, load, save
from upswing.monitoring.history.union import (
    Union,
    absence_is_zero,
    first_union,
    unite,
    with_latest_populations,
)
from upswing.monitoring.news import News, episode_keys, going_on
from upswing.monitoring.options import MonitorOptions
from upswing.monitoring.results import Results
from upswing.monitoring.run import monitor_panel
from upswing.tables.options import ReadOptions
from upswing.tables.read import FileRecords, build_panel, read_records
from upswing.tables.time.extent import last_step
from upswing.tables.time.grid import TimeGrid
from upswing.tables.time.moments import parse_moment, seconds

_ENOUGH_DATES = 3  # to show whether rows come more often than --every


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
            grid = TimeGrid(**past.settings["read"]["grid"])
            read_to = seconds(parse_moment(past.read_to[-1], grid.spacing))
            options = kept_options(options, past.settings, read_to, path)
        results, run = _monitor(source, reading, monitoring, executor, options, past)
        if run is None:
            yield results, News(since=str(past.latest) if past else None)
        else:
            yield results, _news(results, run, past)
            save(connection, path, run, past)


def _monitor(
    source: object,
    reading: ReadOptions,
    monitoring: MonitorOptions,
    executor: Executor,
    options: dict[str, Any],
    past: Past | None,
) -> tuple[Results, Run | None]:
    """The results, and the run if there is anything to record."""
    records = _read_more(source, reading, past) if past else _read_first(source, reading)
    grid = TimeGrid(**records.file_format["grid"])
    end = last_step(grid, reading)
    brought = records.frame
    if end is not None:
        brought = brought.filter(pl.col("time") <= coverage.time_of(end, grid).item())
        if brought.is_empty() and not (past and absence_is_zero(reading)):
            first = plain_date(records.frame["time"].sort().head(1))
            raise UpswingError(f"--end {reading.end} is before the first row, of {first}.")
    reached = [coverage.step_of(date, grid) for date in past.read_to] if past else []
    union = _united(past, brought, reading, options, grid, reached, end)
    newest = coverage.steps_of(union.records.select(pl.max("time")).to_series(), grid).item()
    zeros_to = [end] if end is not None and absence_is_zero(reading) else []
    read_to = max([newest, *reached[-1:], *zeros_to])

    reading = replace(reading, end=reading.end or grid.label(read_to))
    results = _results(replace(records, frame=union.records), reading, monitoring, executor, past)
    if past:
        if absence_is_zero(reading):
            spans = coverage.common_span(union.records, brought, grid, end, reached)
        else:
            spans = coverage.own_spans(union.records, brought, grid)
        monitored = monitored_grid(records.file_format, reading)
        results = replace(results, brought=coverage.dated(spans, grid, monitored))
    if past and end is not None and end < reached[-1]:
        warning = (
            f"The history goes on to {past.read_to[-1]}, so this run only looks back to "
            f"--end {reading.end}. Nothing is recorded, and nothing counts as new."
        )
        return replace(results, warnings=(*results.warnings, warning)), None

    judged = results.steps["statistic"].is_not_null().any()
    run = Run(
        os.fsdecode(source) if isinstance(source, str | os.PathLike) else type(source).__name__,
        settings_of(options, records.file_format, results.settings, judged, results.series.height),
        union,
        plain_date(coverage.time_of(read_to, grid)),
        plain_date(results.steps["date"]),
        compare(results, past.episodes if past else [], past.latest if past else None),
    )
    return results, None if past and _repeats(run, past) else run


def _read_first(source: object, reading: ReadOptions) -> FileRecords:
    """The step is kept for good, so a file too short to show it is not taken on trust."""
    records = read_records(source, reading)
    grid, dates = TimeGrid(**records.file_format["grid"]), records.frame["time"].n_unique()
    if reading.line_list or dates >= _ENOUGH_DATES or "weeks" in records.file_format["time"]:
        return records
    if reading.step and grid.unit in ("week", "month"):
        raise UpswingError(
            f"The first file of a history has too few dates to show whether each row is a whole "
            f"{grid.unit} or part of one. Start with at least {_ENOUGH_DATES} dates."
        )
    if reading.step:
        return records
    warning = (
        f"The file has too few dates to show its step, and the history will keep a step of {grid}. "
        "If that is wrong, start another history from a longer file."
    )
    return replace(records, warnings=(*records.warnings, warning))


def _read_more(source: object, reading: ReadOptions, past: Past) -> FileRecords:
    file_format = past.settings["read"]
    try:
        records = read_records(source, reading, file_format)
    except NoRows:
        if not (absence_is_zero(reading) and reading.end):
            raise
        warning = f"The file has no rows, which is read as no new case up to --end {reading.end}."
        return FileRecords(past.records.clear(), file_format, warnings=(warning,))
    numbered = file_format["layout"] == "long" and not file_format["date"]
    if numbered and records.frame.height < past.records.height and reading.end is None:
        raise UpswingError(
            f"The data have no time column, so their {records.frame.height:,} rows cannot be "
            f"placed among the {past.records.height:,} of the history. Bring all rows every time."
        )
    return records


def _united(
    past: Past | None,
    brought: pl.DataFrame,
    reading: ReadOptions,
    options: dict[str, Any],
    grid: TimeGrid,
    reached: list[int],
    end: int | None,
) -> Union:
    if past is None:
        return first_union(brought)
    read_to = coverage.time_of(reached[-1], grid).item()
    last = None if end is None else coverage.time_of(end, grid).item()
    if options.get("population") == POPULATION_FILE:
        brought = with_latest_populations(past.records, brought)
    return unite(past.records, brought, reading, read_to, last)


def _results(
    records: FileRecords,
    reading: ReadOptions,
    monitoring: MonitorOptions,
    executor: Executor,
    past: Past | None,
) -> Results:
    panel = build_panel(records, reading)
    if not (past and past.settings["model"]):
        return monitor_panel(panel, monitoring, executor, reading.start)
    model: Any = past.settings["model"]
    results = monitor_panel(panel, replace(monitoring, model=model), executor, reading.start)
    return replace(
        results, settings=replace(results.settings, reason=past.settings["model_reason"])
    )


def _repeats(run: Run, past: Past) -> bool:
    return (
        not (run.union.added or run.union.revisions.height)
        and run.comparison.unchanged
        and (run.settings, run.read_to) == (past.settings, past.read_to[-1])
    )


def _news(results: Results, run: Run, past: Past | None) -> News:
    comparison = run.comparison
    new = episode_keys(comparison.issued)
    urgent = new & going_on(results)
    if past is None:
        return News(new, comparison.ended, urgent=urgent)
    recent = comparison.episodes.filter(pl.coalesce("end", "last_alarm") >= pl.lit(past.latest))
    shared = "across_series" in run.settings["options"]
    sharing = (past.settings["series"], run.settings["series"]) if shared else None
    revisions = describe_revisions(run.union.revisions, sharing, comparison, past.latest)
    urgent |= new & episode_keys(recent)
    return News(new, comparison.ended, str(past.latest), revisions, urgent)
