"""Where a run's results go and where its work is done, and the list of all options."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from upswing.common.errors import UpswingError
from upswing.common.options import (
    Options,
    Refers,
    Section,
    declared_options,
    file_name,
    option,
    switch,
    whole_number,
)
from upswing.monitoring.options import MonitorOptions
from upswing.tables.options import ReadOptions

Function = TypeVar("Function", bound=Callable[..., object])


def _address(flag: str, given: object) -> str:
    if not isinstance(given, str):
        raise UpswingError(f"{flag} is {given!r}. Give an address, as in tcp://HOST:8786.")
    return given


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    """The options that have no bearing on results. A history never sees them."""

    out: str | None = option(
        None,
        Section.OUTPUT,
        "Write a row for each series and step to a .csv, .parquet, .json or .xlsx file. With -, "
        "print them as CSV in place of the summary.",
        file_name,
        refers=Refers.OUTPUT_TABLE,
    )
    episodes: str | None = option(
        None,
        Section.OUTPUT,
        "Write a row for each episode, in the same formats.",
        file_name,
        refers=Refers.OUTPUT_TABLE,
    )
    clusters: str | None = option(
        None,
        Section.OUTPUT,
        "With --places, write each step's best zones and clusters, in the same formats.",
        file_name,
        refers=Refers.OUTPUT_TABLE,
    )
    report: str | None = option(
        None,
        Section.OUTPUT,
        "Write a report with charts to this .html file.",
        file_name,
        refers=Refers.OUTPUT_FILE,
    )
    state: str | None = option(
        None,
        Section.SCHEDULE,
        "Keep a history in this SQLite file, and say what is new since the last run. Later runs "
        "may bring the whole file or only the new rows.",
        file_name,
        refers=Refers.OUTPUT_FILE,
    )
    config: str | None = option(
        None,
        Section.SCHEDULE,
        "Read options from this TOML file. The command line wins.",
        file_name,
        refers=Refers.INPUT_FILE,
    )
    exit_on_alarm: bool = option(
        False,
        Section.SCHEDULE,
        "Exit with status 3 on a new alarm. With no earlier run in --state, any episode that is "
        "going on counts.",
        switch,
    )
    jobs: int | None = option(
        None,
        Section.WORKERS,
        "How many threads to use. By default, one for each core.",
        whole_number(1),
    )
    scheduler: str | None = option(
        None,
        Section.WORKERS,
        "The address of a Dask scheduler to spread the series over.",
        _address,
    )


ALL_OPTIONS = declared_options(ReadOptions, MonitorOptions, RunOptions)


def documents_options(function: Function) -> Function:
    """Add every option that Python callers have to a function's docstring."""
    lines = [inspect.getdoc(function) or "", "", "Other Parameters", "----------------"]
    for section in Section:
        for declared in ALL_OPTIONS:
            if declared.section is section and declared.name != "exit_on_alarm":
                lines.append(declared.name)
                lines.append(textwrap.indent(textwrap.fill(declared.help, 92), "    "))
    function.__doc__ = "\n".join(lines)
    return function
