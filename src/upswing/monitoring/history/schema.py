"""The tables of a history file. `docs/history.md` describes them for queries."""

import polars as pl
import polars.selectors as selectors

APPLICATION_ID = int.from_bytes(b"upsw")
VERSION = 1

# A date is ISO text, or a whole number where the data have no calendar, so it has no declared type.
Date = str | int

TABLES = (
    """CREATE TABLE runs (
    run INTEGER PRIMARY KEY,
    recorded_at TEXT NOT NULL,
    version TEXT NOT NULL,
    source TEXT NOT NULL,
    settings TEXT NOT NULL,
    read_to NOT NULL,
    latest NOT NULL,
    rows_added INTEGER NOT NULL,
    rows_revised INTEGER NOT NULL
)""",
    """CREATE TABLE alarms (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    withdrawn_run INTEGER REFERENCES runs,
    series TEXT NOT NULL,
    episode INTEGER NOT NULL,
    direction TEXT NOT NULL,
    alarm NOT NULL,
    onset,
    value REAL,
    expected REAL,
    statistic REAL,
    threshold REAL
)""",
    """CREATE TABLE episodes (
    alarm_id INTEGER PRIMARY KEY REFERENCES alarms,
    series TEXT NOT NULL,
    episode INTEGER NOT NULL,
    direction TEXT NOT NULL,
    alarm NOT NULL,
    onset,
    last_alarm NOT NULL,
    "end",
    growth_rate REAL,
    doubling_time REAL,
    slope REAL,
    excess REAL
)""",
    """CREATE TABLE revisions (
    run INTEGER NOT NULL REFERENCES runs,
    series TEXT NOT NULL,
    date NOT NULL,
    kind TEXT NOT NULL,
    old_value REAL,
    new_value REAL,
    old_denominator REAL,
    new_denominator REAL,
    old_population REAL,
    new_population REAL
)""",
    """CREATE TABLE records (
    checksum TEXT NOT NULL,
    parquet BLOB NOT NULL
)""",
)


def with_plain_dates(frame: pl.DataFrame) -> pl.DataFrame:
    """`frame` with its dates as the history spells them."""
    return frame.with_columns(
        selectors.date().cast(pl.String), selectors.datetime().dt.to_string("%Y-%m-%d %H:%M:%S")
    )


def plain_date(dates: pl.Series) -> Date:
    """The latest of `dates`, as the history spells it."""
    date: Date = with_plain_dates(dates.to_frame().max()).item()
    return date
