"""Reading a run's file, in the way that the history's earlier files were read."""

from dataclasses import replace

from upswing.common.errors import NoRows, UpswingError
from upswing.monitoring.history.storage.store import Past
from upswing.tables.options import ReadOptions
from upswing.tables.read import FileRecords, read_records
from upswing.tables.series.records import Reports
from upswing.tables.time.grid import TimeGrid
from upswing.tables.time.report_dates import end_as_moment

_ENOUGH_DATES = 3  # to show whether rows come more often than --every


def read_first_file(source: object, reading: ReadOptions) -> FileRecords:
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


def read_later_file(source: object, reading: ReadOptions, past: Past) -> FileRecords:
    file_format = past.settings["read"]
    try:
        records = read_records(source, reading, file_format)
    except NoRows:
        if not (reading.absence_is_zero and reading.end):
            raise
        warning = f"The file has no rows, which is read as no new case up to --end {reading.end}."
        reports = None
        if past.reports is not None:
            known_on = end_as_moment(reading, file_format["grid"]["unit"])
            reports = Reports(past.reports.clear(), known_on)
        return FileRecords(past.records.clear(), file_format, warnings=(warning,), reports=reports)
    has_no_time_column = file_format["layout"] == "long" and not file_format["date"]
    if has_no_time_column and records.frame.height < past.records.height and reading.end is None:
        raise UpswingError(
            f"The data have no time column, so their {records.frame.height:,} rows cannot be "
            f"placed among the {past.records.height:,} of the history. Bring all rows every time."
        )
    return records
