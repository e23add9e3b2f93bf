"""The scan by its definition: every zone and rise at every step, with each level fitted anew."""

import math
from itertools import product

import numpy as np
from scipy.special import logsumexp, xlogy
from scipy.stats import binom


def distance(one, other):
    """The haversine of the angle between two points, given as latitude and longitude."""
    (north, east), (other_north, other_east) = np.radians([one, other])
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return math.sin((north - other_north) / 2) ** 2 + across


def log_likelihood(counts, means, trust):
    """Poisson's, with each step's term divided by its dispersion, at the level that fits best."""
    fitted = means * (trust @ counts) / (trust @ means)
    return trust @ (xlogy(counts, fitted) - fitted)


def place_ratios(data, rises, place, now):
    """λ for each rise, or None if the place takes no part."""
    lags = len(rises.log_factors)
    window = range(max(now + 1 - lags - rises.baseline, 0), now + 1)
    steps = np.array([step for step in window if data.weights[step, place] > 0], int)
    is_recent = steps > now - lags
    if (~is_recent).sum() < rises.fewest_reports or not is_recent.any():
        return None
    counts, weights, variances = (array[steps, place] for array in data)
    usual = counts[~is_recent].sum() / weights[~is_recent].sum() * weights
    dispersion, freedom = 1, (~is_recent).sum() - 1
    if usual.any():
        pearson = ((counts - usual) ** 2 / usual)[~is_recent].sum() / freedom
        dispersion = max(pearson - 2 * math.sqrt(2 / freedom), 1)
    trust = 1 / (dispersion + is_recent * variances * usual)
    ratios = []
    for log_factors in rises.log_factors.T:
        factors = np.exp([log_factors[now - step] if step > now - lags else 0 for step in steps])
        with_rise = log_likelihood(counts, weights * factors, trust)
        ratios.append(with_rise - log_likelihood(counts, weights, trust))
    return np.array(ratios)


def best_zones(data, rises, coordinates, members, now, largest):
    """Each with its statistic, until no zone is left."""
    ratios = {place: place_ratios(data, rises, place, now) for place in members}
    zones = []
    for centre, size in product(members, range(1, min(largest, len(members) // 2) + 1)):
        nearest = sorted(members, key=lambda to: distance(coordinates[centre], coordinates[to]))
        if places := sorted(place for place in nearest[:size] if ratios[place] is not None):
            sums = sum(ratios[place] for place in places)
            zones.append((logsumexp(sums) - math.log(sums.size) - 0.2 * math.log(size), places))
    taken = set()
    for statistic, places in sorted(zones, key=lambda zone: -zone[0]):
        if taken.isdisjoint(places):
            taken.update(places)
            yield statistic, places


def onset_and_cases(data, rises, places, first_alarm, now):
    """Given the zone's total, the cases since an onset are binomial. The latest if none fits."""
    earliest = first_alarm + 1 - len(rises.log_factors)
    steps = np.arange(max(earliest - rises.baseline, 0), now + 1)
    counts, weights = data.counts[steps][:, places], data.weights[steps][:, places]
    fitted, total = weights * counts.sum(axis=0) / weights.sum(axis=0), counts.sum()

    def fit(onset):
        cases, share = counts[steps >= onset].sum(), fitted[steps >= onset].sum() / total
        gain = binom.logpmf(cases, total, cases / total) - binom.logpmf(cases, total, share)
        return gain if cases > share * total else (onset == first_alarm) * 1e-12

    onset = max(range(earliest, first_alarm + 1), key=fit)
    since = steps >= onset
    levels = counts[~since].sum(axis=0) / weights[~since].sum(axis=0)
    return onset, counts[since].sum(), (weights[since] @ levels).sum()


def new_clusters(zones, threshold, patience, since=0):
    """Of (step, statistic, places), those in alarm with no place that was so just before."""
    in_alarm = [(step, set(places)) for step, statistic, places in zones if statistic >= threshold]
    return sum(
        not any(0 < step - earlier <= patience and places & other for earlier, other in in_alarm)
        for step, places in in_alarm
        if step >= since
    )
