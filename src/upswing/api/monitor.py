"""`upswing.monitor`: from a file or a frame to a result."""

import warnings
from concurrent.futures import Executor
from dataclasses import fields
from typing import Any

from upswing.api.result import Result
from upswing.common.errors import UpswingError, UpswingWarning, suggestion
from upswing.evaluation.workers import open_executor
from upswing.monitoring.options import MonitorOptions
from upswing.monitoring.run import monitor_panel
from upswing.tables.options import ReadOptions
from upswing.tables.read import read_panel


def monitor(
    data: object,
    /,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Result:
    """Watch every series in a file, a pandas or Polars frame, a pandas Series or an array.

    The options are those of `upswing monitor`, with underscores for hyphens.

    >>> import numpy as np
    >>> counts = np.random.default_rng(1).poisson(20 * np.exp(0.1 * (np.arange(90) - 70).clip(0)))
    >>> days = np.datetime64("2024-01-01") + np.arange(90)
    >>> result = monitor({"date": days, "cases": counts})
    >>> result.series["status"].to_list(), len(result.episodes)
    (['rising'], 1)
    """
    reading, monitoring = split_options(options)
    with open_executor(jobs, scheduler, executor) as workers:
        findings = monitor_panel(read_panel(data, reading), monitoring, workers, reading.start)
    for warning in findings.warnings:
        warnings.warn(warning, UpswingWarning, stacklevel=2)
    return Result(findings)


def split_options(options: dict[str, Any]) -> tuple[ReadOptions, MonitorOptions]:
    reading = {field.name for field in fields(ReadOptions)}
    valid = [*reading, *(field.name for field in fields(MonitorOptions))]
    for name in options:
        if name not in valid:
            hint = suggestion(name, sorted([*valid, "jobs", "scheduler", "executor"]))
            raise UpswingError(f"There is no option {name!r}. {hint}")
    return (
        ReadOptions(**{name: value for name, value in options.items() if name in reading}),
        MonitorOptions(**{name: value for name, value in options.items() if name not in reading}),
    )
