"""The statistic on normal scores, which starts afresh once a clear change has ended."""

import math
from typing import Any, NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.assessment import Assessment, Goal, distance_to_alarm, record_statistic
from upswing.kernels.compiling import compiled
from upswing.kernels.known_level.stepwise import FIRST_AGE, age_sums
from upswing.kernels.reductions import IMPOSSIBLE

RAISED_SCORE = 1.5  # a normal score during an event, against which its end is judged


class Restart(NamedTuple):
    """Once the statistic reaches `clear`, a CuSum of the scores looks for their return to 0. When
    that reaches `returned` the sums start afresh, since a spike would otherwise hold the alarm
    for a whole window."""

    clear: float
    returned: float


RETURN = np.dtype(
    [
        ("change_side", np.float64),  # 1 or −1 during a clear change, and otherwise 0
        ("return_cusum", np.float64),
    ]
)


@compiled
def assess_scores(
    scores: Floats,
    strengths: Floats,
    position: int,
    state: Floats,
    ending: Any,
    table: Floats,
    goal: Goal,
    restart: Restart,
    assessment: Assessment,
) -> None:
    """`state` is the stepwise kernel's, and `ending` a RETURN record. Alarm values are scores.

    A change moves each score by its strength times the usual amount. So a step whose forecast is
    in doubt says little either way, and its score near 0 is no evidence that all is well.
    """
    sums, points = state[FIRST_AGE:].reshape(-1), state.shape[1]
    for step, score in enumerate(scores):
        if ending.return_cusum >= restart.returned:
            ending.change_side = ending.return_cusum = 0.0
            sums.fill(IMPOSSIBLE)
        strength = strengths[step]
        first, second = (0.0, 0.0) if math.isnan(score) else (strength * score, strength**2)
        age_sums(state.reshape(-1), points, sums.size, table, first, second, 0.0)
        if math.isnan(score):
            continue
        cells = min(sums.size, (position + step + 1) * points)
        record_statistic(sums, cells, points, goal, assessment, step)
        if math.isfinite(goal.threshold):
            distance = distance_to_alarm(sums, table[0], cells, goal)
            assessment.alarm_value[step] = score + distance / strength
        if ending.change_side:
            raised = strength * RAISED_SCORE
            ratio = raised * (raised / 2 - ending.change_side * score)
            ending.return_cusum = max(ending.return_cusum + ratio, 0.0)
        elif assessment.statistic[step] >= restart.clear:
            ending.change_side = np.sign(table[0, assessment.point[step]])
