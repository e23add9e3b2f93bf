"""Simulated cases that are reported late, and the tables that a publisher makes of them."""

import warnings

import numpy as np
import polars as pl

import upswing as up
from tests.history.scenes import day

DAYS = 140
DELAYS = np.array([0.15, 0.25, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03])  # the share for each day of delay
SHARES = np.cumsum(DELAYS)


def means(level=200, rate=0.0, days=DAYS, rising_for=14):
    return level * np.exp(rate * (np.arange(days) - (days - 1 - rising_for)).clip(0))


def reports(expected, seed=0, delays=DELAYS, region="North", step=1):
    """Every report, those after the last date too. `delays` may have a row for each date."""
    added = np.random.default_rng(seed).poisson(expected[:, None] * delays)
    dates, ages = np.nonzero(added)
    return pl.DataFrame(
        {
            "date": [day(step * one) for one in dates],
            "reported": [day(step * one) for one in dates + ages],
            "region": region,
            "cases": added[dates, ages],
        }
    )


def known_on(rows, number):
    return rows.filter(pl.col("reported") <= day(number))


def totals(rows):
    """The file that is downloaded on the day of the last report."""
    return rows.group_by("date", "region").agg(pl.sum("cases")).sort("region", "date")


def versions(rows, numbers):
    return pl.concat(
        totals(known_on(rows, number)).with_columns(version=day(number)) for number in numbers
    )


def monitored(table, **options):
    """The result, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = up.monitor(table, **{"by": "region", "jobs": 1} | options)
    return result, "\n".join(str(one.message) for one in caught)


def corrected(rows, number=DAYS - 1, **options):
    return monitored(rows, reported="reported", end=day(number), **options)[0]
