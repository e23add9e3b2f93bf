"""How large each measure has been by chance: its highest peaks, and the tail that they suggest.

A peak is the highest value of an excursion, which lasts while the measure is on its own side of
the baseline. Peaks are kept as logarithms, highest first.
"""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import inlined

KEPT = 20  # peaks of each measure: some in reserve, for when higher ones are forgotten
_FITTED = 13  # the highest peaks, to which the tail is fitted
_MEMORY = 16_000  # readings after which a peak is forgotten
_FADING = 3000.0  # readings in which the highest peak's lead over the next shrinks e-fold
_SETTLING = 32  # readings for which a peak must stand, so that a drift does not raise its own bar
# Pareto indices. The lightest makes a record count only once it is beaten by a few per cent, and
# the heaviest is that of Student's t with 3 degrees of freedom.
_LIGHTEST_TAIL, _HEAVIEST_TAIL = 0.03, 1 / 3

# The columns of `Peaks.progress`.
(
    HEIGHT,  # of the current excursion; 0 between two
    REACHED,  # the number of the reading that reached it
    FILED,  # the number at which an earlier peak of that excursion was reached, if it is kept
    ORIGIN,  # the evidence of a value v is (log v − origin) / tail
    TAIL,  # 0 while there is no peak
) = range(5)


class Peaks(NamedTuple):
    """A row for each measure."""

    heights: Floats  # −∞ where there is none
    numbers: Floats  # of the readings that reached them
    progress: Floats


@inlined
def follow(peaks: Peaks, measure: int, value: float, number: int, settles: bool) -> bool:
    """Take in a measure's value, which is 0 between excursions. Gives whether a peak was filed.

    Unless it `settles`, a peak is filed only once its excursion is over. That suits a measure that
    stays near its peak after a lasting change, and would alarm anew each time that it passed it.
    """
    progress = peaks.progress
    if value > progress[measure, HEIGHT]:
        progress[measure, HEIGHT], progress[measure, REACHED] = value, number
    height, reached = progress[measure, HEIGHT], progress[measure, REACHED]
    if number - reached < _SETTLING or height == 0:
        return False
    filed = False
    if progress[measure, FILED] != reached and (settles or value == 0):
        filed = _file(peaks, measure, math.log(height), reached, progress[measure, FILED])
        progress[measure, FILED] = reached
    if value == 0:
        progress[measure, HEIGHT] = progress[measure, FILED] = 0
    return filed


@inlined
def _file(peaks: Peaks, measure: int, height: float, number: float, replaced: float) -> bool:
    """It takes the place of its excursion's earlier peak, or else of the lowest."""
    heights, numbers = peaks.heights, peaks.numbers
    if height <= heights[measure, KEPT - 1]:
        return False
    place = 0
    while place < KEPT - 1 and not (replaced > 0 and numbers[measure, place] == replaced):
        place += 1
    while place > 0 and heights[measure, place - 1] < height:
        heights[measure, place] = heights[measure, place - 1]
        numbers[measure, place] = numbers[measure, place - 1]
        place -= 1
    heights[measure, place], numbers[measure, place] = height, number
    return True


@inlined
def fit_tail(peaks: Peaks, measure: int, number: int, at_record: float) -> None:
    """A Pareto tail, on which the record has the evidence `at_record`.

    The highest peak may be a real event. So it does not shape the tail, and it sinks towards the
    next with age. The record is what is left of it, or the tail's own likely highest if higher.
    """
    heights, numbers, kept = peaks.heights, peaks.numbers, 0
    for place in range(KEPT):
        height, reached = heights[measure, place], numbers[measure, place]
        heights[measure, place], numbers[measure, place] = -np.inf, 0
        if height > -np.inf and number - reached <= _MEMORY:
            heights[measure, kept], numbers[measure, kept] = height, reached
            kept += 1
    if kept == 0:
        peaks.progress[measure, TAIL] = 0
        return
    last, record, tail = min(kept, _FITTED) - 1, heights[measure, 0], _HEAVIEST_TAIL
    if last > 1:
        second, lowest = heights[measure, 1], heights[measure, last]
        excess = second - lowest
        for place in range(1, last):
            excess += heights[measure, place] - lowest
        tail = min(excess / (last - 1), _HEAVIEST_TAIL)
        record = second + (record - second) * math.exp((numbers[measure, 0] - number) / _FADING)
        record = max(record, lowest + tail * math.log(last))
    tail = max(tail, _LIGHTEST_TAIL)
    peaks.progress[measure, ORIGIN], peaks.progress[measure, TAIL] = record - tail * at_record, tail


@inlined
def evidence_by_past(peaks: Peaks, measure: int, value: float) -> float:
    tail = peaks.progress[measure, TAIL]
    return float((math.log(value) - peaks.progress[measure, ORIGIN]) / tail if tail else np.inf)


@inlined
def value_with_evidence(peaks: Peaks, measure: int, evidence: float) -> float:
    tail = peaks.progress[measure, TAIL]
    return math.exp(peaks.progress[measure, ORIGIN] + tail * evidence) if tail else 0.0
