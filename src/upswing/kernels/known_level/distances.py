"""How far each observation is from raising an alarm, under a rule with a window."""

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.assessment import Goal, distance_to_alarm
from upswing.kernels.compiling import compiled
from upswing.kernels.known_level.stepwise import FIRST_AGE, age_sums


@compiled
def distances_to_alarm(
    state: Floats, table: Floats, first: Floats, second: Floats, start: int, goal: Goal
) -> Floats:
    """From position `start` on: the change in the first feature that reaches the threshold."""
    sums, points = state[FIRST_AGE:].reshape(-1), state.shape[1]
    distances = np.empty(first.size)
    for step in range(first.size):
        age_sums(state.reshape(-1), points, sums.size, table, first[step], second[step], 0.0)
        cells = min(sums.size, (start + step + 1) * points)
        distances[step] = distance_to_alarm(sums, table[0], cells, goal)
    return distances
