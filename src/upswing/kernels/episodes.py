"""From verdicts to episodes: one for each event, with its onset, growth and excess."""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.kernels.compiling import compiled, inlined
from upswing.kernels.verdicts import EARLIEST, EXPECTED, LATEST, ONSET, STATISTIC, USED, WEIGHT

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
_ALARM, _LAST_ALARM, _END, _PEAK, _SIDE, _ONSET, _EARLIEST, _LATEST = range(8)
_RATE, _RATE_ERROR, _FITTED_POINTS, _FIT_START, _EXCESS = range(8, 13)

COUNTS, LOGARITHMS, READINGS = range(3)  # how growth is fitted
_FEWEST_TO_FIT = 4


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
    table = np.empty((np.count_nonzero(statistic >= closing.threshold), len(FIELDS)))
    numbers, onsets = np.zeros(steps, np.int64), np.zeros(steps, np.int64)
    count, supported, going = 0, 0, False
    for now in range(steps):
        alarm = statistic[now] >= closing.threshold
        if going:
            turned = sides[now] != table[count - 1, _SIDE]
            if statistic[now] >= closing.release and not turned:
                supported = now
            patience = closing.patience * (3 if math.isnan(statistic[now]) else 1)
            if now - supported >= patience or (alarm and turned):
                going, table[count - 1, _END] = False, now - 1
        if alarm and not going and may_open[now]:
            table[count] = np.nan
            table[count, _ALARM] = table[count, _PEAK] = table[count, _ONSET] = now
            table[count, _SIDE] = sides[now]
            count, supported, going = count + 1, now, True
        if not going:
            continue
        row = table[count - 1]
        if alarm:
            row[_LAST_ALARM] = now
            if statistic[now] > statistic[int(row[_PEAK])]:
                row[_PEAK] = now
            # Once the onset has left the window, later estimates could only be too late.
            if now - row[_ONSET] <= closing.window and verdicts[ONSET, now] <= row[_ALARM]:
                row[_ONSET] = verdicts[ONSET, now]
                row[_EARLIEST] = verdicts[EARLIEST, now]
                row[_LATEST] = min(verdicts[LATEST, now], row[_ALARM])
        numbers[now], onsets[now] = count, int(row[_ONSET])
    return table[:count].copy(), numbers, onsets


@inlined
def _fit_counts(ages: Floats, counts: Floats, weights: Floats, row: Floats) -> None:
    """Quasi-Poisson regression of the log rate on age."""
    rate, information, means = 0.0, 0.0, weights
    if counts.sum() <= 0:
        return
    centred = ages - ages.mean()
    for _ in range(50):
        means = weights * np.exp(rate * centred)
        means *= counts.sum() / means.sum()
        information = (means * (ages - (means * ages).sum() / means.sum()) ** 2).sum()
        # Half a case, spread evenly, keeps the rate finite when all cases fall on the last step.
        pull = 0.5 / counts.sum()
        target = (counts * ages).sum() + pull * counts.sum() * ages.mean()
        move = (target / (1 + pull) - (means * ages).sum()) / information
        rate += min(max(move, -2 / np.ptp(ages)), 2 / np.ptp(ages))
        if abs(move) < 1e-7:
            break
    leverage = (ages - (means * ages).sum() / means.sum()) ** 2
    scatter = (counts - means) ** 2 * ages.size / (ages.size - 2)
    pearson = (scatter / (means + 1e-300)).mean()
    variance = max((leverage * scatter).sum() / information, pearson, 1.0) / information
    row[_RATE], row[_RATE_ERROR] = rate, math.sqrt(variance)
    row[_FIT_START] = means[-1] / weights[-1] * math.exp(-rate * ages[-1])


@inlined
def _fit_line(ages: Floats, values: Floats, row: Floats) -> None:
    centred = ages - ages.mean()
    slope = (centred * values).sum() / (centred**2).sum()
    residuals = values - values.mean() - slope * centred
    squares = (residuals**2).sum()
    correlation = min(max((residuals[1:] * residuals[:-1]).sum() / (squares + 1e-300), 0), 0.9)
    variance = squares / (ages.size - 2) / (centred**2).sum()
    row[_RATE] = slope
    row[_RATE_ERROR] = math.sqrt(variance * (1 + correlation) / (1 - correlation))
    row[_FIT_START] = values.mean() - slope * ages.mean()


@compiled
def measure_episodes(table: Floats, verdicts: Floats, scale: int, level_moves: bool) -> None:
    """Fill in each episode's growth, from its onset to its strongest evidence, and its excess.

    Where the baseline follows the data, the excess is over the level at the onset.
    """
    used, weight, expected = verdicts[USED], verdicts[WEIGHT], verdicts[EXPECTED]
    times = np.flatnonzero(~np.isnan(used) & (weight > 0))
    for row in table:
        onset = np.searchsorted(times, row[_ONSET])
        peak = np.searchsorted(times, row[_PEAK], side="right")
        fitted = times[max(min(onset - 1, peak - _FEWEST_TO_FIT), 0) : peak]
        row[_FITTED_POINTS], ages = fitted.size, fitted - row[_ONSET]
        if fitted.size > 2 and scale == COUNTS:
            _fit_counts(ages, used[fitted], weight[fitted], row)
        elif fitted.size > 2 and scale == LOGARITHMS:
            _fit_line(ages, np.log(used[fitted]), row)
            row[_FIT_START] = math.exp(row[_FIT_START])
        elif fitted.size > 2:
            _fit_line(ages, used[fitted], row)
        level, row[_EXCESS] = np.nan, 0.0
        for at in times[onset:]:
            if at > row[_END]:
                break
            if math.isnan(level) or not level_moves:
                level = expected[at] / weight[at]
            if not math.isnan(level):
                row[_EXCESS] += used[at] - level * weight[at]
