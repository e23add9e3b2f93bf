"""When a zone's rise began, and its cases since then."""

import math

import numpy as np

from upswing.common.arrays import Integers
from upswing.kernels.clusters.evidence import MapCounts, Rises
from upswing.kernels.compiling import compiled, inlined


@compiled
def onset_and_cases(
    data: MapCounts, rises: Rises, places: Integers, first_alarm: int, now: int
) -> tuple[int, float, float]:
    """The onset at which a jump of any size fits best, among the lags up to `first_alarm`. With
    it come the cases up to `now`, and those that each place's level before it would give."""
    lags = len(rises.log_factors)
    earliest = first_alarm + 1 - lags
    oldest = max(earliest - rises.baseline, 0)
    observed, expected, without_rise = np.zeros(lags), np.zeros(lags), np.zeros(lags)
    total = 0.0
    for place in places:
        counts = weights = counts_before = weights_before = 0.0
        for at in range(oldest, now + 1):
            counts, weights = counts + data.counts[at, place], weights + data.weights[at, place]
        total += counts
        for at in range(oldest, first_alarm + 1):
            if at >= earliest:
                level = counts_before / weights_before if weights_before else counts / weights
                observed[at - earliest] += counts - counts_before
                expected[at - earliest] += level * (weights - weights_before)
                without_rise[at - earliest] += counts * (1 - weights_before / weights)
            counts_before += data.counts[at, place]
            weights_before += data.weights[at, place]
    best, best_fit = lags - 1, 0.0
    for onset in range(lags):
        cases, share = observed[onset], without_rise[onset]
        fit = _deviance(cases, share) + _deviance(total - cases, total - share)
        if cases > share and fit > best_fit:
            best, best_fit = onset, fit
    return earliest + best, observed[best], expected[best]


@inlined
def _deviance(cases: float, mean: float) -> float:
    return cases * math.log(cases / mean) if cases > 0 else 0.0
