"""From verdicts to episodes: one for each event, with its onset, growth and excess."""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.kernels.compiling import compiled, inlined
from upswing.kernels.verdicts import EARLIEST, EXPECTED, LATEST, ONSET, STATISTIC, USED, WEIGHT

# The columns of a table of episodes. Times are positions, and END is NaN while one goes on.
FIELDS = (
    "alarm",
    "last_alarm",
    "end",
    "peak",
    "side",
    "onset",
    "onset_earliest",
    "onset_latest",
    "rate",
    "rate_error",
    "fitted_points",
    "fit_start",
    "excess",
)
_ALARM, _LAST_ALARM, _END, _PEAK, _SIDE, _ONSET, _EARLIEST, _LATEST = range(8)
_RATE, _RATE_ERROR, _FITTED_POINTS, _FIT_START, _EXCESS = range(8, 13)

COUNTS, LOGARITHMS, READINGS = range(3)  # how growth is fitted
_FEWEST_TO_FIT = 4


class Closing(NamedTuple):
    threshold: float
    release: float  # a statistic below this is no evidence
    patience: int  # steps without evidence that end an episode
    window: int


@compiled
def find_episodes(
    verdicts: Floats, sides: Floats, may_open: Booleans, closing: Closing
) -> tuple[Floats, Integers, Integers]:
    """The episodes, and for each step its episode (0 for none) and onset as then estimated."""
    statistic, steps = verdicts[STATISTIC], verdicts.shape[1]
    table = np.empty((steps, len(FIELDS)))
    numbers, onsets = np.zeros(steps, np.int64), np.zeros(steps, np.int64)
    count, supported, going = 0, 0, False
    for now in range(steps):
        alarm = statistic[now] >= closing.threshold
        if going:
            turned = sides[now] != table[count - 1, _SIDE]
            if statistic[now] >= closing.release and not turned:
                supported = now
            patience = closing.patience * (3 if math.isnan(statistic[now]) else 1)
            if now - supported >= patience or (alarm and turned):
                going, table[count - 1, _END] = False, now - 1
        if alarm and not going and may_open[now]:
            for column in range(len(FIELDS)):
                table[count, column] = np.nan
            table[count, _ALARM] = table[count, _PEAK] = table[count, _ONSET] = now
            table[count, _SIDE] = sides[now]
            count, supported, going = count + 1, now, True
        if not going:
            continue
        row = table[count - 1]
        if alarm:
            row[_LAST_ALARM] = now
            if statistic[now] > statistic[int(row[_PEAK])]:
                row[_PEAK] = now
            # Once the onset has left the window, later estimates could only be too late.
            if now - row[_ONSET] <= closing.window and verdicts[ONSET, now] <= row[_ALARM]:
                row[_ONSET] = verdicts[ONSET, now]
                row[_EARLIEST] = verdicts[EARLIEST, now]
                row[_LATEST] = min(verdicts[LATEST, now], row[_ALARM])
        numbers[now], onsets[now] = count, int(row[_ONSET])
    return table[:count].copy(), numbers, onsets


@inlined
def _line(ages: Floats, values: Floats, weights: Floats) -> tuple[float, float, float]:
    """Weighted least squares: the value at age 0, the slope, and the information on the slope."""
    weight = centre = mean = spread = product = 0.0
    for at in range(ages.size):
        weight += weights[at]
        centre += weights[at] * ages[at]
        mean += weights[at] * values[at]
    centre, mean = centre / weight, mean / weight
    for at in range(ages.size):
        spread += weights[at] * (ages[at] - centre) ** 2
        product += weights[at] * (ages[at] - centre) * (values[at] - mean)
    return mean - product / spread * centre, product / spread, spread


@inlined
def _fit_counts(ages: Floats, counts: Floats, exposure: Floats, row: Floats) -> None:
    """Regression of the log rate on age, with variance = mean + κ mean²."""
    size = ages.size
    working, weights, means = np.empty(size), np.empty(size), np.empty(size)
    for at in range(size):
        counts[at] += 0.5 / size  # keeps the rate finite when all cases fall on one step
        means[at] = counts[at] + 0.5
    start = rate = information = excess = 0.0
    for _ in range(25):
        for at in range(size):
            working[at] = math.log(means[at] / exposure[at]) + min(counts[at] / means[at] - 1, 2.0)
            weights[at] = means[at] / (1 + excess * means[at])
        earlier = rate
        start, rate, information = _line(ages, working, weights)
        beyond = scale = 0.0
        for at in range(size):
            means[at] = mean = exposure[at] * math.exp(max(start + rate * ages[at], -200.0))
            trust = (1 + excess * mean) ** -2
            beyond += trust * ((counts[at] - mean) ** 2 * size / (size - 2) - mean)
            scale += trust * mean**2
        moved, excess = excess, max(beyond / scale, 0.0)
        if abs(rate - earlier) < 1e-6 and abs(excess - moved) <= 0.01 * excess:
            break
    row[_RATE], row[_RATE_ERROR], row[_FIT_START] = rate, information**-0.5, math.exp(start)


@inlined
def _fit_line(ages: Floats, values: Floats, row: Floats) -> None:
    """Least squares, with the standard error widened for autocorrelation."""
    start, slope, information = _line(ages, values, np.ones(ages.size))
    squares = products = previous = 0.0
    for at in range(ages.size):
        residual = values[at] - start - slope * ages[at]
        squares, products = squares + residual**2, products + residual * previous
        previous = residual
    correlation = min(max(products / (squares + 1e-300), 0.0), 0.9)
    variance = squares / (ages.size - 2) / information * (1 + correlation) / (1 - correlation)
    row[_RATE], row[_RATE_ERROR], row[_FIT_START] = slope, math.sqrt(variance), start


@compiled
def measure_episodes(table: Floats, verdicts: Floats, scale: int, level_moves: bool) -> None:
    """Fill in each episode's growth, from its onset to its strongest evidence, and its excess.

    Where the baseline follows the data, the excess is over the level at the onset.
    """
    used, weight, expected = verdicts[USED], verdicts[WEIGHT], verdicts[EXPECTED]
    ages, values, weights = np.empty(used.size), np.empty(used.size), np.empty(used.size)
    for row in table:
        onset, size = int(row[_ONSET]), 0
        for at in range(int(row[_PEAK]), -1, -1):
            if at < onset and size >= _FEWEST_TO_FIT:
                break
            if not math.isnan(used[at]) and weight[at] > 0:
                ages[size], weights[size] = at - onset, weight[at]
                values[size] = math.log(used[at]) if scale == LOGARITHMS else used[at]
                size += 1
        row[_FITTED_POINTS] = size
        if size > 2 and scale == COUNTS:
            _fit_counts(ages[:size], values[:size], weights[:size], row)
        elif size > 2:
            _fit_line(ages[:size], values[:size], row)
            if scale == LOGARITHMS:
                row[_FIT_START] = math.exp(row[_FIT_START])
        level, row[_EXCESS] = np.nan, 0.0
        for at in range(onset, used.size if math.isnan(row[_END]) else int(row[_END]) + 1):
            if math.isnan(level) or not level_moves:
                level = expected[at] / weight[at]
            if not math.isnan(level + used[at]):
                row[_EXCESS] += used[at] - level * weight[at]
