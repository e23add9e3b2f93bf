"""The seasonal baseline: a regression on earlier years, normal scores, and their statistic."""

import numpy as np
from scipy import linalg, special, stats

CHANGES = [(3, 2), (1.5, 0), (0.15, -1), (0.3, -1), (0.6, -1)]  # shift × (age + 1)^−exponent


def design(steps, step_days):
    """The regression's columns, and the standard deviation of the prior on each."""
    years = np.arange(steps) * step_days / 365.25
    columns = [(years**0, np.inf), (years - 4, 0.5)]
    for order in (1, 2, 3):
        for wave in (np.cos(2 * np.pi * order * years), np.sin(2 * np.pi * order * years)):
            columns += [(wave, 2 / order**2)] + [((years - 4) * wave, 0.02)] * (order < 3)
    if step_days == 1:
        columns += [((np.arange(steps) % 7 == day) - 1 / 7, 2) for day in range(7)]
    return np.array([column for column, _ in columns]).T, np.array([sd for _, sd in columns])


def trust_in(values, mean, variance, counts):
    squared = (values - mean) ** 2 / variance
    if counts:
        size = mean**2 / np.maximum(variance - mean, 1e-6 * mean)

        def log_likelihood(centre):
            return values * np.log(centre / (centre + size)) - size * np.log1p(centre / size)

        deviance = 2 * (log_likelihood(values) - log_likelihood(mean))
        squared = np.where((squared > 2.8**2) & (values > mean), deviance, 0)
    return (2.8**2 / np.maximum(squared, 2.8**2)) ** 4


def count_noise(squares, mean, trust, a, kappa):
    """A line through Pearson's squared residuals against the mean, with a ≥ 1 and κ ≥ 0."""
    weights = trust / (a + kappa * mean) ** 2 / (1 + 0.5 / mean)
    centre, average = np.average([mean, squares / mean], axis=1, weights=weights)
    (spread, product), _ = np.cov(mean, squares / mean, aweights=weights, ddof=0)
    kappa = max(min(product / (spread + (0.1 * centre) ** 2), (average - 1) / centre), 0)
    return max(average - kappa * centre, 1), kappa


def refit(rows, prior_sd, values, exposure, counts, earlier):
    """Rounds of reweighted least squares, in which the priors are further rows."""
    if counts:
        values = values + 0.5 * exposure / exposure.sum()
    level = values.sum() / exposure.sum()
    flat = np.eye(len(prior_sd))[0] * (np.log(level) if counts else level)
    beta, a, kappa = earlier[:3] if earlier else (flat, 1, 0)
    for turn in range(3 if earlier else 25):
        mean = exposure * np.exp(rows @ beta) if counts else rows @ beta
        trust = trust_in(values, mean, mean * (a + kappa * mean) if counts else a, counts)
        trust = trust if earlier or turn else np.ones(len(values))
        squares = (values - mean) ** 2 * len(values) / (len(values) - len(beta))
        if counts:
            a, kappa = count_noise(squares, mean, trust, a, kappa)
            root, target = np.sqrt(trust * mean / (a + kappa * mean)), values / mean - 1
            prior = np.diag(1 / prior_sd)
        else:
            a = np.average(squares, weights=trust)
            root, target = np.sqrt(trust / a), values - mean
            prior = np.diag(np.sqrt(0.001 / a) / prior_sd)
        matrix = np.vstack([root[:, None] * rows, prior])
        move = linalg.lstsq(matrix, np.r_[root * target, -prior @ beta])[0]
        beta = beta + move / (max(abs(move).max(), 1) if counts else 1)
    residuals = np.sqrt(trust) * (values - mean)
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    return beta, a, kappa, linalg.inv(matrix.T @ matrix), correlation


def forecast(values, exposure, step_days, counts):
    """Rows of each step's mean, its variance and the residuals' autocorrelation."""
    year, steps = 365.25 / step_days, np.arange(len(values))
    rows, prior_sd = design(len(values), step_days)
    first = steps[~np.isnan(values)][0] + round(2 * year)
    result, fit, every = np.full((3, len(values)), np.nan), None, round(year / 13)
    for due in range(first, len(values), every):
        end = max(due - round(year / 2), first)
        past = ~np.isnan(values) & (steps < end) & (steps >= end - round(8 * year))
        if past.sum() < max(round(2 * year) // 2, len(prior_sd) + 2):
            continue
        fit = refit(rows[past], prior_sd, values[past], exposure[past], counts, fit)
        beta, a, kappa, covariance, correlation = fit
        for step in steps[due : due + every]:
            mean, error = rows[step] @ beta, rows[step] @ covariance @ rows[step]
            mean = exposure[step] * np.exp(mean) if counts else mean
            variance = mean * (a + (kappa + error) * mean) if counts else a + error
            result[:, step] = mean, variance, correlation
    return result


def count_scores(counts, mean, variance):
    chance = np.minimum(mean / variance, 1 - 1e-6)
    size = np.maximum(mean, 0.02) * chance / (1 - chance)
    # The beta law gives the negative binomial's tail, and gives it for a fractional count too.
    mid_p = (stats.beta.sf(chance, size, counts) + stats.beta.sf(chance, size, counts + 1)) / 2
    none = np.maximum(stats.nbinom.pmf(0, size, chance), 1e-300)
    zero_score, lost = np.zeros((2, len(counts)))
    for step in np.flatnonzero((none > 1e-6) | ((counts == 0) & (none > 0))):
        edge = stats.norm.ppf(none[step])
        zero_score[step], lost[step] = stats.truncnorm.stats(-np.inf, edge, moments="mv")
    spread = np.maximum(np.sqrt(1 - none * lost), 0.8)
    return np.where(counts == 0, zero_score, stats.norm.isf(mid_p)) / spread


def reading_scores(values, mean, variance, correlation):
    previous = np.r_[np.nan, (values - mean)[:-1]]
    correlation = np.where(np.isnan(previous), 0, correlation.clip(0, 0.98))
    unpredicted = values - mean - correlation * np.nan_to_num(previous)
    return unpredicted / np.sqrt(variance * (1 - correlation**2))


def has_returned(outward_scores, evidence):
    """Whether some latest stretch of scores favours a mean of 0 over 1.5 by that log ratio."""
    ratios = ((outward_scores - 1.5) ** 2 - outward_scores**2) / 2
    return any(np.nansum(ratios[start:]) >= evidence for start in range(len(ratios)))


def statistic(scores, onsets, signs, threshold):
    """The statistic at each step, and the steps at which it starts afresh."""
    scores, result = scores.clip(-20, 20), np.full(len(scores), np.nan)
    shifts, exponents = np.array([(sign * a, b) for sign in signs for a, b in CHANGES]).T
    starts, clear_at, side = [0], None, 0
    for now in np.flatnonzero(~np.isnan(scores)):
        ratios = []
        for onset in range(max(now + 1 - onsets, starts[-1]), now + 1):
            seen = scores[onset : now + 1, None]
            means = shifts * np.arange(1, len(seen) + 1)[:, None] ** -exponents
            ratios.append(np.nansum(seen**2 - (seen - means) ** 2, axis=0) / 2)
        result[now] = special.logsumexp(ratios) - np.log(len(shifts))
        if clear_at is None and result[now] >= min(6, threshold):
            clear_at, side = now, np.sign(shifts[np.max(ratios, axis=0).argmax()])
        elif clear_at is not None and has_returned(side * scores[clear_at + 1 : now + 1], 2):
            starts, clear_at = [*starts, now + 1], None
    return result, starts[1:]
