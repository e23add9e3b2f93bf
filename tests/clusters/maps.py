"""A simulated map of 36 places on a square, and the ways in which the tests run it."""

import datetime

import numpy as np
import polars as pl

from tests.history import scenes

SIDE = 6
NAMES = [f"{row}{column}" for row in "ABCDEF" for column in range(SIDE)]
CORNER, FAR_CORNER = ["A0", "A1", "B0", "B1"], ["E4", "E5", "F4", "F5"]


def date(step, step_days=7):
    return datetime.date(2018, 1, 1) + datetime.timedelta(days=int(step) * step_days)


def write_places(path):
    """The square lies across the date line, and is a little uneven so that no distances tie."""
    rows, columns = np.divmod(np.arange(SIDE**2), SIDE)
    north, east = np.array([rows, columns]) + np.random.default_rng(0).normal(0, 0.05, (2, SIDE**2))
    frame = {"region": NAMES, "latitude": north, "longitude": (east + 359.5) % 360 - 180}
    pl.DataFrame(frame).write_csv(path)
    return path


def means(steps, level=5.0):
    return np.full((steps, len(NAMES)), level)


def multiply(means, places, first, last, factor):
    means[first : last + 1, [NAMES.index(place) for place in places]] *= factor
    return means


def counts(means, step_days=7, seed=1):
    cases = np.random.default_rng(seed).poisson(means)
    dates = [date(step, step_days) for step in range(len(means))]
    wide = pl.DataFrame(cases, NAMES, orient="row").with_columns(date=pl.Series(dates))
    return wide.unpivot(index="date", variable_name="region", value_name="cases")


def until(frame, step, step_days=7):
    return frame.filter(pl.col("date") <= date(step, step_days))


def run(frame, places, **options):
    return scenes.run(frame, **{"value": "cases", "places": places} | options)


def zones(frame, places, **options):
    return run(frame, places, **options)[0].clusters
