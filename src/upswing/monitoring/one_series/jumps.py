"""Which episodes of counts began with a jump, and how high those went."""

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.kernels.assessment import Assessment
from upswing.kernels.episodes.finding import Episodes, Kind

# An episode also began with a jump if the report at its onset has so many cases, and it and the
# alarm's are so many times the highest of the steps before. Two weeks of days show every weekday.
_FEWEST_CASES, _TIMES_THE_HIGHEST, _STEPS_BEFORE = 20, 5, 14


def look_past_jumps(
    episodes: Episodes, assessment: Assessment, alarms: Booleans, kinds: Integers, window: int
) -> None:
    """Growth is fitted up to an episode's strongest evidence. Where that is a jump, and growth
    raises alarms long after it, the jump says little about the pace, and those take its place."""
    for place in np.flatnonzero(kinds[assessment.point[episodes["peak"]]] == Kind.JUMP):
        episode = episodes[place]
        later = np.arange(episode["peak"] + window + 1, episode["last_alarm"] + 1)
        later = later[alarms[later] & (kinds[assessment.point[later]] != Kind.JUMP)]
        if later.size:
            episode["peak"] = later[assessment.statistic[later].argmax()]


def describe_jumps(episodes: Episodes, counts: Floats, levels: Floats) -> None:
    """The strongest evidence at a first alarm may be for growth even so. And a jump is measured
    on the counts as reported, since cleaning takes part of it for a backlog or a busy weekday.

    `levels` are the counts for each unit of exposure.
    """
    earlier = levels[np.maximum(episodes["onset"] - 2, 0)]
    is_gradual = levels[episodes["alarm"]] < _TIMES_THE_HIGHEST * earlier
    may_jump = (episodes["kind"] == Kind.JUMP) | ((episodes["side"] > 0) & ~is_gradual)
    for place in np.flatnonzero(may_jump):
        episode = episodes[place]
        # A first high report that cleaning has capped makes the fitted onset one step late.
        for first in range(max(episode["onset"] - 1, 0), episode["onset"] + 1):
            if counts[first] >= _FEWEST_CASES and _is_far_above(
                levels[[first, episode["alarm"]]], levels[:first][-_STEPS_BEFORE:]
            ):
                episode["fit_start"] *= np.exp(episode["growth_rate"] * (first - episode["onset"]))
                episode["kind"], episode["onset"] = Kind.JUMP, first
                episode["onset_earliest"] = min(episode["onset_earliest"], first)
                break
        if episode["kind"] == Kind.JUMP:
            episode["after"] = np.fmax.reduce(levels[episode["onset"] : episode["last_alarm"] + 1])
            episode["size"] = episode["after"] - episode["before"]


def _is_far_above(levels: Floats, earlier: Floats) -> bool:
    return bool(levels.min() >= _TIMES_THE_HIGHEST * np.fmax.reduce(earlier, initial=np.nan))
