"""Many streams through the stepwise kernel in one call."""

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import compiled
from upswing.kernels.known_level.stepwise import advance_many


@compiled
def advance_streams(
    states: Floats,
    tables: Floats,
    first: Floats,
    second: Floats,
    time: int,
    pooling: bool,
    reduction: int,
    drift: float,
) -> Floats:
    """The statistics of `advance_many` for paths × time, with one state for each path."""
    statistics = np.empty(first.shape)
    for path in range(first.shape[0]):
        statistics[path] = advance_many(
            states[path], tables, first[path], second[path], time, pooling, reduction, drift
        )[0]
    return statistics
