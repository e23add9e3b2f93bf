"""What each step's count is expected to come to, with a 90% interval."""

from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.detectors.baselines.state import trailing_mean
from upswing.kernels.late_reports.nowcast import nowcast_with_variance
from upswing.monitoring.late_reports.estimating import Delay

_STEPS_TO_LEARN_FROM = 60  # before the incomplete ones, for how well a step can be forecast
# Standard deviations below and above. A normal law would take 1.645, but more cases come late than
# the past suggests: delays grow in a wave, and a few cases come after the horizon.
_BELOW, _ABOVE = 1.55, 2.1
_NEAR_ZERO = 0.375  # cases, which even out the variance of a small count's square root


class Nowcast(NamedTuple):
    """The table's columns of these names."""

    completeness: Floats
    nowcast: Floats
    nowcast_low: Floats
    nowcast_high: Floats


def nowcast(counts: Floats, delay: Delay, smooth: int = 1) -> Nowcast:
    """Like the table's values, the counts are means over `smooth` steps."""
    completeness, completeness_variance = delay.by_step(counts.size)
    totals, variance = counts.astype(np.float64), np.zeros(counts.size)
    tail = slice(max(delay.version - delay.completeness.size - _STEPS_TO_LEARN_FROM, 0), None)
    totals[tail], variance[tail] = nowcast_with_variance(
        totals[tail].copy(), completeness[tail], completeness_variance[tail], delay.cycle
    )
    totals = np.where(variance > 0, totals.round(2), totals)
    root = np.sqrt(np.maximum(totals, 0) + _NEAR_ZERO)
    deviation = np.sqrt(variance) / (2 * root)
    low = np.round(np.maximum(np.maximum(root - _BELOW * deviation, 0) ** 2 - _NEAR_ZERO, 0))
    high = np.round((root + _ABOVE * deviation) ** 2 - _NEAR_ZERO)
    if not delay.has_corrections:
        low = np.maximum(low, counts)
    is_final = variance == 0
    low, high = np.minimum(low, totals), np.maximum(high, totals)
    rows = (totals, np.where(is_final, totals, low), np.where(is_final, totals, high))
    earlier = np.full(smooth - 1, np.nan)
    return Nowcast(completeness, *(trailing_mean({"row": earlier}, "row", row) for row in rows))
