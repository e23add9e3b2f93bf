"""Parts whose late reports are overdue. A total's own delays allow only for the usual lags."""

from dataclasses import replace

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.spacing import Spacing
from upswing.monitoring.late_reports.estimating import estimate_delay
from upswing.monitoring.totals.coverage import UNLIKELY_NONE
from upswing.tables.panel import Arrivals

_USUAL_GAPS = 8  # between a part's latest versions; a silence that outlasts them all is unusual
_USUAL_STEPS = 14  # a part's latest, which show how late its rows come


def share_of_usual(arrivals: Arrivals, latest: int, steps: int, spacing: Spacing) -> Floats:
    """For each of so many `steps` of a part, its cases so far over those that it would have if it
    had been published as usual. Another part was published during its step `latest`."""
    whole = np.ones(steps)
    gaps = np.diff(np.unique(arrivals.versions))[-_USUAL_GAPS:]
    if not gaps.size or latest - arrivals.versions.max() < gaps.max():
        return whole
    if (delay := estimate_delay(arrivals, steps, spacing)) is None or delay.version >= latest:
        return whole
    usual = replace(delay, version=latest).by_step(steps)[0]
    return np.divide(delay.by_step(steps)[0], usual, out=whole, where=usual > 0)


def mark_overdue_steps(counts: Floats, arrivals: Arrivals) -> Floats:
    """A part's counts, with those after its last cases missing if they are overdue, and 0 so far
    if it is usual for them to have none yet."""
    if not (arrivals.steps.size and (counts > 0).any()):
        return counts
    end = int(np.flatnonzero(counts > 0)[-1]) + 1
    latest = slice(max(end - _USUAL_STEPS, 0), end)
    first_seen = np.full(counts.size, np.inf)
    np.minimum.at(first_seen, arrivals.steps, arrivals.versions)
    first_seen[first_seen == arrivals.versions.min()] = np.inf  # it may carry all earlier history
    ages = (first_seen - np.arange(counts.size))[latest]
    due = max(arrivals.present + 1 - int(ages[np.isfinite(ages)].max(initial=0)), end)
    counts = counts.copy()
    if np.isfinite(ages).any() and np.median(counts[latest]) > UNLIKELY_NONE:
        counts[end:due][counts[end:due] == 0] = np.nan
    if due - end < _USUAL_STEPS:  # or else it has stopped reporting
        counts[due:] = np.nan_to_num(counts[due:])
    return counts
