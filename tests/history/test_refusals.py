"""What a history refuses, always with the file untouched."""

import shutil
import sqlite3
from contextlib import closing

import polars as pl
import pytest

from tests.history.scenes import day, days, query, regions, run
from upswing import UpswingError

FIRST = {"smooth": 2, "exclude": "2024-01-10"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("original") / "history.db"
    run(days(regions(), 0, 139), state=path, **FIRST)
    return path


@pytest.fixture
def begun(original, state):
    return shutil.copy(original, state)


def refusal(state, data=None, **options):
    def files():
        return {path.name: path.read_bytes() for path in state.parent.iterdir()}

    before = files()
    with pytest.raises(UpswingError) as caught:
        run(regions() if data is None else data, state=state, **FIRST | options)
    assert files() == before
    return str(caught.value)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"smooth": None}, "--smooth 2, and this run has no --smooth"),
        ({"model": "gaussian"}, "--model counts, and this run has --model gaussian"),
        ({"false_alarms": "1 per year"}, "--false-alarms '1 per year'"),
        ({"exclude": ["2024-01-10", "2024-02-01"]}, "--exclude 2024-02-01"),
        ({"cumulative": True}, "no --cumulative, and this run has --cumulative"),
        ({"value": "deaths"}, "--value cases, and this run has --value deaths"),
        ({"by": ["region", "deaths"]}, "--by deaths"),
        ({"where": "region=East"}, "--where region=East"),
        ({"every": "week"}, "--every week"),
        ({"population": 1000}, "--population 1000"),
        ({"direction": "both", "window": 9}, "--direction both; with no --window"),
    ],
)
def test_settings_that_alter_the_past(begun, change, words):
    assert words in refusal(begun, regions().with_columns(deaths=1), **change)


@pytest.mark.parametrize(
    "change",
    [
        {"model": "counts", "date": "Date", "value": "cases", "false_alarms": "2 per year"},
        {"start": day(100), "end": day(145), "jobs": 2, "encoding": "utf-8", "by": None},
        {"exclude": ["2024-01-10", day(141)]},
    ],
)
def test_settings_that_do_not(begun, change):
    assert run(regions(), state=begun, **FIRST | change)[1].since == str(day(139))


def test_an_exclusion_is_kept_once_its_date_has_passed(begun):
    run(regions(), state=begun, **FIRST | {"exclude": ["2024-01-10", day(141)]})
    assert f"--exclude {day(141)}" in refusal(begun)


def test_bad_input_changes_nothing(begun):
    assert "'many'" in refusal(begun, regions().with_columns(cases=pl.lit("many")))


def test_a_failed_first_run_leaves_no_file(state):
    assert "'regoin'" in refusal(state, by="regoin")


@pytest.mark.parametrize("text", [b"date,cases\n2024-01-01,3\n", b"x", bytes(4096)])
def test_another_kind_of_file(state, text):
    state.write_bytes(text)
    assert "is not a history" in refusal(state)


def test_another_programs_database_with_a_log_to_replay(state, tmp_path_factory):
    live = tmp_path_factory.mktemp("live") / "theirs.db"
    with closing(sqlite3.connect(live, isolation_level=None)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("CREATE TABLE runs (name)")
        shutil.copy(live, state)
        shutil.copy(f"{live}-wal", f"{state}-wal")
    assert "another program's database" in refusal(state)


def test_a_newer_version(begun):
    query(begun, "PRAGMA user_version = 99")
    assert "newer version" in refusal(begun)


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TABLE revisions",
        "DELETE FROM runs",
        "DELETE FROM records",
        "DELETE FROM alarms",
        "UPDATE records SET parquet = 'text'",
        "UPDATE runs SET settings = '{}'",
        "UPDATE episodes SET alarm = '2020-01-01'",
    ],
)
def test_a_history_edited_by_hand(begun, statement):
    query(begun, statement)
    assert "damaged" in refusal(begun)


def test_damaged_bytes(begun):
    whole = begun.read_bytes()
    values = whole.index(b"PAR1") + 200
    damages = [whole[:length] for length in (50, 100, 5000, len(whole) - 4096)]
    damages.append(whole[:values] + bytes([whole[values] ^ 1]) + whole[values + 1 :])
    damages.append(whole.replace(b"CREATE TABLE runs", b"CREATE \xff\xfeBLE runs"))
    for page in range(4096, len(whole), 4096):
        damages.append(whole[:page] + b"\xff" * 4096 + whole[page + 4096 :])
    for damage in damages:
        begun.write_bytes(damage)
        assert "damaged" in refusal(begun)


def test_a_users_own_view_and_index_do_no_harm(begun):
    query(begun, "CREATE INDEX by_series ON alarms (series)")
    query(begun, "CREATE VIEW open AS SELECT * FROM episodes WHERE end IS NULL")
    run(regions(), state=begun, **FIRST)
    assert query(begun, "SELECT series FROM open") == [("South",)]
