"""Reading from a history what the next run needs, and adding that run."""

import datetime
import hashlib
import io
import json
import sqlite3
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import polars as pl

from upswing.monitoring.history.alarms import Comparison, Standing
from upswing.monitoring.history.database import damaged, errors_explained
from upswing.monitoring.history.schema import (
    APPLICATION_ID,
    TABLES,
    VERSION,
    Date,
    with_plain_dates,
)
from upswing.monitoring.history.settings import StoredSettings
from upswing.monitoring.history.union import Union


@dataclass(frozen=True)
class Past:
    """A history as its last run left it."""

    settings: StoredSettings
    records: pl.DataFrame
    read_to: list[Date]  # for each run, the last date that its rows or their absence spoke for
    latest: Date  # the latest step that was monitored
    episodes: list[Standing]


@dataclass(frozen=True)
class Run:
    source: str
    settings: StoredSettings
    union: Union
    read_to: Date
    latest: Date
    comparison: Comparison


def load(connection: sqlite3.Connection, path: Path) -> Past | None:
    """None for a history with no run yet."""
    with errors_explained(path):
        if not connection.execute("PRAGMA user_version").fetchone()[0]:
            return None
        try:
            if connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                raise damaged(path, "SQLite's integrity check fails")
            _check_columns(connection, path)
            stored = connection.execute("SELECT checksum, parquet FROM records").fetchall()
            runs, episodes = _runs_and_episodes(connection)
            if [row[0] for row in stored] != [_checksum(runs, episodes, stored[0][1])]:
                raise damaged(path, "its checksum does not match")
        except (IndexError, TypeError, UnicodeError):
            raise damaged(path, "some of it is missing or unreadable") from None
    settings, _, latest = runs[-1]
    records = pl.read_parquet(io.BytesIO(stored[0][1]))
    return Past(json.loads(settings), records, [run[1] for run in runs], latest, episodes)


def save(connection: sqlite3.Connection, path: Path, run: Run, past: Past | None) -> None:
    """Add `run` and commit."""
    with errors_explained(path):
        if past is None:
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {VERSION}")
            for table in TABLES:
                connection.execute(table)
        number = _add_run(connection, run)
        revisions = with_plain_dates(run.union.revisions).with_columns(run=number)
        _insert(connection, "revisions", revisions)
        _add_alarms(connection, number, run.comparison)
        parquet = io.BytesIO()
        run.union.records.write_parquet(parquet, statistics=False)
        checksum = _checksum(*_runs_and_episodes(connection), parquet.getvalue())
        connection.execute("DELETE FROM records")
        connection.execute("INSERT INTO records VALUES (?, ?)", (checksum, parquet.getvalue()))
        connection.execute("COMMIT")


def _check_columns(connection: sqlite3.Connection, path: Path) -> None:
    """Tables, views and indexes that users have added do no harm."""
    found = {sql for (sql,) in connection.execute("SELECT sql FROM sqlite_master")}
    for table in TABLES:
        if table not in found:
            raise damaged(path, f"its table {table.split()[2]} is missing or altered")


def _runs_and_episodes(
    connection: sqlite3.Connection,
) -> tuple[list[tuple[str, Date, Date]], list[Standing]]:
    runs = connection.execute("SELECT settings, read_to, latest FROM runs ORDER BY run").fetchall()
    episodes = connection.execute(
        'SELECT alarm_id, alarms.alarm, e.series, e.episode, e.direction, e.alarm, e."end" '
        "FROM episodes AS e JOIN alarms ON id = alarm_id ORDER BY alarm_id"
    )
    return runs, list(map(Standing._make, episodes))


def _checksum(runs: object, episodes: object, parquet: bytes) -> str:
    """Of all that a run reads. SQLite's own check does not notice a changed value."""
    return hashlib.sha256(json.dumps([runs, episodes]).encode() + parquet).hexdigest()


def _add_run(connection: sqlite3.Connection, run: Run) -> int | None:
    row = (
        datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        version("upswing"),
        run.source.encode(errors="replace").decode(),
        json.dumps(run.settings),
        run.read_to,
        run.latest,
        run.union.added,
        run.union.revisions.height,
    )
    return connection.execute("INSERT INTO runs VALUES (NULL,?,?,?,?,?,?,?,?)", row).lastrowid


def _add_alarms(connection: sqlite3.Connection, run: int | None, comparison: Comparison) -> None:
    connection.executemany(
        "UPDATE alarms SET withdrawn_run = ? WHERE id = ?",
        [(run, episode.alarm_id) for episode in comparison.withdrawn],
    )
    (last,) = connection.execute("SELECT coalesce(max(id), 0) FROM alarms").fetchone()
    fresh = last + pl.col("alarm_id").is_null().cum_sum().cast(pl.Int64)
    issued = comparison.issued.with_row_index("id", last + 1).with_columns(run=run)
    _insert(connection, "alarms", issued)
    connection.execute("DELETE FROM episodes")
    episodes = comparison.episodes.with_columns(pl.col("alarm_id").fill_null(fresh))
    _insert(connection, "episodes", episodes)


def _insert(connection: sqlite3.Connection, table: str, rows: pl.DataFrame) -> None:
    names = ", ".join(f'"{name}"' for name in rows.columns)
    places = ", ".join("?" * rows.width)
    connection.executemany(f"INSERT INTO {table} ({names}) VALUES ({places})", rows.iter_rows())
