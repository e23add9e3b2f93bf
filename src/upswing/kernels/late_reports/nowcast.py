"""What each incomplete count will come to: the count so far, weighed against earlier steps."""

import math

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import compiled, inlined

_CYCLES_FOR_PATTERN, _CASES_FOR_EVEN_PATTERN = 4, 10.0
_NEARLY_COMPLETE = 0.7  # steps from this share on show how far a step strays from its forecast
_FADING = 0.97  # for each step, of those errors
_ASSUMED_ERROR, _LEAST_ERROR, _LARGEST_ERROR = 0.1, 0.01, 2.0  # squared and relative
_CASES_TO_SHOW_ERROR = 10.0  # in fewer, chance hides it
_CAUTION = 2.0  # times that variance, since the steps before a young one are estimates themselves


@compiled
def nowcast_with_variance(
    counts: Floats, completeness: Floats, completeness_variance: Floats, cycle: int
) -> tuple[Floats, Floats]:
    """Missing counts stay missing."""
    nowcast, variance = counts.copy(), np.zeros(counts.size)
    errors, weight = _ASSUMED_ERROR, 1.0
    for step in range(counts.size):
        count, share = counts[step], completeness[step]
        if math.isnan(count):
            continue
        forecast = _forecast(nowcast, step, cycle)
        if math.isnan(forecast):
            forecast = max(count, 0.5) / max(share, 0.5)
        if share != 1 or completeness_variance[step] > 0:
            spread = forecast + _CAUTION * max(errors / weight, _LEAST_ERROR) * forecast**2
            total = forecast
            for _ in range(2):  # the noise in the count so far depends on the total
                noise = total * share * abs(1 - share) + completeness_variance[step] * total**2
                gain = share * spread / (share**2 * spread + noise + 1e-9)
                total = max(forecast + gain * (count - share * forecast), 0.0)
            nowcast[step] = max(total, count) if share <= 1 else total
            variance[step] = spread * (1 - gain * share)
        if share >= _NEARLY_COMPLETE:
            trust = (forecast / (forecast + _CASES_TO_SHOW_ERROR)) ** 2
            error = ((nowcast[step] - forecast) ** 2 - forecast) / forecast**2
            errors = _FADING * errors + trust * min(error, _LARGEST_ERROR)
            weight = _FADING * weight + trust
    return nowcast, variance


@inlined
def _forecast(totals: Floats, step: int, cycle: int) -> float:
    """The mean of the last cycle, or two steps, times the usual weight of this step's weekday."""
    length = max(cycle, 2)
    level = _mean(totals, step - length, step) + 0.5 / length
    own = usual = _CASES_FOR_EVEN_PATTERN
    if cycle > 1:
        for earlier in range(step - _CYCLES_FOR_PATTERN * cycle, step, cycle):
            if earlier >= cycle and not math.isnan(totals[earlier]):
                before = _mean(totals, earlier - cycle, earlier)
                if not math.isnan(before):
                    own, usual = own + max(totals[earlier], 0.0), usual + before
    return level * own / usual


@inlined
def _mean(totals: Floats, begin: int, end: int) -> float:
    """NaN where all are missing."""
    total = count = 0.0
    for step in range(max(begin, 0), end):
        if not math.isnan(totals[step]):
            total, count = total + max(totals[step], 0.0), count + 1
    return total / count
