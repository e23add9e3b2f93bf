"""Where the series end, and dates so far from the rest that they must be mistyped."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from upswing.common.arrays import Integers
from upswing.common.errors import UpswingError
from upswing.tables.options import ReadOptions
from upswing.tables.time.grid import TimeGrid
from upswing.tables.time.moments import parse_moment, seconds

_FREE_STEPS = 40_000  # a span up to this is never refused; it is over a century of days
_STEPS_FOR_EACH_DATE = 20
_LONG_GAP = 300


def last_step(grid: TimeGrid, options: ReadOptions) -> int | None:
    """The last step that begins by `--end`."""
    if options.end is None:
        return None
    spacing = replace(grid.spacing, weeks=grid.spacing.weeks or options.weeks)
    end = seconds(parse_moment(options.end, spacing, end=True))
    step = int(grid.steps(np.array([end]))[0])
    return step - int(grid.starts(np.array([step]))[0] > end)


def check_stray_dates(steps: Integers, grid: TimeGrid, place: Callable[[int], str]) -> list[str]:
    """Refuse distinct, sorted `steps` that are nearly all gap, and warn of a lone far one."""
    if len(steps) < 2:
        return []
    gaps = np.diff(steps)
    widest = int(gaps.argmax())
    before, after = widest + 1, len(gaps) - widest
    stray, near = (widest, widest + 1) if before < after else (widest + 1, widest)
    finding = (
        f"{place(int(steps[stray]))} is {gaps[widest]:,} steps of {grid} away from "
        f"{grid.label(steps[near])}, with nothing between."
    )
    span = int(steps[-1] - steps[0])
    if span > max(_FREE_STEPS, _STEPS_FOR_EACH_DATE * len(steps)):
        raise UpswingError(
            f"{finding} That is past the limit of {_STEPS_FOR_EACH_DATE} steps for each date in "
            "the table. Correct the date if it is mistyped, or give a longer --every."
        )
    lone = min(before, after) <= 2 < max(before, after)
    if lone and gaps[widest] > max(_LONG_GAP, span / 2):
        return [f"{finding} Check that it is not mistyped."]
    return []
