"""The threshold at which the map's own past had as many new clusters as are wanted.

A simulated one does not hold, since a real map has real outbreaks and noise that no model knows.
"""

import math
from bisect import bisect_left

import numpy as np

from upswing.common.arrays import Integers
from upswing.common.rates import YEAR

PATIENCE_DAYS = 28  # a zone is a new cluster if none of its places was in alarm for so long

# The past is enough once it has this many years, and the time for this many clusters.
_LEAST_YEARS, _FEWEST_CLUSTERS = 1, 3
# It is remembered for this many years, or for this many clusters if they take longer.
_YEARS_REMEMBERED, _CLUSTERS_REMEMBERED = 3, 12
# A short past raises the formula's threshold only if it has this many more clusters than wanted.
_SURPLUS_CLUSTERS = 2
# A likelihood ratio reaches e^h by chance at most once in e^h tries, and in simulated maps far less
# often. So much below that bound, chance gives up to about the wanted number of clusters.
_SLACK_OF_THE_BOUND = 3.0
_LOWEST_THRESHOLD = 2.0  # about what one case gives in an empty place, which is no cluster


class OwnPast:
    """The best zones so far, each with the thresholds at which it would be a new cluster.

    Those lie between its own statistic and the highest one that its places had just before.
    """

    def __init__(self, places: int, step_days: int, cluster_rate: float) -> None:
        """`cluster_rate` is the number of new clusters that are wanted in one step."""
        self._rate, year = cluster_rate, YEAR / step_days
        self.steps_needed = math.ceil(max(_LEAST_YEARS * year, _FEWEST_CLUSTERS / cluster_rate))
        self._memory = round(max(_YEARS_REMEMBERED * year, _CLUSTERS_REMEMBERED / cluster_rate))
        self._recent = np.full((places, PATIENCE_DAYS // step_days), -np.inf)
        self._scanned: list[int] = []  # steps
        self._steps: list[int] = []  # of each zone, like the next two
        self._statistics: list[float] = []
        self._highest_before: list[float] = []

    @property
    def is_enough(self) -> bool:
        return len(self._scanned) >= self.steps_needed

    def add(self, step: int, statistics: list[float], zones: list[Integers]) -> None:
        patience = self._recent.shape[1]
        skipped = range(self._scanned[-1] + 1 if self._scanned else step, step)
        self._recent[:, [one % patience for one in skipped[:patience]]] = -np.inf
        for statistic, places in zip(statistics, zones, strict=True):
            if statistic > (highest := self._recent[places].max()):
                self._steps.append(step)
                self._statistics.append(statistic)
                self._highest_before.append(highest)
        self._recent[:, step % patience] = -np.inf
        for statistic, places in zip(statistics, zones, strict=True):
            self._recent[places, step % patience] = statistic
        self._scanned.append(step)

    def threshold(self, places: int) -> float:
        """For the steps to come, on a map where so many places have reported."""
        wanted = self._rate * min(len(self._scanned), self._memory)
        if self.is_enough:
            return max(self._level_with(round(wanted)), _LOWEST_THRESHOLD)
        by_chance = math.log(places / self._rate) - _SLACK_OF_THE_BOUND
        surplus = self._level_with(round(wanted) + _SURPLUS_CLUSTERS)
        return max(by_chance, surplus, _LOWEST_THRESHOLD)

    def _level_with(self, clusters: int) -> float:
        """The highest threshold that gives so many, or else the most that any gives."""
        if not self._steps:
            return -np.inf
        first = bisect_left(self._steps, self._scanned[-self._memory :][0])
        levels, before = -np.sort(-np.array([self._statistics, self._highest_before])[:, first:])
        counts = np.arange(1, levels.size + 1) - np.searchsorted(-before, -levels, side="right")
        if not counts.size or (not self.is_enough and counts.max() < clusters):
            return -np.inf
        return float(levels[np.argmax(counts >= min(clusters, counts.max()))])
