"""What a series of counts remembers: its latest steps, and how far its learning has got.

A report is one step's count, or a catch-up that covers several steps and is shared among them.
Steps are counted from the oldest one that is remembered.
"""

from typing import Any, NamedTuple

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.kernels.compiling import inlined

_DISTURBED = 0.05  # the variance of an exposure from which nothing is learnt from its step


class CountSettings(NamedTuple):
    """Lengths of time are in steps."""

    warm_up: int  # with data, before the first one is judged
    week: int  # 7, or 1 where a step is a week or longer
    cycle: int  # of the pattern of reporting: 7 for days, or 1 for none
    neighbours: int  # on each side of a report, that its cap comes from
    longest_silence: int  # of zeros that go unjudged; a catch-up may cover twice as many
    level_span: int  # that the expected level is the mean of
    latest_span: int  # that must be above ...
    earlier_span: int  # ... so many before them, for a rise to be in alarm
    trend_span: int  # the unit in which slow growth is measured
    binomial: bool = False
    reach: int = 0  # that anything judged looks back over
    horizon: int = 0  # that anything learnt looks back over


class History(NamedTuple):
    """An entry for each step."""

    exposure: Floats  # 0 where the step is missing
    weight: Floats  # the exposure × the cycle's pattern
    reported: Floats
    kept: Floats  # as reported, but capped
    exposure_variance: Floats  # the squared relative error of an exposure that is uncertain
    first: Integers  # the first and the last step of the report that covers this one
    last: Integers


class Cycle(NamedTuple):
    """An entry for each phase of the cycle, such as each weekday."""

    pattern: Floats  # how many times the usual count it has, from the two tallies below
    seen: Floats
    usual: Floats
    was_far_too_high: Floats  # 1 if its latest step was


# Whether the latest report was an outlier that waits for the next one.
ORDINARY, AWAITING_CONFIRMATION = range(2)

PROGRESS = np.dtype(
    [
        ("remembered", np.int64),  # steps in the history
        ("steps_seen", np.int64),
        ("confirmation", np.int64),
        ("silent_from", np.int64),  # the first step since the latest report of any case
        ("pattern_next", np.int64),  # the next step that the pattern learns from
        ("dispersion_next", np.int64),  # and the dispersion
        ("owed", np.float64),  # corrections that the next report has to repay; never above 0
        ("excess_tally", np.float64),  # fading sums of the variance beyond chance, ...
        ("mean_tally", np.float64),  # ... and of the mean
        ("faded", np.float64),  # the share of the dispersion's prior that is forgotten
    ]
)
STEP_FIELDS = ("remembered", "silent_from", "pattern_next", "dispersion_next")  # positions
Progress = Any  # a record of PROGRESS


@inlined
def total(values: Floats, begin: int, end: int) -> float:
    """Two chains of additions overlap, and unsigned indices spare the check for negative ones."""
    even, odd, at = 0.0, 0.0, max(begin, 0)
    while at + 1 < end:
        even, odd, at = even + values[np.uint64(at)], odd + values[np.uint64(at + 1)], at + 2
    return float(even + odd + values[np.uint64(at)] if at < end else even + odd)


@inlined
def totals(some: Floats, others: Floats, begin: int, end: int) -> tuple[float, float]:
    """The `total` of each, in one loop."""
    even, odd, other_even, other_odd, at = 0.0, 0.0, 0.0, 0.0, max(begin, 0)
    while at + 1 < end:
        here, beside, at = np.uint64(at), np.uint64(at + 1), at + 2
        even, odd = even + some[here], odd + some[beside]
        other_even, other_odd = other_even + others[here], other_odd + others[beside]
    if at < end:
        return even + odd + some[np.uint64(at)], other_even + other_odd + others[np.uint64(at)]
    return even + odd, other_even + other_odd


@inlined
def share_out(history: History, into: Floats, first: int, last: int, count: float) -> None:
    """Divide a count among its steps, in proportion to their weights."""
    if first == last:
        into[last] = count
        return
    level = count / total(history.weight, first, last + 1)
    for at in range(first, last + 1):
        into[at] = level * history.weight[at]


@inlined
def is_disturbed(history: History, begin: int, end: int) -> bool:
    """Whether a holiday or late reports leave the exposure of these steps in much doubt."""
    return total(history.exposure_variance, begin, end) > _DISTURBED
