"""A regression on trend and season, refitted on a fixed schedule from the past alone."""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import allocating, compiled, inlined

_UNUSUAL = 2.8  # standard deviations beyond which a past value loses weight
_FIRST_ROUNDS, _LATER_ROUNDS = 25, 3

# The rows of a table of past steps.
_VALUE, _EXPOSURE, _MEAN, _TRUST = range(4)


class Schedule(NamedTuple):
    warm_up: int  # steps from the first value to the first forecast
    fewest: int  # values that a fit needs
    history: int
    guard: int  # the latest steps are left out, since they may hold the start of a change
    every: int
    counts: bool  # a log link and variance = mean × (a + κ mean); otherwise a constant variance a


@inlined
def _mean(row: Floats, coefficients: Floats, exposure: float, counts: bool) -> float:
    linear = 0.0
    for column in range(row.size):
        linear += row[column] * coefficients[column]
    return exposure * math.exp(min(max(linear, -60.0), 60.0)) if counts else linear


@inlined
def _variance(mean: float, noise: tuple[float, float], counts: bool) -> float:
    return mean * (noise[0] + noise[1] * mean) if counts else noise[0]


@inlined
def _trust(value: float, mean: float, variance: float, counts: bool) -> float:
    """Counts are skewed, so theirs comes from the negative binomial's deviance. Low ones keep 1."""
    squared = (value - mean) ** 2 / variance
    if counts and squared > _UNUSUAL**2:
        if value < mean:
            return 1.0
        size = mean**2 / max(variance - mean, 1e-6 * mean)
        gain = math.log1p((value - mean) / (mean + size))
        squared = 2 * (value * math.log(value / mean) - (value + size) * gain)
    return 1.0 if squared <= _UNUSUAL**2 else max((_UNUSUAL**2 / squared) ** 4, 1e-100)


@inlined
def _noise(
    past: Floats, size: int, spent: int, noise: tuple[float, float], counts: bool
) -> tuple[float, float]:
    """(a, κ), by regressing Pearson's squared residuals on the mean."""
    weights = centre = average = spread = product = 0.0
    for at in range(size):
        mean, weight = past[_MEAN, at], past[_TRUST, at]
        squared = (past[_VALUE, at] - mean) ** 2 * size / max(size - spent, 1)
        if counts:
            squared /= mean
            weight *= (noise[0] / (noise[0] + noise[1] * mean)) ** 2 / (1 + 0.5 / mean)
        weights, centre, average = (
            weights + weight,
            centre + weight * mean,
            average + weight * squared,
        )
        spread, product = spread + weight * mean**2, product + weight * mean * squared
    centre, average, spread = centre / weights, average / weights, spread / weights
    if not counts:
        return max(average, 1e-24 * spread, 1e-200), 0.0
    slope = (product / weights - centre * average) / (spread - 0.99 * centre**2)
    excess = max(min(slope, (average - 1) / centre), 0.0)
    return max(average - excess * centre, 1.0), excess


@inlined
def _invert(matrix: Floats) -> None:
    """Gauss-Jordan in place; the matrix is positive definite, so no pivot is needed."""
    for pivot in range(len(matrix)):
        scale, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for column in range(len(matrix)):
            matrix[pivot, column] *= scale
        for row in range(len(matrix)):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0.0
                for column in range(len(matrix)):
                    matrix[row, column] -= factor * matrix[pivot, column]


@allocating
def _improve(
    rows: Floats,
    past: Floats,
    priors: Floats,
    noise: tuple[float, float],
    counts: bool,
    coefficients: Floats,
) -> Floats:
    """One step of penalised, reweighted least squares. Gives the coefficients' covariance."""
    columns = priors.size
    matrix, score, move = np.zeros((columns, columns)), np.empty(columns), np.zeros(columns)
    for row in range(columns):
        matrix[row, row] = priors[row] if counts else 1e-3 * priors[row] / noise[0]
        score[row] = -matrix[row, row] * coefficients[row]
    for at in range(len(rows)):
        mean = past[_MEAN, at]
        slope = mean if counts else 1.0
        weight = past[_TRUST, at] * slope / _variance(mean, noise, counts)
        for row in range(columns):
            score[row] += weight * (past[_VALUE, at] - mean) * rows[at, row]
            scale = weight * slope * rows[at, row]
            for column in range(columns):
                matrix[row, column] += scale * rows[at, column]
    _invert(matrix)
    longest = 1.0
    for row in range(columns):
        move[row] = _mean(matrix[row], score, 1.0, False)
        longest = max(longest, abs(move[row]) * counts)
    for row in range(columns):
        coefficients[row] += move[row] / longest
    return matrix


@inlined
def _autocorrelation(past: Floats, size: int) -> float:
    products = squares = previous = 0.0
    for at in range(size):
        residual = (past[_VALUE, at] - past[_MEAN, at]) * math.sqrt(past[_TRUST, at])
        products, squares, previous = (
            products + residual * previous,
            squares + residual**2,
            residual,
        )
    return products / (squares + 1e-300)


@compiled
def forecast(
    values: Floats, exposure: Floats, design: Floats, priors: Floats, schedule: Schedule
) -> Floats:
    """Rows of the mean, its predictive variance and the residuals' autocorrelation, by step.

    The design's first column is 1, and `priors` are the precisions of the coefficients around 0.
    """
    result, counts, begin = np.full((3, values.size), np.nan), schedule.counts, 0
    while begin < values.size and math.isnan(values[begin]):
        begin += 1
    begin += schedule.warm_up
    rows, past = np.empty(design.shape), np.empty((4, values.size))
    coefficients, noise, rounds = np.zeros(priors.size), (1.0, 0.0), _FIRST_ROUNDS
    for start in range(begin, values.size, schedule.every):
        end, size, exposed = max(start - schedule.guard, begin), 0, 0.0
        for at in range(max(end - schedule.history, 0), end):
            if not math.isnan(values[at]):
                for column in range(priors.size):
                    rows[size, column] = design[at, column]
                past[_VALUE, size], past[_EXPOSURE, size] = values[at], exposure[at]
                size, exposed = size + 1, exposed + exposure[at]
        if size < schedule.fewest:
            continue
        for at in range(size if counts else 0):  # half a case in all keeps a fit to zeros finite
            past[_VALUE, at] += 0.5 * past[_EXPOSURE, at] / exposed
        if rounds == _FIRST_ROUNDS:
            level = past[_VALUE, :size].sum() / exposed
            coefficients[0] = math.log(level) if counts else level
        for turn in range(rounds):
            for at in range(size):
                past[_MEAN, at] = mean = _mean(rows[at], coefficients, past[_EXPOSURE, at], counts)
                trust = _trust(past[_VALUE, at], mean, _variance(mean, noise, counts), counts)
                past[_TRUST, at] = 1.0 if turn == 0 and rounds == _FIRST_ROUNDS else trust
            noise = _noise(past, size, priors.size, noise, counts)
            covariance = _improve(rows[:size], past, priors, noise, counts, coefficients)
        rounds, correlation = _LATER_ROUNDS, _autocorrelation(past, size)
        for at in range(start, min(start + schedule.every, values.size)):
            mean, doubt = _mean(design[at], coefficients, exposure[at], counts), 0.0
            for row in range(priors.size):
                doubt += design[at, row] * _mean(covariance[row], design[at], 1.0, False)
            result[0, at], result[2, at] = mean, correlation
            result[1, at] = _variance(mean, noise, counts) + doubt * (mean**2 if counts else 1.0)
    return result
