"""Simulated inputs for the tests of what people see."""

import warnings

import numpy as np
import polars as pl

import upswing as up
from upswing.common.errors import UpswingWarning

DAYS = np.datetime64("2024-01-01") + np.arange(150)  # to 2024-05-29
AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(2)>',
    "$x$ and $\\frac{$",
    "[bold red]Rich[/] :smile:",
    "{{ 7 * 7 }} &amp;",
    "東京都",
    "Київ",
    "Île-de-France",
    "\x1b[2Jwiped\nline",
]
# As a reader should see them.
SHOWN_NAMES = [*AWKWARD_NAMES[:-1], "\\x1b[2Jwiped\\nline"]


def counts(seed, level, onset=10_000, doubling=7, peak=10_000):
    days = np.arange(DAYS.size)
    doublings = (np.minimum(days, peak) - onset - (days - peak).clip(0)).clip(0) / doubling
    return np.random.default_rng(seed).poisson(level * 2**doublings)


def monitor(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UpswingWarning)
        return up.monitor(data, jobs=1, **options)


def watch(series, **options):
    tables = [
        pl.DataFrame({"date": DAYS[: len(values)], "place": name, "cases": values})
        for name, values in series.items()
    ]
    return monitor(pl.concat(tables), by=["place"], **options)
