"""Each episode's onset, growth and excess, fitted with the data that followed its alarm."""

import math

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import allocating, compiled, inlined
from upswing.kernels.episodes import (
    ALARM,
    EARLIEST,
    EXCESS,
    FIT_START,
    FITTED_POINTS,
    LAST_ALARM,
    LATEST,
    PEAK,
    RATE,
    RATE_ERROR,
    SIDE,
    START,
)
from upswing.kernels.verdicts import EXPECTED, USED, WEIGHT

COUNTS, LOGARITHMS, READINGS = range(3)  # the scale on which growth is a straight line
_FEWEST_TO_FIT = 4
_PLAUSIBLE = 5.0  # twice the log ratio within which an onset lies in the range
_TYPICAL_NOISE = 0.1  # squared relative noise of counts, for evening out their variance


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


@allocating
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
    row[RATE], row[RATE_ERROR], row[FIT_START] = rate, information**-0.5, math.exp(start)


@allocating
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
    row[RATE], row[RATE_ERROR], row[FIT_START] = slope, math.sqrt(variance), start


@inlined
def _straightened(value: float, scale: int) -> float:
    if scale == COUNTS:
        return math.asinh(math.sqrt(_TYPICAL_NOISE * (value + 0.375)))
    return math.log(value) if scale == LOGARITHMS else value


@inlined
def _unexplained(times: Floats, values: Floats, weights: Floats, onset: int, side: float) -> float:
    """The residual sum of squares of a level that turns into a ramp at `onset`, or that jumps."""
    weight = mean = squares = after = after_value = age = age_value = age_square = 0.0
    for at in range(times.size):
        own, value, since = weights[at], values[at] - values[0], times[at] - onset + 1
        weight, mean, squares = weight + own, mean + own * value, squares + own * value**2
        if since > 0:
            after, after_value = after + own, after_value + own * value
            age, age_value = age + own * since, age_value + own * since * value
            age_square += own * since**2
    ramp = max(side * (age_value - age * mean / weight), 0.0) ** 2 / (age_square - age**2 / weight)
    jump = max(side * (after_value - after * mean / weight), 0.0) ** 2 / (after - after**2 / weight)
    return float(max(squares - mean**2 / weight - max(ramp, jump), 1e-12 * squares))


@inlined
def _fit_onset(times: Floats, values: Floats, weights: Floats, row: Floats) -> None:
    """The best onset by least squares, and those nearly as good, allowing for autocorrelation."""
    row[EARLIEST] = row[LATEST] = row[START]
    if times.size < 2 * _FEWEST_TO_FIT or times[-1] < row[ALARM]:
        return
    first, end, least = int(times[2]) + 1, int(row[ALARM]) + 1, np.inf
    for onset in range(first, end):
        squares = _unexplained(times, values, weights, onset, row[SIDE])
        if squares <= least:
            least, row[START] = squares, onset
    changes = pairs = 0.0
    for at in range(1, times.size):
        if times[at] >= row[START]:
            break
        changes += (values[at] - values[at - 1]) ** 2 / (1 / weights[at] + 1 / weights[at - 1])
        pairs += 1
    variance = least / (times.size - 3)
    memory = min(max(2 * variance * pairs / (changes + 1e-300) - 1, 1.0), times.size / 4)
    row[EARLIEST] = row[LATEST] = row[START]
    for onset in range(first, end):
        loss = _unexplained(times, values, weights, onset, row[SIDE]) - least
        if loss <= _PLAUSIBLE * variance * memory:
            row[EARLIEST], row[LATEST] = min(row[EARLIEST], onset), max(row[LATEST], onset)


@inlined
def _residuals(
    verdicts: Floats, begin: int, end: int, scale: int, moving: bool, work: Floats
) -> int:
    """Fill three rows with times, straightened values and their weights; gives how many."""
    size, usual = 0, 0.0
    for at in range(begin, end):
        if not math.isnan(verdicts[USED, at]) and verdicts[WEIGHT, at] > 0:
            size, usual = size + 1, usual + verdicts[WEIGHT, at]
    size, usual = 0, usual / size
    for at in range(begin, end):
        weight = verdicts[WEIGHT, at] / usual
        value = _straightened(verdicts[USED, at] / weight, scale)
        if not moving:
            value -= _straightened(verdicts[EXPECTED, at] / weight, scale)
        if math.isfinite(value):
            work[0, size], work[1, size], work[2, size] = at, value, min(weight, 1.0)
            size += 1
    return size


@inlined
def _excess(verdicts: Floats, onset: int, last: int, before: int, moving: bool) -> float:
    """Where the baseline follows the data, over the level of the steps just before the onset."""
    used = weight = excess = 0.0
    for at in range(onset - 1, -1, -1):
        if at < onset - before and weight > 0:
            break
        if not math.isnan(verdicts[USED, at]):
            used, weight = used + verdicts[USED, at], weight + verdicts[WEIGHT, at]
    for at in range(onset, last + 1):
        expected = used / weight * verdicts[WEIGHT, at] if moving else verdicts[EXPECTED, at]
        if not math.isnan(verdicts[USED, at] + expected):
            excess += verdicts[USED, at] - expected
    return excess


@inlined
def _crest(verdicts: Floats, row: Floats) -> int:
    """Where the data are furthest out, in a mean of three reports, up to the strongest evidence.

    Against a baseline that stays put, evidence goes on building after a wave has turned.
    """
    crest, furthest, count, before, earlier = int(row[PEAK]), -np.inf, 0, 0.0, 0.0
    for at in range(int(row[ALARM]), int(row[PEAK]) + 1):
        level = row[SIDE] * verdicts[USED, at] / verdicts[WEIGHT, at]
        if math.isfinite(level):
            count += 1
            if (level + before + earlier) / min(count, 3) >= furthest and (
                level >= before or count == 1
            ):
                crest, furthest = at, (level + before + earlier) / min(count, 3)
            before, earlier = level, before
    return crest


@compiled
def measure_episodes(
    table: Floats, verdicts: Floats, scale: int, moving: bool, window: int
) -> None:
    """Fill in the table. Growth runs to the peak, and excess to the last alarm."""
    work, previous = np.empty((3, verdicts.shape[1])), 0
    times, values, weights = work[0], work[1], work[2]
    for row in table:
        if not moving:
            row[PEAK] = _crest(verdicts, row)
        peak, reach = int(row[PEAK]), max(window, 4) + 1
        begin = max(int(row[START]) - 2 * reach, min(previous, int(row[START]) - reach), 0)
        end = min(peak, int(row[ALARM]) + reach // 2) + 1
        size = _residuals(verdicts, begin, end, scale, moving, work)
        _fit_onset(times[:size], values[:size], weights[:size], row)
        onset, size, previous = int(row[START]), 0, int(row[LAST_ALARM])
        for at in range(peak, -1, -1):
            if at < onset and size >= _FEWEST_TO_FIT:
                break
            used = verdicts[USED, at]
            if not math.isnan(used) and verdicts[WEIGHT, at] > 0:
                times[size], weights[size] = at - onset, verdicts[WEIGHT, at]
                values[size] = math.log(used) if scale == LOGARITHMS else used
                size += 1
        row[FITTED_POINTS] = size
        if size > 2 and scale == COUNTS:
            _fit_counts(times[:size], values[:size], weights[:size], row)
        elif size > 2:
            _fit_line(times[:size], values[:size], row)
            if scale == LOGARITHMS:
                row[FIT_START] = math.exp(row[FIT_START])
        row[EXCESS] = _excess(verdicts, onset, previous, reach, moving)
