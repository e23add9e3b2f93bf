"""The options of one run, from the caller and a TOML file, checked before any long work."""

import io
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from upswing.common.errors import UpswingError, suggestion
from upswing.common.validation import whole_number
from upswing.monitoring.options import MonitorOptions
from upswing.tables.options import ReadOptions
from upswing.tables.write import check_destination

_READING = [field.name for field in fields(ReadOptions)]
_MONITORING = [field.name for field in fields(MonitorOptions)]
_DESTINATIONS = ("out", "episodes", "report", "state")
_WORKERS = ("jobs", "scheduler", "executor")
_NAMES = [*_READING, *_MONITORING, *_DESTINATIONS, "jobs", "scheduler", "exit_on_alarm"]
_MOST_BYTES = 2**20


@dataclass(frozen=True)
class Job:
    source: object
    reading: ReadOptions
    monitoring: MonitorOptions
    workers: dict[str, Any]  # for `open_executor`
    exit_on_alarm: bool
    out: str | None = None
    episodes: str | None = None
    report: str | None = None
    state: str | None = None


def make_job(source: object, given: Mapping[str, Any]) -> Job:
    """`given` wins over its `config`. An option that is None is one that is left out."""
    for name in given:
        if name not in (valid := [*_NAMES, "config", "executor"]):
            raise UpswingError(f"There is no option {name!r}. {suggestion(name, sorted(valid))}")
    options = {name: value for name, value in given.items() if value is not None}
    config = _path("config", options.pop("config")) if "config" in options else None
    if config is not None:
        overruled = _WORKERS if options.keys() & set(_WORKERS) else ()
        options = {k: v for k, v in _read_config(config).items() if k not in overruled} | options
    job = _job(source, options)
    origin = getattr(source, "name", None) if isinstance(source, io.IOBase) else source
    inputs = [origin, config, job.reading.population]
    _check_destinations(job, [_path("", one) for one in inputs if _is_path(one) and one])
    return job


def _job(source: object, options: Mapping[str, Any]) -> Job:
    def among(names: Any) -> dict[str, Any]:
        return {name: value for name, value in options.items() if name in names}

    if not isinstance(exiting := options.get("exit_on_alarm", False), bool):
        raise UpswingError(f"--exit-on-alarm is true or false, not {exiting!r}.")
    if not isinstance(address := options.get("scheduler", ""), str):
        raise UpswingError(f"--scheduler is {address!r}. Give an address, as in tcp://HOST:8786.")
    whole_number("--jobs", options.get("jobs", 1), 1)
    return Job(
        source,
        ReadOptions(**among(_READING)),
        MonitorOptions(**among(_MONITORING)),
        among(_WORKERS),
        exiting,
        **{name: _path(name, value) for name, value in among(_DESTINATIONS).items()},
    )


def _is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and "\0" not in os.fsdecode(given)


def _path(name: str, given: Any) -> str:
    if not _is_path(given) or not (text := os.fsdecode(given)):
        raise UpswingError(f"--{name} is {given!r}. Give the name of a file.")
    return str(Path(text).expanduser()) if text.startswith("~/") else text


def _read_config(config: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in _parsed(config).items():
        name = key.replace("-", "_")
        if name not in _NAMES:
            hint = suggestion(key, sorted(valid.replace("_", "-") for valid in _NAMES))
            if isinstance(value, dict):
                hint = f"Put the options at the top, under no [{key}] heading."
            raise UpswingError(f"{config}: there is no option {key!r}. {hint}")
        if name in options:
            raise UpswingError(f"{config} sets {key!r} twice. Remove one.")
        try:
            _job(None, {name: value})
        except UpswingError as error:
            raise UpswingError(f"{config}: {error}") from None
        options[name] = _beside(Path(config).parent, name, value)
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


def _beside(folder: Path, name: str, value: Any) -> Any:
    """A path in a config file starts from that file's folder."""
    if name in _DESTINATIONS and value != "-":
        return str(folder / _path(name, value))
    if name == "population" and value and _is_path(value):
        path = str(folder / _path(name, value))
        return path if os.path.isfile(path) else value  # noqa: PTH113 (it never raises)
    return value


def _check_destinations(job: Job, inputs: list[str]) -> None:
    taken: dict[str, str] = {}
    for name in _DESTINATIONS:
        if (path := getattr(job, name)) is None:
            continue
        table = name in ("out", "episodes")
        if path == "-" and not table:
            raise UpswingError(f"--{name} cannot be standard output. Give the name of a file.")
        if name == "report" and Path(path).suffix.lower() not in (".html", ".htm"):
            raise UpswingError(f"Cannot write the report to {path}. End its name in .html.")
        check_destination(path, inputs, table=table)
        for other, its in taken.items():
            if _same_destination(path, its):
                raise UpswingError(f"--{other} and --{name} are both {path}. Give each its own.")
        taken[name] = path


def _same_destination(one: str, other: str) -> bool:
    try:
        return one == other or Path(one).samefile(other)
    except OSError:  # one of them is yet to be written
        return Path(one).resolve() == Path(other).resolve()
