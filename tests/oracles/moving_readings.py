"""The moving baseline for readings: the noise that it learns, and its statistic."""

import numpy as np
from scipy import special

# Each change is shift × (age + 1)^power, in standard deviations.
SENSOR_CHANGES = [(0.02, 1), (0.05, 1), (0.15, 1), (1, 0), (2, 0), (4, 0)]
POSITIVE_CHANGES = [(0.25, 1), (0.5, 1), (1, 1), (2, 1)]


def faded(terms, memory):
    return np.sum(terms * (1 - 1 / memory) ** np.arange(len(terms))[::-1])


def difference_variances(readings, sensor):
    """From differences over one step and over two, each limited by those before it."""
    memory, near, far = 1000 if sensor else 100, [], []
    for at in range(2, len(readings)):
        lags = (1, 2 if at >= 4 else 1)
        squares = [np.diff(readings[at::-lag][:3], 2)[0] ** 2 / 6 for lag in lags]
        if sensor:
            squares = [(readings[at] - readings[at - 1]) ** 2 / 2] * 2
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


def sensor_noise(near, readings, statistics, onsets, reach):
    """The same for a sensor, from the readings so far and the statistic at each."""
    pairs = []
    for number in range(39, len(readings)):
        last = number - min(onsets, number // 4)
        centred = readings - readings[max(last - reach, 0) : last + 1].mean()
        weight = 0.002 if (statistics[max(number + 1 - reach, 0) : number + 1] >= 12).any() else 1
        pairs += [(centred[at], centred[at - 1], weight) for at in range(len(pairs) + 1, last + 1)]
    one, other, weights = np.array(pairs).T
    fading = np.cumprod(1 - weights / 1000)
    weights = weights * fading[-1] / fading
    raw, size = weights @ (one * other) / (weights @ (one**2 + other**2) / 2), weights.sum()
    raw = max(raw, -0.9)
    bias = (1 + raw) / min(reach, size) + 2 * max(raw, 0) / size
    correlation = min(raw + bias + np.sqrt((1 - raw**2) / size) / 2, 0.995)
    count, moves = faded(np.ones(len(near)), 1000), abs(np.diff(readings[1:]))
    variance = faded(near, 1000) / count * (1 + 6 / count) * (1 + correlation)
    return correlation, max(variance, moves[moves > 0].min() ** 2 / 6)


def log_ratios(surprises, ages, changes):
    """Half the fall in the sum of squares around the best level, for each change."""
    shifts, powers = np.array(changes).T
    drifts = shifts * (ages[:, None] + 1.0).clip(0) ** powers * (ages[:, None] >= 0)
    return len(ages) * (surprises.var() - (surprises[:, None] - drifts).var(axis=0)) / 2


def assess(values, sensor, signs, onsets, baseline):
    """The statistic and the expected value of each step."""
    rises = SENSOR_CHANGES if sensor else POSITIVE_CHANGES
    changes = [(sign * shift, power) for sign in signs for shift, power in rises]
    times, reach = np.flatnonzero(~np.isnan(values)), onsets + baseline
    readings, (statistic, expected) = values[times], np.full((2, len(values)), np.nan)
    near, far = difference_variances(readings, sensor)
    for number in range(40 if sensor else 12, len(times)):
        now, known = times[number], slice(number - 2)
        recent = readings[(times > now - reach) & (times < now)]
        if len(recent) < 3:
            continue
        if sensor:
            earlier = readings[:number], statistic[times[:number]]
            correlation, variance = sensor_noise(near[known], *earlier, onsets, reach)
        else:
            correlation, variance = positive_noise(near[known], far[known])
        expected[now] = recent.mean()
        centred, cap = readings - expected[now], np.inf if sensor else 4
        surprises = ((centred[1:] - correlation * centred[:-1]) / np.sqrt(variance)).clip(-cap, cap)
        ratios = []
        for onset in range(max(now + 1 - onsets, 1), now + 1):
            used = (times[1:] >= onset - baseline) & (times[1:] <= now)
            ratios.append(log_ratios(surprises[used], times[1:][used] - onset, changes))
        statistic[now] = special.logsumexp(ratios) - np.log(len(changes))
    return statistic, expected
