"""Reading from a history what the next run needs, and adding that run."""

import datetime
import io
import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import polars as pl

from upswing.monitoring.history.alarms import Comparison, KnownAlarm
from upswing.monitoring.history.clusters import StoredCluster
from upswing.monitoring.history.dates import StoredDate, with_stored_dates
from upswing.monitoring.history.rows import JoinedRows
from upswing.monitoring.history.settings import StoredSettings
from upswing.monitoring.history.storage.database import commit, damaged, errors_explained
from upswing.monitoring.history.storage.migrations import (
    FORMATS,
    LATEST_FORMAT,
    RECENT_RUNS,
    migrate,
)
from upswing.monitoring.results.news import EpisodeKey


@dataclass(frozen=True)
class Past:
    """A history as its last run left it."""

    settings: StoredSettings
    method_version: int
    records: pl.DataFrame
    read_to: list[StoredDate]  # of the recent runs, in order
    latest: StoredDate  # the latest step that was monitored
    alarms: list[KnownAlarm]
    reports: pl.DataFrame | None  # the rows of --reported or --as-of
    clusters: list[StoredCluster]


@dataclass(frozen=True)
class Versions:
    """The latest runs, in order, and what each but the first did to the rows before it."""

    read_to: list[StoredDate]
    known_on: list[StoredDate | None]
    changes: pl.DataFrame  # `series`, `date` as text, `change`, and `version`, a place in the lists


@dataclass(frozen=True)
class Run:
    """What one run adds to a history."""

    source: str
    settings: StoredSettings
    method_version: int
    rows: JoinedRows
    read_to: StoredDate  # the last date that any run's rows, or their absence, speak for
    latest: StoredDate
    comparison: Comparison
    announces: frozenset[EpisodeKey]
    known_on: StoredDate | None
    reports: pl.DataFrame | None
    clusters: list[StoredCluster]  # those that are new or have changed
    announces_clusters: frozenset[int]


def load(connection: sqlite3.Connection, path: Path) -> Past | None:
    """Check the file and bring it to the latest format. None for a history with no run yet."""
    with errors_explained(path):
        (number,) = connection.execute("PRAGMA user_version").fetchone()
        if number == 0:
            return None
        try:
            _check_intact(connection, path, number)
        except (ValueError, TypeError):
            raise damaged(path, "some of it is missing or unreadable") from None
        migrate(connection, number)
        runs = connection.execute(
            "SELECT settings, method_version, latest, read_to FROM runs ORDER BY run DESC LIMIT ?",
            (RECENT_RUNS,),
        ).fetchall()
        alarms = connection.execute(
            "SELECT id, a.series, a.direction, a.alarm, seen_until, announced_run, "
            'e.episode, e.alarm, e."end" '
            "FROM alarms AS a LEFT JOIN episodes AS e ON id = alarm_id ORDER BY id"
        ).fetchall()
        (parquet,) = connection.execute("SELECT parquet FROM records").fetchone()
        reports = connection.execute("SELECT parquet FROM reports").fetchone()
        clusters = connection.execute("SELECT * FROM clusters ORDER BY cluster").fetchall()
    settings, method_version, latest, _ = runs[0]
    return Past(
        json.loads(settings),
        method_version,
        pl.read_parquet(io.BytesIO(parquet)),
        [read_to for *_, read_to in reversed(runs)],
        latest,
        [KnownAlarm(*row) for row in alarms],
        reports and pl.read_parquet(io.BytesIO(reports[0])),
        [StoredCluster(*row) for row in clusters],
    )


def load_versions(connection: sqlite3.Connection, path: Path, most: int) -> Versions:
    """Of a history that `load` has opened."""
    with errors_explained(path):
        runs = connection.execute(
            "SELECT run, read_to, known_on, rows_revised FROM runs ORDER BY run DESC LIMIT ?",
            (most,),
        ).fetchall()[::-1]
        # Revisions are in order of their runs, so these are the last, and need no search.
        revisions = connection.execute(
            "SELECT run, series, CAST(date AS TEXT), "
            "coalesce(new_value, 0.0) - coalesce(old_value, 0.0) "
            "FROM revisions ORDER BY rowid DESC LIMIT ?",
            (sum(count for *_, count in runs[1:]),),
        ).fetchall()
    schema = {"run": pl.Int64, "series": pl.String, "date": pl.String, "change": pl.Float64}
    changes = pl.DataFrame(revisions, schema, orient="row")
    versions = pl.Series([run for run, *_ in runs], dtype=pl.Int64).search_sorted(changes["run"])
    return Versions(
        [read_to for _, read_to, _, _ in runs],
        [known_on for _, _, known_on, _ in runs],
        changes.with_columns(version=versions),
    )


def save(connection: sqlite3.Connection, path: Path, run: Run, past: Past | None) -> None:
    """Add `run` and commit."""
    with errors_explained(path):
        if past is None:
            migrate(connection, 0)
        number = _add_run(connection, run)
        revisions = with_stored_dates(run.rows.revisions).with_columns(run=number)
        _insert(connection, "revisions", revisions)
        _add_alarms(connection, number, run, past.alarms if past else [])
        _add_clusters(connection, number, run)
        connection.execute("DELETE FROM records")
        # A placeholder of the checksum's length lets SQLite fill it in without copying the row.
        records = ("0" * 64, _parquet(run.rows.records))
        connection.execute("INSERT INTO records VALUES (?, ?)", records)
        if run.reports is not None:
            connection.execute("DELETE FROM reports")
            connection.execute("INSERT INTO reports VALUES (?)", (_parquet(run.reports),))
        checksum = FORMATS[LATEST_FORMAT].checksum(connection)
        connection.execute("UPDATE records SET checksum = ?", (checksum,))
        commit(connection)


def _parquet(rows: pl.DataFrame) -> bytes:
    parquet = io.BytesIO()
    rows.write_parquet(parquet, statistics=False)
    return parquet.getvalue()


def _check_intact(connection: sqlite3.Connection, path: Path, number: int) -> None:
    """Check what a run reads or adds to. Of `runs` and `revisions`, that is only the end."""
    with closing(sqlite3.connect(":memory:")) as empty:
        migrate(empty, 0, number)
        tables = [name for (name,) in empty.execute("SELECT name FROM sqlite_master")]
        for table in tables:
            columns = f"PRAGMA table_info({table})"
            if connection.execute(columns).fetchall() != empty.execute(columns).fetchall():
                raise damaged(path, f"its table {table} is missing or altered")
    for table in ("alarms", "episodes", "records"):
        if connection.execute(f"PRAGMA integrity_check({table})").fetchone() != ("ok",):
            raise damaged(path, "SQLite's integrity check fails")
    connection.execute("SELECT * FROM revisions ORDER BY rowid DESC LIMIT 1").fetchall()
    stored = connection.execute("SELECT checksum FROM records").fetchall()
    if stored != [(FORMATS[number].checksum(connection),)]:
        raise damaged(path, "its checksum does not match")


def _add_run(connection: sqlite3.Connection, run: Run) -> int | None:
    row = (
        datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        version("upswing"),
        run.source.encode(errors="replace").decode(),
        json.dumps(run.settings),
        run.read_to,
        run.latest,
        run.rows.added,
        run.rows.revisions.height,
        run.method_version,
        run.known_on,
    )
    return connection.execute("INSERT INTO runs VALUES (NULL,?,?,?,?,?,?,?,?,?,?)", row).lastrowid


def _add_alarms(
    connection: sqlite3.Connection, number: int | None, run: Run, before: list[KnownAlarm]
) -> None:
    """Insert the new alarms, note what became of the others, and replace the episodes."""
    comparison = run.comparison
    announces = [key in run.announces for key in comparison.episodes["series", "episode"].rows()]
    is_new = pl.col("alarm_id").is_null()
    last_id = max((one.id for one in before), default=0)
    episodes = comparison.episodes.with_columns(
        alarm_id=pl.col("alarm_id").fill_null(last_id + is_new.cum_sum().cast(pl.Int64)),
        announced_run=pl.when(pl.Series(announces, dtype=pl.Boolean))
        .then(number)
        .otherwise("announced_run"),
    )
    issued = comparison.issued.with_row_index("id", last_id + 1).with_columns(run=number)
    _insert(connection, "alarms", issued)

    stored = {one.id: (one.announced_run, one.seen_until) for one in before}
    wanted = {one.id: (one.announced_run, one.seen_until) for one in comparison.known}
    for alarm_id, *state in episodes["alarm_id", "announced_run", "seen_until"].rows():
        wanted[alarm_id] = tuple(state)
    connection.executemany(
        "UPDATE alarms SET announced_run = ?, seen_until = ? WHERE id = ?",
        [(*state, alarm_id) for alarm_id, state in wanted.items() if state != stored.get(alarm_id)],
    )
    connection.executemany(
        "UPDATE alarms SET withdrawn_run = ? WHERE id = ?",
        [(number, one.id) for one in comparison.withdrawn]
        + [(None, one.id) for one in comparison.restored],
    )
    connection.execute("DELETE FROM episodes")
    _insert(connection, "episodes", episodes.drop("announced_run", "seen_until"))


def _add_clusters(connection: sqlite3.Connection, number: int | None, run: Run) -> None:
    for one in run.clusters:
        announced_run = number if one.cluster in run.announces_clusters else one.announced_run
        row = one._replace(run=one.run or number, announced_run=announced_run)
        connection.execute("INSERT OR REPLACE INTO clusters VALUES (?,?,?,?,?,?,?,?,?)", row)


def _insert(connection: sqlite3.Connection, table: str, rows: pl.DataFrame) -> None:
    names = ", ".join(f'"{name}"' for name in rows.columns)
    places = ", ".join("?" * rows.width)
    connection.executemany(f"INSERT INTO {table} ({names}) VALUES ({places})", rows.iter_rows())
