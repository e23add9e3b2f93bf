"""A fixed baseline: a level fitted to a quiet period, and a GLR CuSum that starts afresh."""

import numpy as np
from scipy import stats

from tests.oracles.seasonal import has_returned

RATES = [0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64]
SHIFTS = [0.02, 0.05, 0.15, 0.4, 1, 2, 4]


def for_counts(counts, exposure, quiet, signs, binomial):
    """The expected counts, their scores, and the side of each change with its ratios by step."""
    present = ~np.isnan(counts[quiet])
    level = counts[quiet][present].sum() / exposure[quiet][present].sum()
    expected, chance = level * exposure, 1 - level if binomial else 1
    fitted = expected[quiet][present]
    pearson = stats.chisquare(counts[quiet][present], fitted).statistic / (len(fitted) - 1)
    dispersion = chance + max(pearson - chance, 0) * expected / fitted.mean()
    rates = np.outer(signs, RATES).ravel()

    def ratios(steps):
        seen, usual = counts[steps, None], expected[steps, None]
        grown = usual * np.exp(rates * (steps - steps[0])[:, None])
        return (seen * np.log(grown / usual) - (grown - usual)) / dispersion[steps, None]

    return expected, (counts - expected) / np.sqrt(dispersion * expected), np.sign(rates), ratios


def for_readings(values, quiet, signs):
    """The same for readings. With 30 pairs in the period, each is regressed on the one before."""
    mean, deviation = np.nanmean(values[quiet]), np.nanstd(values[quiet])
    scores, unpredicted, correlation = (values - mean) / deviation, values - mean, 0
    pairs = np.array([values[quiet][:-1], values[quiet][1:]])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if pairs.shape[1] >= 30:
        line = stats.linregress(*pairs)
        correlation, mean = line.slope, line.intercept / (1 - line.slope)
        deviation_left = np.std(pairs[1] - correlation * pairs[0])
        unpredicted = values - line.intercept - correlation * np.r_[np.nan, values[:-1]]
        scores[np.isnan(unpredicted)] = np.nan
    else:
        deviation_left = deviation
    changes = [(sign * shift, power) for sign in signs for shift in SHIFTS for power in (1, 0)]
    shifts, powers = np.array(changes).T

    def ratios(steps):
        drift = deviation * shifts * (steps - steps[0] + 1)[:, None] ** powers
        drift = drift - correlation * np.vstack([0 * shifts, drift[:-1]])
        seen = unpredicted[steps, None]
        return (seen**2 - (seen - drift) ** 2) / (2 * deviation_left**2)

    return np.full(len(values), mean), scores, np.sign(shifts), ratios


def statistic(scores, sides, ratios, first, onsets, threshold):
    """The largest ratio at each step from `first` on, and the steps at which it starts afresh."""
    result, starts, clear_at, side = np.full(len(scores), np.nan), [first], None, 0
    for now in first + np.flatnonzero(~np.isnan(scores[first:])):
        in_window = range(max(now + 1 - onsets, starts[-1]), now + 1)
        best = np.max([np.nansum(ratios(np.arange(k, now + 1)), axis=0) for k in in_window], axis=0)
        result[now] = max(best.max(), 0)
        if clear_at is None and result[now] >= threshold + 10:
            clear_at, side = now, sides[best.argmax()]
        elif clear_at is not None and has_returned(side * scores[clear_at + 1 : now + 1], 8):
            starts, clear_at = [*starts, now + 1], None
    return result, starts[1:]
