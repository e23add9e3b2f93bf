"""Simulated untidy series, and the two rules for reading them that the baselines share."""

import numpy as np

SIGNS = {"up": [1], "down": [-1], "both": [1, -1]}


def waves(steps, *crests, width=4):
    """A bump of height 1 at each crest."""
    return sum(np.exp(-0.5 * ((np.arange(steps) - crest) / width) ** 2) for crest in crests)


def untidy_counts(seed, mean, model="counts"):
    """Counts with gaps, zeros, a catch-up, an outlier and a correction, and what goes with them."""
    random, steps = np.random.default_rng(seed), len(mean)
    exposure = np.round(np.linspace(2000, 2600, steps) * random.uniform(0.9, 1.1, steps))
    values = random.poisson(mean * exposure / 2000 * random.gamma(20, 0.05, steps)).astype(float)
    span, places = np.ones(steps), random.permutation(np.arange(8, steps - 8, 8))
    catch_up, outlier, correction, zeros, *gaps = places[:8]
    values[catch_up], span[catch_up] = values[catch_up - 2 : catch_up + 1].sum(), 3
    values[catch_up - 2 : catch_up] = values[gaps] = np.nan
    values[outlier] = 8 * values[outlier] + 5
    values[correction], values[zeros : zeros + 2] = -2, 0
    if model == "proportion":
        return values, {"span": span, "denominator": exposure * span}
    return values, {"span": span, "population": exposure}


def untidy_readings(seed, mean, model="gaussian"):
    """Autocorrelated readings with gaps and an outlier; positive ones include a zero."""
    random, steps = np.random.default_rng(seed), len(mean)
    noise = np.convolve(random.normal(size=steps), 0.5 ** np.arange(20))[:steps]
    outlier, zero, *gaps = random.permutation(np.arange(8, steps - 8, 4))[:7]
    values = mean + noise
    values[outlier] += 9
    values[gaps] = values[gaps[0] + 1] = np.nan
    if model == "lognormal":
        values = np.exp(0.3 * values)
        values[zero] = 0
    return values, {}


def exposure_of(per_step):
    """For each step that a value covers."""
    if "denominator" in per_step:
        return per_step["denominator"] / per_step["span"]
    return per_step["population"]


def evened(values, spans):
    """A catch-up counts as its mean. A correction is missing, and the next report repays it."""
    result, reports = np.full(len(values), np.nan), np.flatnonzero(~np.isnan(values))
    for previous, step in zip([reports[0], *reports], reports, strict=False):
        repays = values[previous] < 0 < values[previous] + values[step]
        both = [previous, step] if repays else [step]
        if values[step] >= 0:
            result[step] = values[both].sum() / spans[both].sum()
    return result


def on_scale(values, model):
    """Positive measurements as logarithms, with 0 as half the lowest one so far."""
    if model == "gaussian":
        return values
    earlier = (values[:step] for step in range(len(values)))
    return np.log([x or past[past > 0].min() / 2 for x, past in zip(values, earlier, strict=True)])
