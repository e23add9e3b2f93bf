"""The seasonal baseline beside R's farringtonFlexible and glrnb, on simulated weekly counts.

    python benchmarks/seasonal.py [FOLDER]

Needs Rscript with the package surveillance (Debian: r-cran-surveillance), which takes a quarter
of an hour. R's scores are kept in FOLDER, if one is given, and used again.

The scenarios follow Noufaily et al., Statistics in Medicine 32 (2013), as a later thesis
tabulates them. Each method's score is cut so that the same share of series without an outbreak
has an alarm in the 49 tested weeks.
"""

import subprocess
import sys
import tempfile
import zlib
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import upswing as up

# level, trend, two seasonal coefficients, dispersion
SCENARIOS = [
    (0.1, 0.0025, 0.6, 0.6, 1.5),
    (-2, 0.005, 0.1, 0.3, 2),
    (1.5, 0.003, 0.2, -0.4, 1),
    (0.5, 0.002, 0.5, 0.5, 5),
    (2.5, 0.001, 1, 0.1, 3),
    (3.75, 0.001, 0.1, -0.1, 1.1),
    (5, 0.0001, 0.05, 0.01, 1.2),
]
WEEKS, TESTED = 624, 49
RATES, SPIKES = (0.05, 0.1, 0.2), (2, 5, 8)
KINDS = [("none", 0)] * 6 + [("growth", r) for r in RATES] * 3 + [("spike", k) for k in SPIKES]


def add_spike(random, counts, start, cases):
    """Gives the spike's last week."""
    weeks = start + np.floor(random.lognormal(0, 0.5, random.poisson(cases))).astype(int)
    np.add.at(counts, weeks[weeks < WEEKS], 1)
    return weeks.max(initial=start)


def simulate(random):
    weeks, rows, labels = np.arange(WEEKS), [], []
    for scenario, trending, harmonics, (kind, size) in product(SCENARIOS, (0, 1), (0, 1, 2), KINDS):
        level, trend, cosine, sine, dispersion = scenario
        angles = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), weeks) / 52
        season = (cosine * np.cos(angles) + sine * np.sin(angles)).sum(axis=0)
        means = np.exp(level + trending * trend * weeks + season)
        deviations = np.sqrt(dispersion * means)
        start, last = WEEKS - TESTED + random.integers(20), WEEKS - 1
        if kind == "growth":
            means = means * np.exp(size * (weeks - start).clip(0))
        if dispersion > 1:
            means = random.gamma(means / (dispersion - 1), dispersion - 1)
        counts = random.poisson(means)
        for past in random.integers(312, 570, 4):
            add_spike(random, counts, past, random.integers(1, 11) * deviations[past])
        if kind == "spike":
            last = add_spike(random, counts, start, size * deviations[start])
        rows.append(counts)
        labels.append((kind, float(size), start - (WEEKS - TESTED), last - (WEEKS - TESTED)))
    return np.array(rows), pl.DataFrame(labels, ["kind", "size", "start", "last"], orient="row")


def scores_from_r(counts, folder):
    given, scored = folder / "counts.csv", folder / f"scores-{zlib.crc32(counts.tobytes())}.csv"
    if not scored.exists():
        np.savetxt(given, counts, fmt="%d", delimiter=",")
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), given, scored], check=True)
    scores = np.loadtxt(scored, delimiter=",")
    return {"`farringtonFlexible`": scores[:, :TESTED], "`glrnb`": scores[:, TESTED:]}


def scores_from_upswing(counts):
    frame = pl.DataFrame(
        {
            "series": np.repeat(np.arange(len(counts)), WEEKS),
            "date": np.tile(np.datetime64("2010-01-04") + 7 * np.arange(WEEKS), len(counts)),
            "count": counts.ravel(),
        }
    )
    table = up.monitor(frame, by="series", baseline="seasonal").table
    ordered = table.sort(pl.col("series").cast(int), "date")
    return ordered["score"].to_numpy().reshape(-1, WEEKS)[:, -TESTED:]


def outcomes(scores, labels, share):
    """For each series: weeks to its first alarm, or to the end, and whether there was one."""
    scores, weeks = np.nan_to_num(scores, nan=-np.inf), np.arange(TESTED)
    starts, lasts = labels["start"].to_numpy(), labels["last"].to_numpy()
    alarms = scores > np.quantile(scores[labels["kind"] == "none"].max(axis=1), 1 - share)
    alarms &= (weeks >= starts[:, None]) & (weeks <= lasts[:, None])
    found = alarms.any(axis=1)
    return labels.with_columns(
        delay=np.where(found, alarms.argmax(axis=1), TESTED) - starts, found=found
    )


def figures(theirs, ours):
    growing = theirs.with_columns(later=theirs["delay"] - ours["delay"]).filter(kind="growth")
    for rate in RATES:
        yield f"{growing.filter(size=rate)['delay'].mean():.1f}"
    later = growing["later"]
    yield f"{later.mean():.2f} ± {later.std() / len(later) ** 0.5:.2f}" if later.abs().sum() else ""
    for size in SPIKES:
        yield f"{theirs.filter(kind='spike', size=size)['found'].mean():.0%}"


def main(folder):
    counts, labels = simulate(np.random.default_rng(2013))
    methods = {"upswing": scores_from_upswing(counts), **scores_from_r(counts, folder)}
    quiet = (methods["upswing"][labels["kind"] == "none"] >= 0).any(axis=1).mean()
    print(f"As run, upswing alarms on {quiet:.0%} of the series without an outbreak.")
    for name, scores in methods.items():
        print(f"{name} gave no score for {np.isnan(scores).all(axis=1).sum()} series.")
    titles = ["False alarm", "Method", *(f"Delay, r = {r}" for r in RATES), "Later than upswing"]
    titles += [f"Spikes found, k = {k}" for k in SPIKES]
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    for share, (name, scores) in product((0.37, 0.1), methods.items()):
        pair = (outcomes(each, labels, share) for each in (scores, methods["upswing"]))
        print(f"| {share:.0%} | {name} | " + " | ".join(figures(*pair)) + " |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
