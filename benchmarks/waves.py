"""How early the default settings find real COVID-19 waves, by the rules of ../shared/wavebench.

    python benchmarks/waves.py [--rivals]

The first three panels are that benchmark's. The others are made here from ../shared/data.
Data: The New York Times, AGES and Johns Hopkins University CSSE.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import upswing as up

SHARED = Path(__file__).resolve().parents[2] / "shared"
sys.dont_write_bytecode = True
sys.path.insert(0, str(SHARED / "wavebench"))

import score  # noqa: E402
from rivals import RIVALS  # noqa: E402


def from_totals(totals, least):
    series = {name: each.dropna().asfreq("D").ffill() for name, each in totals.items()}
    return {name: each.diff().iloc[1:] for name, each in series.items() if each.max() >= least}


def panels():
    known = {}
    for name in ("us_states", "us_counties", "austria"):
        known[name] = score.read_panel(SHARED / f"wavebench/panels/{name}.csv.gz")
        yield name, known[name]
    world = pd.read_csv(SHARED / "data/jhu_confirmed_global.csv").iloc[:, 4:].T
    world.index = pd.to_datetime(world.index, format="%m/%d/%y")
    yield "countries", from_totals(world.rename(columns=str), 20_000)
    states = pd.read_csv(SHARED / "data/nyt_us_states.csv", parse_dates=["date"])
    yield (
        "state deaths",
        from_totals(states.pivot(index="date", columns="state", values="deaths"), 2000),
    )
    counties = pd.read_parquet(SHARED / "data/nyt_us_counties.parquet")
    counties["name"] = counties["county"].astype(str) + ", " + counties["state"].astype(str)
    counties = counties[
        ~counties["name"].isin(known["us_counties"]) & (counties["county"] != "Unknown")
    ]
    totals = counties.assign(date=pd.to_datetime(counties["date"]))
    totals = totals.pivot(index="date", columns="name", values="cases").iloc[:, ::5]
    yield "other counties", from_totals(totals, 2000)


def run(panel):
    frame = pd.concat(panel, names=["series", "date"]).rename("count").reset_index()
    with warnings.catch_warnings(action="ignore", category=up.UpswingWarning):
        table = up.monitor(frame, by="series").table
    parts = table.partition_by("series", as_dict=True)
    return {name: parts[name,]["score"].to_numpy() for name in panel}


def main(with_rivals):
    delays, as_run = {}, {}
    for title, panel in panels():
        labels = {name: score.label(each.to_numpy(float)) for name, each in panel.items()}
        methods = {"upswing": run(panel)}
        for method, rival in RIVALS.items() if with_rivals else ():
            methods[method] = {name: rival(s.fillna(0).clip(lower=0)) for name, s in panel.items()}
        for method, scores in methods.items():
            cuts = (score.at_rate(scores, labels, rate) for rate in score.RATES)
            delays.setdefault(method, []).append([score.figures(c, labels).delay for c in cuts])
        alarms = {name: scores >= 0 for name, scores in methods["upswing"].items()}
        as_run[f"{title} ({len(panel)})"] = score.figures(alarms, labels)
    titles = list(as_run)
    print("| Method | " + " | ".join([*titles[:3], "Geometric mean", *titles[3:]]) + " |")
    print("|---" * (len(titles) + 2) + "|")
    for method, pairs in delays.items():
        pairs.insert(3, np.exp(np.log(pairs[:3]).mean(axis=0)))
        print(f"| {method} | " + " | ".join(f"{a:.1f} / {b:.1f}" for a, b in pairs) + " |")
    for title, figures in as_run.items():
        print(f"as run, {title:22} {figures}")


if __name__ == "__main__":
    main("--rivals" in sys.argv)
