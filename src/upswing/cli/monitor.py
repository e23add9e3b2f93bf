"""`upswing monitor`: the main job."""

import inspect
import os
import re
import sys
from dataclasses import Field, dataclass, fields
from typing import Annotated, Any

from cyclopts import Group, Parameter

from upswing.cli.read import Source
from upswing.common.errors import UpswingError
from upswing.common.wording import printable
from upswing.monitoring.options import MonitorOptions
from upswing.tables.options import ReadOptions

NEW_ALARM = 3

_GROUPS = {
    "What to read": "date value by where sheet start end",
    "How rows become series": "cumulative line_list every weeks missing sum population denominator",
    "What to look for": "model baseline exclude direction window smooth",
    "False alarms": "false_alarms across_series threshold seed",
    "Output": "out episodes report",
    "On a schedule": "state config exit_on_alarm",
    "Workers": "jobs scheduler",
    "If the file is misread": "date_order decimal encoding separator",
}


@dataclass(frozen=True, kw_only=True)
class _RunOptions:
    """Where the results go, and where the work runs.

    Parameters
    ----------
    out
        Write a row for each series and step to a .csv, .parquet, .json or .xlsx file. With -,
        print them as CSV in place of the summary.
    episodes
        Write a row for each episode, in the same formats.
    report
        Write a report with charts to this .html file.
    state
        Keep a history in this SQLite file, and say what is new since the last run. Later runs
        may bring the whole file or only the new rows.
    config
        Read options from this TOML file. The command line wins.
    exit_on_alarm
        Exit with status 3 on a new alarm. With no earlier run in --state, any episode that is
        going on counts.
    jobs
        How many threads to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler to spread the series over.
    """

    out: str | None = None
    episodes: str | None = None
    report: str | None = None
    state: str | None = None
    config: str | None = None
    exit_on_alarm: bool = False
    jobs: int | None = None
    scheduler: str | None = None


def monitor(file: str, /, **given: Any) -> int:
    """Find where a wave has begun, in every series of a file.

    Exit status: 0 done, 2 bad input or usage, 3 a new alarm under --exit-on-alarm.
    """
    from upswing.api.job import make_job
    from upswing.api.monitor import running
    from upswing.report.text.summary import print_summary

    job = make_job(file, given)
    try:
        with running(job) as (results, news):
            if "-" in (job.out, job.episodes):
                for note in (f"Model: {results.settings.describe()['Model']}", *news.revisions):
                    print(printable(note), file=sys.stderr)
            else:
                print_summary(results, news)
            sys.stdout.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError) and not (job.state or job.exit_on_alarm):
            raise
        _discard_output()
        lost = " This run is not recorded." if job.state else ""
        raise UpswingError(
            f"Cannot write the output: {error.strerror or error}.{lost} "
            "Check where it goes, and run again."
        ) from error
    return NEW_ALARM if job.exit_on_alarm and news.urgent else 0


def _discard_output() -> None:
    """Python would otherwise try to write what is left of it on exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parameters() -> list[inspect.Parameter]:
    """Each field of the options as a parameter of its own. Cyclopts then passes only those that
    were typed, so that `--direction up` overrules a config file although it is the default."""
    kinds: dict[str, Field[Any]] = {}
    helps: dict[str, str] = {}
    for options in (ReadOptions, MonitorOptions, _RunOptions):
        kinds |= {field.name: field for field in fields(options)}
        text = re.sub(r"\n {4}", " ", inspect.getdoc(options) or "")
        helps |= dict(re.findall(r"^([a-z_]+) (.+)$", text, re.MULTILINE))
    source = "CSV or other text, Excel, ODS, Parquet or JSON, perhaps compressed; - to pipe it in."
    file = Annotated[Source, Parameter(help=source, group=Group("File", sort_key=0))]
    parameters = [inspect.Parameter("file", inspect.Parameter.POSITIONAL_ONLY, annotation=file)]
    for place, (title, names) in enumerate(_GROUPS.items(), start=1):
        group = Group(title, sort_key=place)
        for name in names.split():
            details = Parameter(
                help=helps.get(name),
                group=group,
                negative=(),
                show_default=False,
                allow_leading_hyphen=name in ("out", "episodes"),
            )
            parameters.append(
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=kinds[name].default,
                    annotation=Annotated[kinds[name].type, details],
                )
            )
    return parameters


_signature = inspect.Signature(_parameters())
monitor.__signature__ = _signature  # type: ignore[attr-defined]
monitor.__annotations__ = {name: one.annotation for name, one in _signature.parameters.items()}
