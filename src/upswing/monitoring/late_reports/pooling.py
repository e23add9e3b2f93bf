"""How late reports come over all series together, for telling the user."""

import numpy as np

from upswing.monitoring.one_series.result import SeriesResult

_STEPS_FOR_SIZE = 28  # the latest ones, whose cases are a series' weight


def usual_completeness(results: list[SeriesResult]) -> tuple[float, ...]:
    """The share of the cases that has lately been in at each age, from 0 steps on."""
    shares, sizes = [], []
    for tail in (result.tail for result in results):
        if tail.delay is not None and tail.nowcast is not None:
            shares.append(tail.delay.usual)
            sizes.append(max(np.nansum(tail.nowcast.nowcast[-_STEPS_FOR_SIZE:]), 0.0))
    if not sum(sizes):
        return ()
    ages = max(map(len, shares))
    padded = [np.pad(own, (0, ages - own.size), constant_values=1.0) for own in shares]
    return tuple(np.average(padded, axis=0, weights=sizes).tolist())
