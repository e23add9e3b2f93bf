"""The settings that a history keeps, and the refusal of any that would alter its past."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import polars as pl

from upswing.common.errors import UpswingError
from upswing.common.options import InHistory, Option, Refers, declared_options, options_from
from upswing.common.rates import parse_rate
from upswing.common.spacing import Spacing
from upswing.monitoring.model_choice import ChosenModel
from upswing.monitoring.options import MonitorOptions
from upswing.monitoring.results.results import Results
from upswing.tables.cells.numbers import is_number
from upswing.tables.cells.table import folded
from upswing.tables.file_format import FileFormat
from upswing.tables.options import ReadOptions
from upswing.tables.time.grid import TimeGrid
from upswing.tables.time.moments import parse_period, seconds

POPULATION_FILE = "FILE"  # its numbers are in the records, so it may move
_RECORDED = [
    option
    for option in declared_options(ReadOptions, MonitorOptions)
    if option.history is not InHistory.FREE
]


class StoredSettings(TypedDict):
    """What `runs.settings` holds, as JSON."""

    options: dict[str, Any]  # as given, without those left at their defaults
    read: FileFormat
    model: str | None  # None until a step has been judged by the one that `auto` chose
    model_reason: str
    # The series that have another model, with it and its reason, or None while they have none.
    other_models: NotRequired[dict[str, list[str] | None]]
    false_alarm_rate: float
    series: int


def given_options(reading: ReadOptions, monitoring: MonitorOptions) -> dict[str, Any]:
    """The options that bear on results, where they differ from their defaults."""
    values = vars(reading) | vars(monitoring)
    options = {
        option.name: list(value) if isinstance(value, tuple) else value
        for option in _RECORDED
        if (value := values[option.name]) != option.default
    }
    if reading.population and not is_number(reading.population) and _is_file(reading.population):
        options["population"] = POPULATION_FILE
    return options


def settings_of(options: dict[str, Any], read: FileFormat, results: Results) -> StoredSettings:
    settings, names = results.settings, results.series["series"]
    judged = results.steps.filter(pl.col("statistic").is_not_null())["series"].unique()
    undecided = sorted(set(names) - set(judged)) if settings.reason else []
    kept = len(undecided) < len(names)
    return {
        "options": options,
        "read": read,
        "model": settings.model if kept else None,
        "model_reason": settings.reason if kept else "",
        "other_models": {name: list(chosen) for name, chosen in settings.other_models.items()}
        | dict.fromkeys(undecided),
        "false_alarm_rate": settings.false_alarm_rate,
        "series": len(names),
    }


def kept_models(stored: StoredSettings, names: Iterable[str]) -> dict[str, ChosenModel]:
    """Of the series on record, those that have been judged by a model."""
    if stored["model"] is None:
        return {}
    usual, others = [stored["model"], stored["model_reason"]], stored.get("other_models", {})
    return {name: ChosenModel(*own) for name in names if (own := others.get(name, usual))}


def kept_options(
    options: dict[str, Any], stored: StoredSettings, read_to: int, path: Path
) -> dict[str, Any]:
    """The options to record, if `options` mean what the stored ones do up to `read_to` seconds."""
    before, changes = _in_normal_form(stored["options"]), []
    fixed = [option for option in _RECORDED if option.history is InHistory.FIXED]
    for option in fixed:
        old, new = before.get(option.name), options.get(option.name)
        if old != new and not _mean_the_same(option, old, new, stored, read_to):
            old = _inferred(stored).get(option.name) if old is None else old
            changes.append(f"{_as_typed(option, old)}, and this run has {_as_typed(option, new)}")
    if changes:
        raise UpswingError(
            f"The history {path} was made with {'; with '.join(changes)}. That would alter past "
            "results, so the history is left as it is. Give the same settings as before, or "
            "start another history: give a new --state and the whole file."
        )
    # The first run's spelling of a fixed option stays on record. --exclude may gain future dates.
    as_before = {option.name for option in fixed} - {"exclude"}
    kept = {name: value for name, value in before.items() if name in as_before}
    return kept | {name: value for name, value in options.items() if name not in as_before}


def changed_flags(options: dict[str, Any], stored: StoredSettings) -> list[str]:
    """Of the options that any run may change, those that this run does change."""
    before = _in_normal_form(stored["options"])
    return [
        option.flag
        for option in _RECORDED
        if option.history is InHistory.CHANGEABLE
        and options.get(option.name) != before.get(option.name)
    ]


def _in_normal_form(options: dict[str, Any]) -> dict[str, Any]:
    """Stored options as this version would record them, whichever version did."""
    return given_options(options_from(ReadOptions, options), options_from(MonitorOptions, options))


def _is_file(name: str) -> bool:
    try:
        return Path(name).exists()
    except (OSError, ValueError):
        return False


def _inferred(stored: StoredSettings) -> dict[str, Any]:
    """What the options that can be left out came to."""
    read, others = stored["read"], stored.get("other_models", {}).values()
    has_several = any(own and own[0] != stored["model"] for own in others)
    return {
        "model": "auto" if has_several else stored["model"],
        "date": ",".join(read["date"]) or "none",
        "value": read["value"] or None,
        "by": read["by"] or None,
        "date_order": read["time"].get("order"),
        "decimal": read["decimal"],
    }


def _mean_the_same(
    option: Option, old: Any, new: Any, stored: StoredSettings, read_to: int
) -> bool:
    """For the options that are named here, that depends on what the history has read."""
    name, inferred, spacing = option.name, _inferred(stored), _spacing(stored)
    if name in ("model", "date_order", "decimal"):
        return new is None or inferred[name] in (None, new)
    if name in ("date", "value", "by"):
        if new is None:  # a pattern also names the series, and takes in new columns
            return "*" not in "".join(old)
        return _folded(name, new) == _folded(name, inferred[name] if old is None else old)
    if name == "exclude":
        return _excluded(old, spacing, read_to) == _excluded(new, spacing, read_to)
    if name == "false_alarms" and new is not None:
        return abs(parse_rate(new, spacing.days) / stored["false_alarm_rate"] - 1) < 1e-12
    if old is None or new is None:
        return False
    if option.refers in (Refers.COLUMN, Refers.COLUMN_OR_FILE):
        return folded(old) == folded(new)
    return option.meaning is not None and option.meaning(old) == option.meaning(new)


def _folded(name: str, columns: str | list[str] | None) -> list[str]:
    names = [folded(text) for text in ([columns] if isinstance(columns, str) else columns or [])]
    return sorted(names) if name == "value" else names


def _spacing(stored: StoredSettings) -> Spacing:
    options = stored["options"]
    reading = ReadOptions(every=options.get("every"), weeks=options.get("weeks"))
    return monitored_grid(stored["read"], reading).spacing


def monitored_grid(read: FileFormat, reading: ReadOptions) -> TimeGrid:
    """The grid of the records, or the longer one that --every adds them up to."""
    weeks = reading.weeks or read["time"].get("weeks")
    return TimeGrid(**read["grid"]).lengthened(reading.step, weeks)


def _excluded(texts: list[str] | None, spacing: Spacing, read_to: int) -> set[tuple[int, int]]:
    """The periods, as far as they lie in the past."""
    periods = [tuple(map(seconds, parse_period(text, spacing))) for text in texts or []]
    return {(first, min(last, read_to)) for first, last in periods if first <= read_to}


def _as_typed(option: Option, value: object) -> str:
    flag = option.flag
    if value is None or value is True:
        return flag if value else f"no {flag}"
    several = value if isinstance(value, list) else [value]
    return " ".join(f"{flag} {shlex.quote(str(one))}" for one in several)
