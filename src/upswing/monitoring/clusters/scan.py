"""Each step's best zones, from that step and the ones before it alone."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.kernels.clusters.evidence import RISES, MapCounts, Rises, place_evidence
from upswing.kernels.clusters.onset import onset_and_cases
from upswing.kernels.clusters.zones import Zones, best_zones
from upswing.monitoring.clusters.numbering import Numbering
from upswing.monitoring.clusters.threshold import PATIENCE_DAYS, OwnPast

LARGEST_ZONE = 20  # places, and at most half of the map, which is what a zone is compared with
# A zone is weighted by its size to the power of minus this. Without it, a few cases far apart
# would draw in all the places between them.
SIZE_PENALTY = 0.2
FEWEST_ZONES = 5  # that are listed for a step
_ZONES_FOR_EACH_CLUSTER = 20  # and so many for each one wanted, to learn the threshold from
_DAYS_IN_A_ROUND = 28  # after which the zones take in new places, and the threshold is set anew


class FoundZone(NamedTuple):
    step: int
    cluster: int | None
    places: Integers
    statistic: float
    threshold: float
    onset: int
    observed: float
    expected: float


class Scan:
    """`points` are the places on the unit sphere. `cluster_rate` is for each step."""

    def __init__(
        self, data: MapCounts, points: Floats, rises: Rises, step_days: int, cluster_rate: float
    ) -> None:
        self._data, self._points, self._rises = data, points, rises
        self._round = _DAYS_IN_A_ROUND // step_days
        self._fewest = max(FEWEST_ZONES, math.ceil(_ZONES_FOR_EACH_CLUSTER * cluster_rate))
        self._numbering = Numbering(len(points), PATIENCE_DAYS // step_days)
        self.past = OwnPast(len(points), step_days, cluster_rate)
        self.has_own_threshold = False  # at the latest step

    def __iter__(self) -> Iterator[FoundZone]:
        is_reported = self._data.weights > 0
        steps, places = is_reported.shape
        has_joined, zones = np.zeros(places, np.bool_), None
        evidence = np.empty((self._round, places, RISES))
        for first in range(self._round, steps, self._round):
            has_joined |= is_reported[first - self._round : first].any(axis=0)
            if has_joined.sum() < 2:
                continue
            if zones is None or len(zones.neighbours) < has_joined.sum():
                zones = nearest_zones(self._points, np.flatnonzero(has_joined))
            takes_part = np.zeros((min(self._round, steps - first), places), np.bool_)
            place_evidence(self._data, self._rises, first, evidence, takes_part)
            threshold = self.past.threshold(len(zones.neighbours))
            self.has_own_threshold = self.past.is_enough
            for offset, taking_part in enumerate(takes_part):
                if np.count_nonzero(taking_part & is_reported[first + offset]) >= 2:
                    yield from self._step(
                        first + offset, evidence[offset], taking_part, zones, threshold
                    )

    def _step(
        self, step: int, evidence: Floats, takes_part: Booleans, zones: Zones, threshold: float
    ) -> Iterator[FoundZone]:
        found, centres, sizes = best_zones(evidence, takes_part, zones, self._fewest, threshold)
        nearest = [zones.neighbours[at, :size] for at, size in zip(centres, sizes, strict=True)]
        members = [np.sort(places[takes_part[places]]).astype(np.int64) for places in nearest]
        statistics = found.tolist()
        self.past.add(step, statistics, members)
        for statistic, places in zip(statistics, members, strict=True):
            number = self._numbering.number_of(step, places) if statistic >= threshold else None
            first_alarm = self._numbering.first_alarms[number] if number else step
            since_onset = onset_and_cases(self._data, self._rises, places, first_alarm, step)
            yield FoundZone(step, number, places, statistic, threshold, *since_onset)


def nearest_zones(points: Floats, members: Integers) -> Zones:
    from scipy.spatial import KDTree

    sizes = np.arange(1, min(LARGEST_ZONE, members.size // 2) + 1)
    _, nearest = KDTree(points[members]).query(points[members], k=sizes.tolist())
    return Zones(members[nearest].astype(np.int32), -SIZE_PENALTY * np.log(sizes))
