"""From one step's sums λ(onset, θ) to what a monitor reports about that step."""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import allocating, compiled, inlined
from upswing.kernels.known_level.stepwise import (
    FIRST_AGE,
    age_sums,
    find,
    largest,
    sum_of_exponentials,
)
from upswing.kernels.reductions import IMPOSSIBLE, MAXIMUM
from upswing.kernels.simd.vectors import (
    LANES,
    LOG2_E,
    add,
    add_powers_of_two,
    load,
    multiply,
    multiply_add,
    spread,
    subtract,
    sum_of_lanes,
)

# The rows of a table of verdicts, which has one column for each step. Onsets are positions.
# CRITICAL is the observation that would just have reached the threshold. USED is the observation
# once cleaned, and WEIGHT what it is proportional to; those two alone may use later steps.
STATISTIC, ONSET, POINT, CRITICAL, EXPECTED, NOTE, USED, WEIGHT = range(8)
NO_REPORT, CATCH_UP, OUTLIER = 1, 2, 3  # the notes

_RAISED = 1.5  # a normal score during an event


class Goal(NamedTuple):
    reduction: int
    threshold: float  # NaN: leave the critical observation out
    side: float  # 1 to look for the critical observation above, −1 below


@allocating
def no_verdicts(steps: int) -> Floats:
    return np.full((WEIGHT + 1, steps), np.nan)


@inlined
def judge(sums: Floats, cells: int, points: int, goal: Goal, time: int, verdicts: Floats) -> None:
    """Record the statistic and onset of `sums`: log weight + λ, flat, by age and then θ."""
    best = largest(sums, 0, cells)
    statistic = best
    if goal.reduction != MAXIMUM:
        statistic += math.log(sum_of_exponentials(sums, 0, cells, best))
    cell = find(sums, 0, cells, best)
    verdicts[STATISTIC, time], verdicts[POINT, time] = statistic, cell % points
    verdicts[ONSET, time] = time - cell // points


@inlined
def distance_to_alarm(sums: Floats, slopes: Floats, cells: int, goal: Goal) -> float:
    """The change u in the latest observation at which sums + u × slopes reaches the threshold.

    Infinite where none does, or where every one does. The largest term alone gives the answer
    for a maximum; from there Newton's method descends on a sum, which is convex.
    """
    reach = np.inf
    for cell in range(cells):
        slope = goal.side * slopes[cell]
        if slope > 0 and goal.threshold - sums[cell] < reach * slope:
            reach = (goal.threshold - sums[cell]) / slope
    change = goal.side * reach
    if goal.reduction == MAXIMUM or not math.isfinite(change):
        return change
    for _ in range(30):
        total, gradient = _total_and_gradient(sums, slopes, cells, change, goal.threshold)
        if goal.side * gradient <= 0:
            return -goal.side * np.inf
        excess = math.log(total)
        change -= excess * total / gradient
        if excess < 1e-3:
            break
    return change


@inlined
def _total_and_gradient(
    sums: Floats, slopes: Floats, cells: int, change: float, level: float
) -> tuple[float, float]:
    totals = gradients = spread(0.0)
    whole = cells - cells % LANES
    for cell in range(0, whole, LANES):
        moved = multiply_add(load(slopes, cell), spread(change), load(sums, cell))
        term = add_powers_of_two(
            spread(0.0), (multiply(subtract(moved, spread(level)), spread(LOG2_E)),)
        )
        totals, gradients = add(totals, term), multiply_add(term, load(slopes, cell), gradients)
    total, gradient = sum_of_lanes(totals), sum_of_lanes(gradients)
    for cell in range(whole, cells):
        one = math.exp(min(sums[cell] + change * slopes[cell] - level, 600.0))
        total, gradient = total + one, gradient + one * slopes[cell]
    return total, gradient


class Restart(NamedTuple):
    """Once the statistic reaches `clear`, a CuSum of the steps' normal scores watches for their
    return to 0. When that reaches `returned` the rule starts afresh, since a spike would
    otherwise hold the alarm for a whole window."""

    clear: float
    returned: float


@compiled
def judge_known_level(
    state: Floats, table: Floats, steps: tuple[Floats, Floats, Floats], goal: Goal, restart: Restart
) -> Floats:
    """Verdicts of a windowed rule along `steps`: two features and a normal score, NaN where
    missing. CRITICAL is a change in the first feature."""
    first, second, scores = steps
    verdicts, points = no_verdicts(first.size), state.shape[1]
    sums = state[FIRST_AGE:].reshape(-1)
    side = returned = 0.0
    for time in range(first.size):
        if returned >= restart.returned:
            side = returned = 0.0
            for cell in range(sums.size):
                sums[cell] = IMPOSSIBLE
        missing = math.isnan(first[time] + second[time])
        features = (0.0, 0.0) if missing else (first[time], second[time])
        age_sums(state.reshape(-1), points, sums.size, table, features[0], features[1], 0.0)
        if missing:
            continue
        cells = min(sums.size, (time + 1) * points)
        judge(sums, cells, points, goal, time, verdicts)
        if not math.isnan(goal.threshold):
            verdicts[CRITICAL, time] = distance_to_alarm(sums, table[0], cells, goal)
        if side:
            returned = max(returned + _RAISED * (_RAISED / 2 - side * scores[time]), 0.0)
        elif verdicts[STATISTIC, time] >= restart.clear:
            side = np.sign(table[0, table.shape[1] - points + int(verdicts[POINT, time])])
    return verdicts
