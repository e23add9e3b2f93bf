"""The scan and its threshold against their slow definitions."""

import numpy as np
import pytest

from tests.oracles import clusters as oracle
from upswing.kernels.clusters.evidence import MapCounts
from upswing.monitoring.clusters.numbering import Numbering
from upswing.monitoring.clusters.rises import RISES_BY_CADENCE
from upswing.monitoring.clusters.scan import LARGEST_ZONE, Scan
from upswing.monitoring.clusters.threshold import OwnPast
from upswing.tables.places.places import on_unit_sphere


@pytest.mark.parametrize(
    ("cadence", "step_days", "steps", "places"), [("week", 7, 90, 44), ("day", 1, 150, 13)]
)
def test_the_scan_is_its_definition(cadence, step_days, steps, places):
    """With gaps, a late joiner, a place that stops, noisy places and uncertain last steps."""
    random, rises = np.random.default_rng(3), RISES_BY_CADENCE[cadence]
    coordinates = np.c_[random.uniform(60, 89, places), random.uniform(-180, 180, places)]
    weights = random.uniform(0.5, 2, (steps, places)) * (random.random((steps, places)) > 0.1)
    weights[: steps // 2, 0] = weights[steps // 2 :, 1] = 0
    means = weights * random.uniform(0.3, 30, places)
    means[:, ::3] *= random.gamma(2, 0.5, (steps, 1))
    means[-4:, coordinates[:, 1] > 60] *= 30
    variances = np.zeros_like(weights)
    variances[-3:] = random.uniform(0, 0.2, (3, places))
    data = MapCounts(random.poisson(means).astype(float), weights, variances)

    found = list(Scan(data, on_unit_sphere(*coordinates.T), rises, step_days, 0.01))
    for now in (found[0].step, steps // 2 + 3, steps - 12, steps - 1):
        round_began = now - now % (28 // step_days)
        members = np.flatnonzero(weights[:round_began].any(axis=0)).tolist()
        defined = list(oracle.best_zones(data, rises, coordinates, members, now, LARGEST_ZONE))
        own = [zone for zone in found if zone.step == now]
        in_alarm = sum(statistic >= own[0].threshold for statistic, *_ in defined)
        assert len(own) == min(max(in_alarm, 5), len(defined))
        for zone, (statistic, members) in zip(own, defined, strict=False):
            alarms = [one.step for one in found if zone.cluster and one.cluster == zone.cluster]
            onset, *cases = oracle.onset_and_cases(data, rises, members, min([now, *alarms]), now)
            assert (zone.places.tolist(), zone.onset) == (members, onset)
            numbers = (zone.statistic, zone.observed, zone.expected)
            assert numbers == pytest.approx((statistic, *cases), abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_threshold_is_the_highest_that_gave_the_wanted_clusters_in_three_years(seed):
    random, past, zones = np.random.default_rng(seed), OwnPast(200, 7, 0.1), []
    steps = np.flatnonzero(random.random(260) > 0.2).tolist()
    for step in steps:
        members = list(random.permutation(200)[:20].reshape(5, 4))
        statistics = random.exponential(3, 5).tolist()
        past.add(step, statistics, members)
        zones += [(step, *zone) for zone in zip(statistics, members, strict=True)]
    threshold, since = past.threshold(200), steps[-157]
    higher = [statistic for _, statistic, _ in zones if statistic > threshold]
    assert oracle.new_clusters(zones, threshold, 4, since) == 16
    assert max(oracle.new_clusters(zones, level, 4, since) for level in higher) == 15


def test_a_cluster_keeps_its_number_while_it_grows_moves_or_pauses():
    numbering = Numbering(places=9, patience=4)
    zones = [(0, [0]), (1, [0, 1]), (1, [7]), (2, [1, 2]), (6, [2, 3]), (6, [7]), (7, [3, 7])]
    numbers = [numbering.number_of(step, np.array(places)) for step, places in zones]
    assert numbers == [1, 1, 2, 1, 1, 3, 1]
