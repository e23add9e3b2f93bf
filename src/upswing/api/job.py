"""The options of one run, from the caller and a TOML file, checked before any long work."""

import io
import os
import tomllib
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from upswing.api.options import ALL_OPTIONS, RunOptions
from upswing.common.errors import UpswingError, suggestion
from upswing.common.options import Option, Refers, Section, file_name, is_path, options_from
from upswing.monitoring.options import MonitorOptions
from upswing.tables.options import ReadOptions
from upswing.tables.write import check_destination

_BY_NAME = {option.name: option for option in ALL_OPTIONS}
_WORKERS = {"executor", *(one.name for one in ALL_OPTIONS if one.section is Section.WORKERS)}
_INPUTS = (Refers.INPUT_FILE, Refers.COLUMN_OR_FILE)
_OUTPUTS = (Refers.OUTPUT_FILE, Refers.OUTPUT_TABLE)
_MOST_BYTES = 2**20  # of a config file: a larger one is a data file given by mistake


@dataclass(frozen=True)
class Job:
    """Everything that one run of `monitor` was asked to do."""

    source: object
    reading: ReadOptions
    monitoring: MonitorOptions
    run: RunOptions
    executor: Executor | None

    def files(self, kinds: tuple[Refers, ...]) -> dict[Option, str]:
        """The options that were given and name one of these kinds of file."""
        values = vars(self.reading) | vars(self.monitoring) | vars(self.run)
        return {
            option: values[option.name]
            for option in ALL_OPTIONS
            if option.refers in kinds and values[option.name] is not None
        }


def make_job(source: object, given: Mapping[str, Any]) -> Job:
    """`given` wins over its `config`. An option that is None is one that is left out."""
    valid = sorted([*_BY_NAME, "executor"])
    for name in given:
        if name not in valid:
            raise UpswingError(f"There is no option {name!r}. {suggestion(name, valid)}")
    options = {name: value for name, value in given.items() if value is not None}
    if "config" in options:
        configured = _read_config(file_name("--config", options["config"]))
        if options.keys() & _WORKERS:  # they exclude each other, so one overrules them all
            configured = {name: configured[name] for name in configured.keys() - _WORKERS}
        options = configured | options
    job = Job(
        source,
        options_from(ReadOptions, options),
        options_from(MonitorOptions, options),
        options_from(RunOptions, options),
        options.get("executor"),
    )
    for name in ("clusters", "cluster_alarms"):
        if name in options and job.monitoring.places is None:
            raise UpswingError(
                f"{_BY_NAME[name].flag} needs to know where each series is. Give --places FILE."
            )
    _check_destinations(job)
    if job.monitoring.incomplete == "learn":
        _check_learning(job)
    return job


def _check_learning(job: Job) -> None:
    if job.reading.report_column:
        flag = job.reading.report_flag
        raise UpswingError(f"{flag} already says when reports came. Leave out --incomplete learn.")
    if job.run.state is None:
        raise UpswingError(
            "--incomplete learn needs the revisions of earlier runs. Give --state FILE on every "
            "run, or give --incomplete the number of steps to leave unjudged."
        )
    if job.reading.cumulative or job.reading.combine:
        raise UpswingError(
            "--incomplete learn is for the new cases of each date, so it takes no --cumulative or "
            "--combine. Give --incomplete the number of steps to leave unjudged."
        )


def _read_config(config: str) -> dict[str, Any]:
    valid = _BY_NAME.keys() - {"config"}
    options: dict[str, Any] = {}
    for key, value in _parsed(config).items():
        name = key.replace("-", "_")
        if name not in valid:
            hint = suggestion(key, sorted(other.replace("_", "-") for other in valid))
            if isinstance(value, dict):
                hint = f"Put the options at the top, under no [{key}] heading."
            raise UpswingError(f"{config}: there is no option {key!r}. {hint}")
        if name in options:
            raise UpswingError(f"{config} sets {key!r} twice. Remove one.")
        option = _BY_NAME[name]
        try:
            checked = option.check(option.flag, value)
        except UpswingError as error:
            raise UpswingError(f"{config}: {error}") from None
        options[name] = _resolved_path(Path(config).parent, option, checked)
    return options


def _parsed(config: str) -> dict[str, Any]:
    try:
        with Path(config).open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise ValueError("it is far too long")
        return tomllib.loads(data.decode("utf-8-sig"))
    except OSError as error:
        raise UpswingError(
            f"Cannot read --config {config}: {error.strerror}. Give the path of a readable file."
        ) from None
    except (ValueError, RecursionError) as error:
        raise UpswingError(
            f'{config} is not TOML in UTF-8: {error}. Write one option a line, as in by = "region".'
        ) from None


def _resolved_path(folder: Path, option: Option, value: Any) -> Any:
    """A path in a config file starts from that file's folder."""
    if option.refers not in (*_INPUTS, *_OUTPUTS) or value in ("", "-") or not is_path(value):
        return value
    path = str(folder / file_name(option.flag, value))
    is_file = os.path.isfile(path)  # noqa: PTH113 (unlike Path.is_file, it never raises)
    return value if option.refers is Refers.COLUMN_OR_FILE and not is_file else path


def _check_destinations(job: Job) -> None:
    source = getattr(job.source, "name", None) if isinstance(job.source, io.IOBase) else job.source
    named = (source, *job.files(_INPUTS).values())
    inputs = [file_name("FILE", name) for name in named if is_path(name) and name]
    taken: dict[str, str] = {}
    for option, path in job.files(_OUTPUTS).items():
        is_table = option.refers is Refers.OUTPUT_TABLE
        if path == "-" and not is_table:
            raise UpswingError(f"{option.flag} cannot be standard output. Give the name of a file.")
        if option.name == "report":
            check_report_name(path)
        check_destination(path, inputs, table=is_table)
        for other_flag, other_path in taken.items():
            if _same_destination(path, other_path):
                raise UpswingError(
                    f"{other_flag} and {option.flag} are both {path}. Give each its own."
                )
        taken[option.flag] = path


def check_report_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise UpswingError(f"Cannot write the report to {path}. End its name in .html.")


def _same_destination(one: str, other: str) -> bool:
    try:
        return one == other or Path(one).samefile(other)
    except OSError:  # one of them is yet to be written
        return Path(one).resolve() == Path(other).resolve()
