"""Readings against a level, noise and autocorrelation that are learnt as they arrive.

The detector sees what the previous reading does not predict, in standard deviations.
"""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import compiled, inlined
from upswing.kernels.unknown_level import (
    DATA,
    NEWEST,
    WEIGHTS,
    Lagged,
    cells_at,
    level_free_sums,
    new_buffers,
)
from upswing.kernels.verdicts import (
    CRITICAL,
    EXPECTED,
    NOTE,
    OUTLIER,
    STATISTIC,
    Goal,
    distance_to_alarm,
    judge,
    no_verdicts,
)

_LARGEST_SQUARE = 20.0  # of a difference, in variances, when the noise is learnt
_CLEAR_CHANGE = 12.0  # a statistic from which readings say little about the autocorrelation
_HIGHEST_CORRELATION, _SHORT_MEMORY = 0.995, 0.6


class Reading(NamedTuple):
    warm_up: int  # readings before the first verdict
    memory: float  # readings over which the noise is learnt
    sensor: bool  # otherwise the level may slope, and the noise has only a short memory
    drift: float  # variance that is always allowed for
    cap: float  # the most standard deviations that a reading counts for


@inlined
def _tally(sums: Floats, first: float, second: float, weight: float, memory: float) -> None:
    fading = 1 - weight / memory
    sums[0] = fading * sums[0] + weight * first
    sums[1] = fading * sums[1] + weight * second
    sums[2] = fading * sums[2] + weight


@inlined
def _learn_noise(data: Floats, count: int, sums: Floats, settings: Reading) -> None:
    """From differences, which a change of level hardly disturbs: first ones for a sensor, and
    otherwise second ones over one step and over two, which a slope does not disturb either."""
    near, far = (data[count] - data[count - 1]) ** 2 / 2, 0.0
    if not settings.sensor:
        near = (data[count] - 2 * data[count - 1] + data[count - 2]) ** 2 / 6
        far = (data[count] - 2 * data[count - 2] + data[count - 4]) ** 2 / 6 if count >= 4 else near
    largest = _LARGEST_SQUARE * sums[0] / sums[2] if sums[2] >= 10 and sums[0] > 0 else np.inf
    _tally(sums, min(near, largest), min(far, largest), 1.0, settings.memory)


@inlined
def _noise(noise: Floats, products: Floats, span: int, settings: Reading) -> tuple[float, float]:
    """The autocorrelation ρ, and the variance of what the previous reading does not predict."""
    variance = noise[0] / noise[2] * (1 + 6 / noise[2])
    if settings.sensor:
        correlation = _correlation(products, span)
    else:  # the two tallies stand as (1 + ρ)(3 − ρ²) to (3 − ρ), which is nearly 1 + 1.3 ρ
        correlation = min(max((noise[1] / (noise[0] + 1e-300) - 1) / 1.3, 0.0), _SHORT_MEMORY)
        variance *= 3 / (3 - correlation)
    return correlation, variance * (1 + correlation)


@inlined
def _correlation(sums: Floats, span: int) -> float:
    """Raised for its bias around a local mean, and by half its standard error."""
    if sums[1] <= 0:
        return 0.0
    raw = min(max(sums[0] / sums[1], -0.9), 1.0)
    doubt = (1 + raw) / min(span, sums[2]) + 2 * max(raw, 0) / sums[2]
    return float(min(raw + doubt + 0.5 * math.sqrt((1 - raw**2) / sums[2]), _HIGHEST_CORRELATION))


@compiled
def judge_readings(values: Floats, table: Lagged, settings: Reading, goal: Goal) -> Floats:
    """Verdicts for each step. After a gap, the latest reading stands in for the previous one."""
    ages, points = table.slopes.shape[0], table.log_weights.size
    (window, work), verdicts = new_buffers(table), no_verdicts(values.size)
    span, times = window.shape[1], np.flatnonzero(~np.isnan(values))
    data, noise, products = values[times], np.zeros(3), np.zeros(3)
    oldest, correlated, changed, resolution = 0, 1, -span, np.inf
    for count in range(1, times.size):
        now = times[count]
        while times[oldest] <= now - span:
            oldest += 1
        if count >= settings.warm_up and count - oldest >= 3 and noise[0] + settings.drift > 0:
            correlation, variance = _noise(noise, products, span, settings)
            rounding = resolution**2 / 6 if settings.sensor else 0.0
            level = data[oldest:count].mean()
            scale = 1 / math.sqrt(max(variance, rounding) + settings.drift)
            window[:] = 0
            for each in range(max(oldest, 1), count + 1):
                surprise = scale * (data[each] - level - correlation * (data[each - 1] - level))
                window[DATA, now - times[each]] = min(max(surprise, -settings.cap), settings.cap)
                window[WEIGHTS, now - times[each]] = 1
            window[NEWEST, 0], kept = 1, window[DATA, 0]
            level_free_sums(table, window, False, work)
            cells = cells_at(table, now)
            judge(work[0], cells, points, goal, now, verdicts)
            verdicts[EXPECTED, now] = level
            if abs(kept) == settings.cap < scale * abs(data[count] - data[count - 1]):
                verdicts[NOTE, now] = OUTLIER
            if verdicts[STATISTIC, now] >= _CLEAR_CHANGE:
                changed = count
            if not math.isnan(goal.threshold):
                needed = kept + distance_to_alarm(work[0], work[1], cells, goal)
                needed = needed if abs(needed) <= settings.cap else needed * np.inf
                predicted = level + correlation * (data[count - 1] - level)
                verdicts[CRITICAL, now] = predicted + needed / scale
        if count >= 2:
            if data[count] != data[count - 1]:
                resolution = min(resolution, abs(data[count] - data[count - 1]))
            _learn_noise(data, count, noise, settings)
        # The newest readings are left out, since they may hold the start of a change.
        settled = count - min(ages, count // 4)
        if settings.sensor and count + 1 >= settings.warm_up and correlated <= settled:
            centre = data[max(settled - span, 0) : settled + 1].mean()
            weight = 0.002 if count - changed < span else 1.0
            for each in range(correlated, settled + 1):
                one, other = data[each] - centre, data[each - 1] - centre
                _tally(products, one * other, (one**2 + other**2) / 2, weight, settings.memory)
            correlated = settled + 1
    return verdicts
