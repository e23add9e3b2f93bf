"""The paper's COVID-19 case study: its wave shapes, and its fractions of the population."""

import numpy as np

from upswing.common.arrays import Floats
from upswing.detectors.baselines.state import trailing_mean
from upswing.models.grid import Grid
from upswing.models.shapes import Wave

WAVES = Wave(Grid(0.1, 5, 10), Grid(1, 20, 10), Grid(0.1, 5, 10))
WINDOW = 20
SMOOTH = 4


def smoothed(values: Floats, smooth: int = SMOOTH) -> Floats:
    """The mean of each value of a whole series and the `smooth` − 1 before it."""
    return trailing_mean({"earlier": np.full(smooth - 1, np.nan)}, "earlier", values)


def as_fractions(means: Floats, population: float | Floats, smooth: int = SMOOTH) -> Floats:
    """Smoothed new cases as a share of the population.

    A Beta density is 0 or infinite at 0, so a mean of 0 counts as half a case in those days. A
    mean below 0, which only a correction can give, is missing.
    """
    return np.where(means < 0, np.nan, np.where(means == 0, 0.5 / smooth, means)) / population
