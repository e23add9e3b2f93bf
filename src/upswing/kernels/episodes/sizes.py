"""How far an episode took the level."""

import math

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.assessment import Assessment
from upswing.kernels.compiling import brief, inlined
from upswing.kernels.episodes.finding import Episode, Kind

_REPORTS_IN_A_LEVEL = 3


@inlined
def fit_size(assessment: Assessment, episode: Episode, reach: int, follows_level: bool) -> None:
    """From the level before it to the furthest mean of three reports, or for a jump of one.

    Where the baseline follows the data, the level before is that of the `reach` steps before the
    onset. Otherwise it is what was expected at that furthest point.
    """
    reports = 1 if episode.kind == Kind.JUMP else _REPORTS_IN_A_LEVEL
    before, after = _level(assessment, episode.onset - 1, 0, reach), np.nan
    for at in range(episode.alarm, episode.last_alarm + 1):
        level = _level(assessment, at, episode.onset, reports)
        if math.isnan(after) or episode.side * (level - after) > 0:
            after = level
            if not follows_level:
                before = assessment.expected[at] / assessment.weight[at]
    episode.before, episode.after, episode.size = before, after, after - before


@brief
def level_between(cleaned: Floats, weights: Floats, begin: int, end: int) -> float:
    """Of the reports among these steps. NaN where there is none."""
    cases = weight = 0.0
    for at in range(max(begin, 0), min(end, cleaned.size)):
        if not math.isnan(cleaned[at]):
            cases, weight = cases + cleaned[at], weight + weights[at]
    return cases / weight


@inlined
def _level(assessment: Assessment, last: int, first: int, reports: int) -> float:
    """Of so many reports up to the step `last`, none of them before `first`."""
    cleaned = weight = 0.0
    while last >= first and reports > 0:
        if not math.isnan(assessment.cleaned[last]):
            cleaned, weight = cleaned + assessment.cleaned[last], weight + assessment.weight[last]
            reports -= 1
        last -= 1
    return cleaned / weight
