"""`upswing monitor`: the main job."""

import warnings
from typing import Annotated

from cyclopts import Parameter

from upswing.cli.read import FlatReadOptions, Source
from upswing.common.errors import UpswingWarning
from upswing.monitoring.options import MonitorOptions
from upswing.tables.options import ReadOptions

FlatMonitorOptions = Annotated[MonitorOptions, Parameter(name="*", negative=(), show_default=False)]
_READING, _MONITORING = ReadOptions(), MonitorOptions()


def monitor(
    file: Source,
    /,
    *,
    reading: FlatReadOptions = _READING,
    monitoring: FlatMonitorOptions = _MONITORING,
    out: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Find where a wave has begun, in every series of a file."""
    from upswing.evaluation.workers import open_executor
    from upswing.monitoring.run import monitor_panel
    from upswing.tables.read import read_panel
    from upswing.tables.write import check_destination, write_table

    if out is not None:
        check_destination(out, [file, reading.population])
    with open_executor(jobs, scheduler) as executor:
        findings = monitor_panel(read_panel(file, reading), monitoring, executor, reading.start)
    for warning in findings.warnings:
        warnings.warn(warning, UpswingWarning, stacklevel=1)
    if out is not None:
        write_table(findings.table, out)
