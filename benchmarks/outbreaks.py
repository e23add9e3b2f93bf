"""The default settings on weekly waves, on new outbreaks and on labelled outbreaks.

    python benchmarks/outbreaks.py [weekly] [new] [labelled]

The first two run the scoring scripts of ../shared. The last needs R with its package surveillance.
Its data and their outbreak labels are the Robert Koch-Institut's.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import upswing as up

SHARED = Path(__file__).resolve().parents[2] / "shared"
UNSCORED_WEEKS = 11  # at the start of a series, which EARS C3 needs as its baseline


def weekly():
    subprocess.run([sys.executable, "-B", SHARED / "weeklybench/score.py", "--rivals"], check=True)


def new():
    subprocess.run([sys.executable, "-B", SHARED / "outbreakbench/score.py"], check=True)


def delays(table, alarm):
    """For each series' outbreak, the weeks to its first alarm; null where it has none."""
    outbreaks = table.filter(pl.col("outbreak") > 0).group_by("series", maintain_order=True)
    return outbreaks.agg(delay=pl.int_range(pl.len()).filter(alarm).min())["delay"]


def labelled():
    file = SHARED / "outbreakbench/rki_labelled.csv"
    with tempfile.TemporaryDirectory() as scratch:
        scored = Path(scratch, "ears.csv")
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), file, scored], check=True)
        table = pl.read_csv(scored, try_parse_dates=True)
    with warnings.catch_warnings(action="ignore", category=up.UpswingWarning):
        ours = up.monitor(file, by="series", value="count").table
    table = table.join(
        ours.select("series", "date", "score"), ["series", "date"], maintain_order="left"
    )
    table = table.filter(pl.int_range(pl.len()).over("series") >= UNSCORED_WEEKS)
    unlabelled = table.filter(outbreak=0)
    scores = np.sort(unlabelled["score"].fill_null(-np.inf).to_numpy())

    print(
        "| Rival | Unlabelled weeks in alarm | Found by it | By upswing | Its delay | upswing's |"
    )
    print("|---" * 6 + "|")
    for method in ("C1", "C2", "C3"):
        weeks = unlabelled[method].sum()
        theirs, own = (
            delays(table, pl.col(method) > 0),
            delays(table, pl.col("score") > scores[-weeks - 1]),
        )
        both = theirs.is_not_null() & own.is_not_null()
        found = (f"{each.count()} of {len(each)}" for each in (theirs, own))
        late = (f"{each.filter(both).mean():.2f}" for each in (theirs, own))
        print("| " + " | ".join([f"`earsC` {method}", str(weeks), *found, *late]) + " |")
    as_run = delays(table, pl.col("score") >= 0)
    print(f"As run: {(scores >= 0).sum()} unlabelled weeks, and {as_run.count()} outbreaks found.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (weekly, new, labelled)}
    for name in sys.argv[1:] or parts:
        parts[name]()
