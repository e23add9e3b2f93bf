import re
import shlex

import polars as pl
import pytest

from upswing.api.demo_data import simulate_regions


def test_the_demo_finds_its_waves_and_says_that_they_are_simulated(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, error = command("demo")
    assert (status, error) == (0, "")
    assert "simulated" in out.splitlines()[0] and "series are rising" in out
    page = (tmp_path / "upswing-demo/report.html").read_text(encoding="utf-8")
    assert "<b>simulated data</b>" in page
    waves = [onset for onsets in simulate_regions(0)[1].values() for onset in onsets]
    delays = dict(re.findall(r"<td>(\d{4}-\d\d-\d\d)<td>.*Alarm after (\d+) days", page))
    assert sorted(delays) == sorted(map(str, waves))
    assert max(map(int, delays.values())) <= 14
    for note in ("No report", "Catch-up", "No row", "Outlier"):
        assert f"<b>{note}</b>" in page

    with_map = (tmp_path / "upswing-demo/map.html").read_text(encoding="utf-8")
    assert "<b>simulated data</b>" in with_map and '<article id="cluster-' in with_map
    status, again, _ = command(*shlex.split(re.search("upswing (.* --places .*)", out)[1]))
    assert status == 0 and re.search(r"luster \d+ in \w+", out)[0] in again

    suggested = shlex.split(re.search("yourself: upswing (.*)", out)[1])
    status, again, _ = command(*suggested)
    assert status == 0 and again.strip() and again.strip() in out

    as_complete, corrected = re.findall(r"  (?:Taken as complete|With --reported): +(.*)", out)
    assert as_complete.startswith(("None of", "1 of")) and corrected.startswith("2 of 4 series are")
    status, again, _ = command(*shlex.split(re.search("The command: upswing (.*)", out)[1]))
    assert status == 0 and again.startswith(corrected)
    assert "Still expected" in (tmp_path / "upswing-demo/late_reports.html").read_text("utf-8")


def test_the_seed_decides_the_data(command, tmp_path):
    assert command("demo", "--out", tmp_path / "a" / "b", "--seed", 7)[0] == 0
    written = pl.read_csv(tmp_path / "a/b/simulated.csv", try_parse_dates=True)
    assert written.equals(simulate_regions(7)[0])
    assert not written.equals(simulate_regions(8)[0])


@pytest.mark.parametrize(
    "options, message",
    [(["--out", "taken"], "Cannot make the folder taken"), (["--seed=-1"], "--seed is -1")],
)
def test_bad_options(command, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("kept")
    status, _, error = command("demo", *options)
    assert status == 2 and message in error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
