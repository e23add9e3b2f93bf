"""False alarms in a total whose parts miss reports or join late, beside those of the bare sum.

python benchmarks/totals.py
"""

import warnings

import numpy as np
import polars as pl

import upswing as up

TOTALS, PARTS, DAYS = 100, 6, 730
WEEKDAYS = np.array([1.2, 1.15, 1.1, 1.05, 1.05, 0.8, 0.65])
FAULTS = ("none", "gaps", "late starts", "zeros and catch-ups", "corrections")


def simulate(fault: str) -> pl.DataFrame:
    """Flat negative binomial counts, with parts of very different sizes."""
    random, days = np.random.default_rng(0), np.arange(DAYS)
    means = random.lognormal(3, 1.5, (TOTALS * PARTS, 1)) * WEEKDAYS[days % 7]
    cases = random.negative_binomial(20, 20 / (20 + means)).astype(float)
    for place, own in enumerate(cases):
        if fault == "late starts" and place % PARTS:
            own[: random.integers(DAYS)] = np.nan
        for first in 30 * random.choice(np.arange(1, DAYS // 30), 4, replace=False):
            end = first + random.integers(1, 11)
            if fault == "gaps":
                own[first:end] = np.nan
            elif fault == "zeros and catch-ups":
                own[end], own[first:end] = own[first : end + 1].sum(), 0
            elif fault == "corrections":
                own[first : first + 2] += np.array([-5, 5]) * own[first]
    places = np.arange(len(cases)).repeat(DAYS)
    dates = np.tile(np.datetime64("2022-01-03") + days, len(cases))
    columns = {"date": dates, "total": places // PARTS, "part": places, "cases": cases.ravel()}
    return pl.DataFrame(columns).drop_nans()


def main() -> None:
    warnings.simplefilter("ignore", up.UpswingWarning)
    options = {"value": "cases", "model": "counts", "direction": "both"}
    print("Episodes a year in a flat total, where 2 are allowed\n")
    print(f"{'Fault':<22}{'--totals':>14}{'Bare sum':>14}")
    for fault in FAULTS:
        table = simulate(fault)
        totals = up.monitor(table, by=["total", "part"], totals=True, **options).episodes
        totals = totals.filter(pl.col("total") != "(all)", part="(all)")
        sums = up.monitor(table.drop("part"), by="total", sum=True, **options).episodes
        years = TOTALS * DAYS / 365
        cells = (
            f"{len(one) / years:.2f} ± {len(one) ** 0.5 / years:.2f}" for one in (totals, sums)
        )
        print(f"{fault:<22}" + "".join(f"{cell:>14}" for cell in cells))


if __name__ == "__main__":
    main()
