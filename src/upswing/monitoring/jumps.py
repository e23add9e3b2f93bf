"""Which episodes of counts began with a jump, and how high those went."""

import numpy as np

from upswing.common.arrays import Floats
from upswing.detectors.baselines.observations import Observations
from upswing.kernels.episodes.finding import Episodes, Kind

# An episode also began with a jump if the report at its onset has so many cases, and it and the
# alarm's are so many times the highest of the steps before. Two weeks of days show every weekday.
_FEWEST_CASES, _TIMES_THE_HIGHEST, _STEPS_BEFORE = 20, 5, 14


def describe_jumps(episodes: Episodes, observations: Observations) -> None:
    """The strongest evidence at a first alarm may be for growth even so. And a jump is measured
    on the counts as reported, since cleaning takes part of it for a backlog or a busy weekday."""
    if not episodes.size:
        return
    levels = observations.values / observations.spans / observations.exposure
    for episode in episodes:
        onset, alarm = episode["onset"], episode["alarm"]
        if (
            episode["side"] > 0
            and observations.values[onset] >= _FEWEST_CASES
            and _is_far_above(levels[[onset, alarm]], levels[:onset][-_STEPS_BEFORE:])
        ):
            episode["kind"] = Kind.JUMP
        if episode["kind"] == Kind.JUMP:
            episode["after"] = np.fmax.reduce(levels[onset : episode["last_alarm"] + 1])
            episode["size"] = episode["after"] - episode["before"]


def _is_far_above(levels: Floats, earlier: Floats) -> bool:
    return bool(levels.min() >= _TIMES_THE_HIGHEST * np.fmax.reduce(earlier, initial=np.nan))
