"""Growth that is too slow for the sums' short window, from the means of long stretches.

It keeps an episode open, and in daily counts it can raise an alarm. That is what finds growth in
sparse counts that come in batches. Each test compares the latest steps with those before them, in
standard errors. Lengths are in spans: two weeks of days, or four weekly steps.
"""

import math

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.assessment import GROWING, LASTING
from upswing.kernels.compiling import inlined
from upswing.kernels.moving.growth import COUNTS, NEWEST, WEIGHTS

SPANS_IN_REACH = 6
# A trend shows in one span against the two before, or in two against the four before.
_SHOWS_IN_THREE, _SHOWS_IN_SIX = 0.5, 1.0
_TURNED = 1.0  # a fall of the last half span against the one before, which ends a trend
# So does a last span that is too flat: so many standard errors short of growth by this much.
_SLOW_GROWTH, _TOO_FLAT = 0.18, 1.5
_STILL_CLEAR = 1.3  # the rise of the last span over the one before, for an alarm
_HEAD_START = 1.0  # added to the log ratio, so that growth of 2% a day shows in noisy counts


@inlined
def _difference(window: Floats, latest: int, both: int) -> float:
    """Between the level of the `latest` steps and that of the others among `both`."""
    share = window[WEIGHTS, latest] / window[WEIGHTS, both]
    variance = window[COUNTS, both] * share * (1 - share)
    if not variance > 0:
        return 0.0
    return float((window[COUNTS, latest] - share * window[COUNTS, both]) / math.sqrt(variance))


@inlined
def _least_to_go_on(window: Floats, span: int) -> float:
    """The difference between the last two spans below which they are too flat."""
    earlier = window[COUNTS, 2 * span] - window[COUNTS, span]
    return _SLOW_GROWTH * math.sqrt(max(earlier, 0.0) / 2) - _TOO_FLAT


@inlined
def trend(window: Floats, span: int, side: float) -> tuple[int, float]:
    """LASTING, GROWING or 0 for a change towards `side`, and its statistic, or −∞."""
    in_six = side * _difference(window, 2 * span, SPANS_IN_REACH * span)
    if in_six <= _SHOWS_IN_SIX and side * _difference(window, span, 3 * span) <= _SHOWS_IN_THREE:
        return 0, -np.inf
    last_span = side * _difference(window, span, 2 * span)
    has_turned = side * _difference(window, span // 2, span) <= -_TURNED
    if has_turned or last_span <= _least_to_go_on(window, span):
        return 0, -np.inf
    is_clear = in_six > _SHOWS_IN_SIX and last_span > _STILL_CLEAR
    statistic = in_six**2 / 2 + _HEAD_START if is_clear else -np.inf
    return GROWING if last_span > 0 else LASTING, statistic


@inlined
def distance_to_trend(
    window: Floats, span: int, side: float, threshold: float, at_most: float
) -> float:
    """How far the latest report must move towards `side` for the statistic to reach that."""
    in_six = max(math.sqrt(2 * max(threshold - _HEAD_START, 0.0)), _SHOWS_IN_SIX)
    distance = _distance(window, 2 * span, SPANS_IN_REACH * span, side, in_six)
    if distance >= at_most:
        return at_most
    last_span = max(_least_to_go_on(window, span), _STILL_CLEAR)
    distance = max(
        distance,
        _distance(window, span, 2 * span, side, last_span),
        _distance(window, span // 2, span, side, -_TURNED),
    )
    return min(at_most, distance)


@inlined
def _distance(window: Floats, latest: int, both: int, side: float, difference: float) -> float:
    """Inverts `_difference`, as a quadratic in the square root of all the counts."""
    share, total = window[WEIGHTS, latest] / window[WEIGHTS, both], window[COUNTS, both]
    gain = window[NEWEST, latest] / window[NEWEST, both] - share
    if not (gain > 1e-12 and share < 1):  # the report cannot move it
        return -np.inf if side * _difference(window, latest, both) > difference else np.inf
    middle = side * difference * math.sqrt(share * (1 - share))
    rest = max((share + gain) * total - window[COUNTS, latest], 0.0)
    root = (middle + math.sqrt(middle**2 + 4 * gain * rest)) / (2 * gain)
    return float(side * (root**2 - total) / window[NEWEST, both])
