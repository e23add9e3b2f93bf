"""From the times of a stream's rows to its steps."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from upswing.common.spacing import DAY, Spacing, parse_spacing
from upswing.monitoring.live.lines import Time

ROWS_FOR_A_STEP = 10  # fewer than any detector needs before it judges, so no alarm waits for them
_ROUND_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, DAY, 7 * DAY)  # seconds
_JITTER = 0.05  # of a step, within which it is taken for a round one
_SHORTEST_MONTH, _LONGEST_MONTH = 28 * DAY, 31 * DAY


@dataclass
class Clock:
    every: str
    length: float | None  # of a step, in the units of the times; None if each row is the next step
    origin: float = 0.0  # the time of step 0

    @classmethod
    def of(cls, times: Sequence[Time], every: str | None) -> "Clock":
        """From the first rows' times, unless `every` is given."""
        numbers = [time.number for time in times]
        gaps = [later - earlier for earlier, later in pairwise(numbers)]
        gap = statistics.median_low([each for each in gaps if each >= 0] or [0])
        if not times or times[0].is_step:
            return cls(every or "step", gap or None)
        spacing = parse_spacing("--every", every) if every else _spacing(gap)
        return cls(spacing.every, spacing.days and spacing.days * DAY)

    def step_of(self, time: float, next_step: int) -> int:
        return next_step if self.length is None else round((time - self.origin) / self.length)


def _spacing(gap: float) -> Spacing:
    """Rows that come more often than each second are simply counted."""
    if gap < 1 - _JITTER:
        return Spacing("step")
    if _SHORTEST_MONTH <= gap <= _LONGEST_MONTH:
        return Spacing("month")
    length = next((each for each in _ROUND_STEPS if abs(gap / each - 1) <= _JITTER), round(gap))
    weeks, rest = divmod(length, 7 * DAY)
    return parse_spacing("--every", f"{length}s" if rest else f"{weeks}weeks")
