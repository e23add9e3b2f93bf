"""A regression on trend and season, refitted on a fixed schedule from the past alone."""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import compiled, inlined

_UNUSUAL = 3.0  # standard deviations beyond which a past value loses weight
_FIRST_ROUNDS, _LATER_ROUNDS = 25, 3


class Schedule(NamedTuple):
    warm_up: int  # steps from the first value to the first forecast
    fewest: int  # values that a fit needs
    history: int
    guard: int  # the latest steps are left out, since they may hold the start of a change
    every: int
    counts: bool  # a log link and variance = mean × (a + κ mean); otherwise constant variance


@inlined
def _mean(row: Floats, coefficients: Floats, exposure: float, counts: bool) -> float:
    linear = 0.0
    for column in range(row.size):
        linear += row[column] * coefficients[column]
    return exposure * math.exp(min(max(linear, -60.0), 60.0)) if counts else linear


@inlined
def _variance(mean: float, noise: Floats, counts: bool) -> float:
    return float(mean * (noise[0] + noise[1] * mean) if counts else noise[0])


@inlined
def _estimate_noise(
    values: Floats, means: Floats, trust: Floats, spent: int, counts: bool, noise: Floats
) -> None:
    """Set (a, κ), by regressing Pearson's squared residuals on the mean."""
    squares = (values - means) ** 2 * values.size / max(values.size - spent, 1)
    if not counts:
        noise[0] = max((trust * squares).sum() / trust.sum(), 1e-24 * (values**2).mean(), 1e-200)
        return
    squares /= means
    weights = trust / (noise[0] + noise[1] * means) ** 2 / (1 + 0.5 / means)
    weights /= weights.sum()
    centre, average = (weights * means).sum(), (weights * squares).sum()
    spread = (weights * (means - centre) ** 2).sum() + 0.01 * centre**2
    slope = (weights * (means - centre) * squares).sum() / spread
    noise[1] = max(min(slope, (average - 1) / centre), 0.0)
    noise[0] = max(average - noise[1] * centre, 1.0)


@inlined
def _fit(
    data: tuple[Floats, Floats, Floats],
    priors: Floats,
    rounds: int,
    counts: bool,
    coefficients: Floats,
    noise: Floats,
) -> tuple[Floats, float]:
    """Reweighted least squares. Gives the coefficients' covariance and the autocorrelation."""
    design, values, exposure = data
    size, columns = design.shape
    means, trust, covariance = np.empty(size), np.ones(size), np.eye(columns)
    for _ in range(rounds):
        for at in range(size):
            means[at] = mean = _mean(design[at], coefficients, exposure[at], counts)
            deviation = abs(values[at] - mean)
            if counts:  # Anscombe's residual, which is nearly symmetric
                deviation = 1.5 * (values[at] ** (2 / 3) - mean ** (2 / 3)) * mean ** (1 / 3)
            limit = _UNUSUAL * math.sqrt(_variance(mean, noise, counts))
            trust[at] = 1.0 if deviation <= limit else max((limit / deviation) ** 6, 1e-100)
        _estimate_noise(values, means, trust, columns, counts, noise)
        penalty = priors if counts else 1e-3 * priors / noise[0]
        information, score = np.diag(penalty), -penalty * coefficients
        for at in range(size):
            slope = means[at] if counts else 1.0
            weight = trust[at] * slope / _variance(means[at], noise, counts)
            for row in range(columns):
                score[row] += weight * (values[at] - means[at]) * design[at, row]
                for column in range(columns):
                    information[row, column] += (
                        weight * slope * design[at, row] * design[at, column]
                    )
        covariance = np.linalg.inv(information)
        move = (covariance * score).sum(axis=1)
        coefficients += move / max(np.abs(move).max(), 1.0) if counts else move
    residuals = (values - means) * np.sqrt(trust)
    return covariance, (residuals[1:] * residuals[:-1]).sum() / ((residuals**2).sum() + 1e-300)


@compiled
def forecast(
    values: Floats, exposure: Floats, design: Floats, priors: Floats, schedule: Schedule
) -> Floats:
    """Rows of the mean, its predictive variance and the residuals' autocorrelation, by step.

    The design's first two columns are 1 and the time in years. `priors` are the precisions of
    the coefficients around 0.
    """
    result, counts = np.full((3, values.size), np.nan), schedule.counts
    times = np.flatnonzero(~np.isnan(values) & (exposure > 0))
    if not times.size:
        return result
    coefficients, noise, rounds = np.zeros(priors.size), np.zeros(2), _FIRST_ROUNDS
    begin, origin = times[0] + schedule.warm_up, 0.0
    for start in range(begin, values.size, schedule.every):
        end = max(start - schedule.guard, begin)
        past = times[np.searchsorted(times, end - schedule.history) : np.searchsorted(times, end)]
        if past.size < schedule.fewest:
            continue
        rows, seen, sizes = design[past], values[past], exposure[past]
        coefficients[0] += coefficients[1] * (rows[:, 1].mean() - origin)
        origin = rows[:, 1].mean()
        rows[:, 1] -= origin
        if counts:  # half a case in all keeps the fit of a series of zeros finite
            seen += 0.5 * sizes / sizes.sum()
        if rounds == _FIRST_ROUNDS:
            coefficients[0] = math.log(seen.sum() / sizes.sum()) if counts else np.median(seen)
            noise[0] = 1 + seen.var() / seen.mean() if counts else seen.var() + 1e-200
        covariance, correlation = _fit(
            (rows, seen, sizes), priors, rounds, counts, coefficients, noise
        )
        rounds = _LATER_ROUNDS
        for at in range(start, min(start + schedule.every, values.size)):
            row = design[at].copy()
            row[1] -= origin
            mean = _mean(row, coefficients, exposure[at], counts)
            doubt = ((covariance * row).sum(axis=1) * row).sum()
            result[0, at], result[2, at] = mean, correlation
            result[1, at] = _variance(mean, noise, counts) + doubt * (mean**2 if counts else 1.0)
    return result
