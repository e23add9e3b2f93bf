"""How long reading takes beside `pandas.read_csv`, and how it grows with the rows.

    python benchmarks/reading.py [../shared/data/nyt_us_counties.parquet]

Each measurement is a process of its own, with imports left out of the time. The exit status is 1
if a target is missed.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COUNTIES = Path(__file__).resolve().parents[2] / "shared" / "data" / "nyt_us_counties.parquet"
ROUNDS = 5
MOST_TIMES_PANDAS = 4
MOST_GIGABYTES = 1.5


def measure(reader: str, path: str) -> None:
    """Print the seconds and the peak memory of one reading."""
    if reader == "pandas":
        from pandas import read_csv as read
    else:
        from upswing.tables.options import ReadOptions
        from upswing.tables.read import read_panel

        def read(path: str) -> object:
            options = ReadOptions(by=["county", "state"], value="cases", cumulative=True)
            return read_panel(path, options)

    began = time.perf_counter()
    read(path)
    seconds = time.perf_counter() - began
    unit = 1 if sys.platform == "darwin" else 1024
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9]))


def write_copies(source: str, folder: str) -> None:
    """The file as CSV in order of date, as the Times has it, and a tenth of its series."""
    import polars as pl

    rows = pl.read_parquet(source).sort("date", "state", "county")
    rows.write_csv(Path(folder, "all.csv"))
    tenth = rows.select("county", "state").unique(maintain_order=True).gather_every(10)
    rows.join(tenth, ["county", "state"], maintain_order="left").write_csv(
        Path(folder, "tenth.csv")
    )


def child(*arguments: object) -> str:
    """Run a task apart: a process inherits the peak memory of the one that starts it."""
    command = [sys.executable, __file__, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def compare(source: Path) -> int:
    if not source.is_file():
        sys.exit(f"Needs the New York Times' county file as Parquet, which is not at {source}.")
    cases = [("pandas", "all"), ("upswing", "all"), ("upswing", "tenth")]
    with tempfile.TemporaryDirectory() as folder:
        child("--write", source, folder)
        rounds = [
            [
                json.loads(child("--measure", who, Path(folder, f"{what}.csv")))
                for who, what in cases
            ]
            for _ in range(ROUNDS)
        ]
    results = [
        (min(seconds for seconds, _ in runs), max(memory for _, memory in runs))
        for runs in zip(*rounds, strict=True)
    ]
    for (who, what), (seconds, memory) in zip(cases, results, strict=True):
        print(f"{who:8}{what:6}{seconds:6.2f} s{memory:6.2f} GB")
    (pandas, _), (whole, memory), (tenth, _) = results
    print(f"{whole / pandas:.1f} times pandas.read_csv (at most {MOST_TIMES_PANDAS})")
    print(f"{memory:.2f} GB at the peak (at most {MOST_GIGABYTES})")
    print(f"{whole / tenth:.1f} times the time for ten times the series")
    return int(whole > MOST_TIMES_PANDAS * pandas or memory > MOST_GIGABYTES)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--measure", reader, path]:
            measure(reader, path)
        case ["--write", source, folder]:
            write_copies(source, folder)
        case given:
            sys.exit(compare(Path(given[0]) if given else COUNTIES))
