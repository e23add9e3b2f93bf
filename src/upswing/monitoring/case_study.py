"""The paper's COVID-19 case study: its wave shapes, and its fractions of the population."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upswing.common.arrays import Floats
from upswing.models.grid import Grid
from upswing.models.shapes import Wave

WAVES = Wave(Grid(0.1, 5, 10), Grid(1, 20, 10), Grid(0.1, 5, 10))
WINDOW = 20
SMOOTH = 4


def trailing_mean(values: Floats, steps: int) -> Floats:
    """The mean of each value and the `steps` − 1 before it; NaN where any is missing."""
    if steps == 1 or not values.size:
        return values
    padded = np.concatenate([np.full(min(steps - 1, values.size), np.nan), values])
    return np.asarray(sliding_window_view(padded, min(steps, values.size + 1)).mean(axis=-1))


def fractions(cases: Floats, population: float | Floats, smooth: int = SMOOTH) -> Floats:
    """The trailing mean of new cases, as a share of the population.

    A Beta density has no room for 0, so a mean of 0 counts as half a case in those days. A mean
    below 0, which only a correction can give, is missing.
    """
    mean = trailing_mean(cases, smooth)
    return np.where(mean < 0, np.nan, np.where(mean == 0, 0.5 / smooth, mean)) / population
