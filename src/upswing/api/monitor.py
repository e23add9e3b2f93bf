"""`upswing.monitor`: from a file or a frame to a result."""

import os
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from upswing.api.job import Job, make_job
from upswing.api.options import documents_options
from upswing.api.result import Result
from upswing.common.errors import UpswingError, UpswingWarning
from upswing.common.workers import open_executor
from upswing.monitoring.results.news import News, news_without_history
from upswing.monitoring.results.results import Results
from upswing.monitoring.run import monitor_panel
from upswing.tables.read import read_panel
from upswing.tables.write import write_table

_CALLER = 4  # frames from a warning in `running` up to whoever called `monitor`


@documents_options
def monitor(
    data: object,
    /,
    *,
    state: str | os.PathLike[str] | None = None,
    config: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Result:
    """Monitor every series in a file, a pandas or Polars frame, a pandas Series or an array.

    The options are those of `upswing monitor`, with underscores for hyphens, and are listed below.
    `executor` is a `concurrent.futures.Executor` of your own to spread the series over.

    >>> import numpy as np
    >>> counts = np.random.default_rng(1).poisson(20 * np.exp(0.1 * (np.arange(90) - 70).clip(0)))
    >>> days = np.datetime64("2024-01-01") + np.arange(90)
    >>> result = monitor({"date": days, "cases": counts})
    >>> result.series["status"].to_list(), len(result.episodes)
    (['rising'], 1)
    """
    if "exit_on_alarm" in options:
        raise UpswingError("exit_on_alarm is for the command line. Look at result.new_episodes.")
    pair = options.get("exclude")
    if isinstance(pair, tuple) and len(pair) == 2 and ".." not in str(pair):
        raise UpswingError(
            f"exclude is {pair!r}, which could be a period or two dates. "
            'Give "FROM..TO" for a period, or a list for single dates.'
        )
    workers = {"jobs": jobs, "scheduler": scheduler, "executor": executor}
    job = make_job(data, {**options, **workers, "state": state, "config": config})
    with running(job) as (results, news):
        return Result(results, news)


@contextmanager
def running(job: Job) -> Iterator[tuple[Results, News]]:
    """Monitor, and write the outputs. A history records the run once the block has succeeded."""
    with ExitStack() as stack:
        with open_executor(job.run.jobs, job.run.scheduler, job.executor) as executor:
            if job.run.state is None:
                panel = read_panel(job.source, job.reading)
                results = monitor_panel(panel, job.monitoring, executor, job.reading.start)
                news = news_without_history(results)
                del panel  # frees its memory before the outputs are made
            else:
                from upswing.monitoring.history.run import recorded_run

                results, news = stack.enter_context(
                    recorded_run(
                        Path(job.run.state), job.source, job.reading, job.monitoring, executor
                    )
                )
        if (job.reading.line_list or job.reading.missing) and job.reading.end is None:
            news = replace(news, ends_at_last_case=True)
        for warning in (*results.warnings, *results.warnings_on_series()):
            warnings.warn(warning, UpswingWarning, stacklevel=_CALLER)
        _write_outputs(job, results, news)
        yield results, news


def _write_outputs(job: Job, results: Results, news: News) -> None:
    """Standard output comes last, since its reader may be slow or may leave."""
    if job.run.report is not None:
        from upswing.report.html.page import render_report, save_report

        save_report(render_report(results, news), job.run.report)
    tables = []
    if job.run.out is not None:
        tables.append((job.run.out, results.table))
    if job.run.episodes is not None:
        tables.append((job.run.episodes, results.episodes))
    if job.run.clusters is not None and (zones := results.shown_clusters) is not None:
        tables.append((job.run.clusters, zones))
    for destination, table in sorted(tables, key=lambda pair: pair[0] == "-"):
        write_table(table, destination)
