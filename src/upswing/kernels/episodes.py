"""From verdicts to episodes: one for each event."""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.kernels.compiling import compiled
from upswing.kernels.verdicts import ONSET, STATISTIC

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
ALARM, LAST_ALARM, END, PEAK, SIDE, START, EARLIEST, LATEST = range(8)
RATE, RATE_ERROR, FITTED_POINTS, FIT_START, EXCESS = range(8, 13)

# Beyond this much above the threshold a change has outgrown the shapes that are looked for,
# and they would make up for it with an onset that is too early.
_OUTGROWN = 10.0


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
            turned = sides[now] != table[count - 1, SIDE]
            if statistic[now] >= closing.release and not turned:
                supported = now
            patience = closing.patience * (3 if math.isnan(statistic[now]) else 1)
            if now - supported >= patience or (alarm and turned):
                going, table[count - 1, END] = False, now - 1
        if alarm and not going and may_open[now]:
            for column in range(len(FIELDS)):
                table[count, column] = np.nan
            table[count, ALARM] = table[count, PEAK] = table[count, START] = now
            table[count, SIDE] = sides[now]
            count, supported, going = count + 1, now, True
        if not going:
            continue
        row = table[count - 1]
        if alarm:
            row[LAST_ALARM] = now
            if statistic[now] > statistic[int(row[PEAK])]:
                row[PEAK] = now
            in_reach = now - row[START] <= closing.window and verdicts[ONSET, now] <= row[ALARM]
            if now == row[ALARM] or (in_reach and statistic[now] < closing.threshold + _OUTGROWN):
                row[START] = verdicts[ONSET, now]
        numbers[now], onsets[now] = count, int(row[START])
    return table[:count].copy(), numbers, onsets
