"""The moving baseline for positive measurements: the noise that it learns, and its statistic."""

import numpy as np
from scipy import special

# Each change is shift × (age + 1)^power, in standard deviations.
POSITIVE_CHANGES = [(0.25, 1), (0.5, 1), (1, 1), (2, 1)]


def faded(terms, memory):
    return np.sum(terms * (1 - 1 / memory) ** np.arange(len(terms))[::-1])


def difference_variances(readings):
    """From differences over one step and over two, each limited by those before it."""
    memory, near, far = 100, [], []
    for at in range(2, len(readings)):
        lags = (1, 2 if at >= 4 else 1)
        squares = [np.diff(readings[at::-lag][:3], 2)[0] ** 2 / 6 for lag in lags]
        count = faded(np.ones(len(near)), memory)
        limit = 20 * faded(near, memory) / count if count >= 10 and any(near) else np.inf
        near.append(min(squares[0], limit))
        far.append(min(squares[1], limit))
    return near, far


def positive_noise(near, far):
    """The autocorrelation, and the variance of what the previous reading does not predict."""
    count = faded(np.ones(len(near)), 100)
    correlation = np.clip((faded(far, 100) / faded(near, 100) - 1) / 1.3, 0, 0.6)
    variance = faded(near, 100) / count * (1 + 6 / count) * 3 / (3 - correlation)
    return correlation, variance * (1 + correlation) + 0.02


def log_ratios(surprises, ages, changes):
    """Half the fall in the sum of squares around the best level, for each change."""
    shifts, powers = np.array(changes).T
    drifts = shifts * (ages[:, None] + 1.0).clip(0) ** powers * (ages[:, None] >= 0)
    return len(ages) * (surprises.var() - (surprises[:, None] - drifts).var(axis=0)) / 2


def assess(values, signs, onsets, baseline):
    """The statistic and the expected value of each step."""
    changes = [(sign * shift, power) for sign in signs for shift, power in POSITIVE_CHANGES]
    times, reach = np.flatnonzero(~np.isnan(values)), onsets + baseline
    readings, (statistic, expected) = values[times], np.full((2, len(values)), np.nan)
    near, far = difference_variances(readings)
    for number in range(12, len(times)):
        now, known = times[number], slice(number - 2)
        recent = readings[(times > now - reach) & (times < now)]
        if len(recent) < 3:
            continue
        correlation, variance = positive_noise(near[known], far[known])
        expected[now] = recent.mean()
        centred, cap = readings - expected[now], 4
        surprises = ((centred[1:] - correlation * centred[:-1]) / np.sqrt(variance)).clip(-cap, cap)
        ratios = []
        for onset in range(max(now + 1 - onsets, 1), now + 1):
            used = (times[1:] >= onset - baseline) & (times[1:] <= now)
            ratios.append(log_ratios(surprises[used], times[1:][used] - onset, changes))
        statistic[now] = special.logsumexp(ratios) - np.log(len(changes))
    return statistic, expected
