"""Each place's evidence for each of several rises, from a level that is not known.

As in the moving baseline, the level that fits best is put in on both sides of the ratio. With
counts x and weights w, each divided by its dispersion, and a rise by the factor h at each step:

    λ = Σ x log h − (Σ x) log(Σ w h / Σ w)

Every place has its own level, so the evidence in a zone is the sum of that in its places, whichever
steps each has missed.
"""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Booleans, Floats
from upswing.kernels.compiling import compiled, inlined
from upswing.kernels.simd.logarithm import logarithm
from upswing.kernels.simd.vectors import LANES, load, multiply, multiply_add, spread, store

RISES = 16  # fills whole vectors on every processor

# Noise counts as more than chance only beyond this many standard errors of its estimate.
_DISPERSION_ERRORS = 2.0

# The rows of a place's running totals. A square is that of a count, over its weight.
_COUNTS, _WEIGHTS, _SQUARES, _REPORTS = range(4)


class MapCounts(NamedTuple):
    """A row for each step and a column for each place."""

    counts: Floats
    weights: Floats  # 0, like the count, where there is no report
    weight_variances: Floats  # the squared relative error of a weight that is estimated


class Rises(NamedTuple):
    """The tables have a row for each lag, from the latest step back, and a column for each rise."""

    log_factors: Floats  # log h
    surpluses: Floats  # h − 1
    baseline: int  # steps before the tables' lags, which every rise is compared with
    fewest_reports: int  # in the baseline, without which a place takes no part


@compiled
def place_evidence(
    data: MapCounts, rises: Rises, first: int, evidence: Floats, takes_part: Booleans
) -> None:
    """Fill both by step, from `first` on, and by place. `evidence` has a λ for each rise."""
    steps, places = takes_part.shape
    lags = len(rises.log_factors)
    oldest = first + 1 - lags - rises.baseline
    totals, recent = np.zeros((4, first + steps - oldest + 1)), np.zeros((2, lags))
    for place in range(places):
        _fill_totals(totals, data, place, oldest)
        for step in range(steps):
            begin, end = step, step + rises.baseline
            reports = totals[_REPORTS, end] - totals[_REPORTS, begin]
            has_stopped = totals[_REPORTS, end + lags] == totals[_REPORTS, end]
            takes_part[step, place] = reports >= rises.fewest_reports and not has_stopped
            if not takes_part[step, place]:
                for rise in range(RISES):
                    evidence[step, place, rise] = 0.0
                continue
            counts = totals[_COUNTS, end] - totals[_COUNTS, begin]
            weights = totals[_WEIGHTS, end] - totals[_WEIGHTS, begin]
            squares = totals[_SQUARES, end] - totals[_SQUARES, begin]
            level, dispersion = counts / weights, _dispersion(counts, weights, squares, reports)
            usual_trust = 1 / dispersion
            counts, weights = counts * usual_trust, weights * usual_trust
            for lag in range(lags):
                at = np.uint64(first + step - lag)
                weight, variance = data.weights[at, place], data.weight_variances[at, place]
                trust = 1 / (dispersion + variance * level * weight) if variance else usual_trust
                recent[_COUNTS, lag] = trust * data.counts[at, place]
                recent[_WEIGHTS, lag] = trust * weight
                counts, weights = counts + recent[_COUNTS, lag], weights + recent[_WEIGHTS, lag]
            _store_ratios(rises, recent, counts, weights, evidence, (step * places + place) * RISES)


@inlined
def _fill_totals(totals: Floats, data: MapCounts, place: int, oldest: int) -> None:
    """Column k gets the sums over the k steps from `oldest`, which may lie before the first."""
    counts = weights = squares = reports = 0.0
    for column in range(1, totals.shape[1]):
        at = oldest + column - 1
        if at >= 0 and data.weights[at, place] > 0:
            count, weight = data.counts[at, place], data.weights[at, place]
            counts, weights = counts + count, weights + weight
            squares, reports = squares + count * count / weight, reports + 1
        totals[_COUNTS, column], totals[_WEIGHTS, column] = counts, weights
        totals[_SQUARES, column], totals[_REPORTS, column] = squares, reports


@inlined
def _dispersion(counts: float, weights: float, squares: float, reports: float) -> float:
    """The variance over the mean, from Pearson's statistic."""
    if counts <= 0:
        return 1.0
    estimate = (squares * weights / counts - counts) / (reports - 1)
    return max(estimate - _DISPERSION_ERRORS * math.sqrt(2 / (reports - 1)), 1.0)


@inlined
def _store_ratios(
    rises: Rises, recent: Floats, counts: float, weights: float, evidence: Floats, cell: int
) -> None:
    """`counts` and `weights` are the sums over the baseline and the `recent` steps together."""
    for lane in range(0, RISES, LANES):
        gain, grown = spread(0.0), spread(weights)
        for lag in range(recent.shape[1]):
            at = lag * RISES + lane
            gain = multiply_add(load(rises.log_factors, at), spread(recent[_COUNTS, lag]), gain)
            grown = multiply_add(load(rises.surpluses, at), spread(recent[_WEIGHTS, lag]), grown)
        log_mean = logarithm(multiply(grown, spread(1 / weights)))
        store(evidence, cell + lane, multiply_add(log_mean, spread(-counts), gain))
