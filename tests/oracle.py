"""The definitions, written out slowly with SciPy's densities. Imports nothing from upswing."""

import itertools
import math

import numpy as np
from scipy import special, stats


def _bell(x, height, centre, width):
    return 1 + 10**height / width * math.exp(-((x - centre) ** 2) / (2 * width**2))


def moved(shape, level, age, p):
    """The level at `age`; `p` holds the shape's parameters by name."""
    if age < 0:
        return level
    match shape:
        case "Step":
            return level + p["shift"] if "shift" in p else level * p["factor"]
        case "Ramp":
            return level + p["slope"] * (age + 1)
        case "ExponentialGrowth":
            return level * math.exp(p["rate"] * age)
        case "PowerDecay":
            return level + p["shift"] * (age + 1) ** -p["exponent"]
        case "Wave" if age == 0:
            return level
        case "Wave":
            return level * _bell(math.log(age), p["log10_height"], p["log_peak_age"], p["width"])
        case "Bump":
            return level * _bell(age, p["log10_height"], p["peak_age"], p["width"])
    raise NotImplementedError(f"Write the definition of {shape} here.")


def log_density(family, settings, values, time, move):
    """Of values[time] given its past. `move(level, lag)` gives that many steps ago's level, as an
    array with one entry for each hypothesis."""
    x = values[time]
    if family == "MultivariateGaussian":
        centred = x - move(np.asarray(settings["mean"], float), 0)
        return np.reshape(stats.multivariate_normal(cov=settings["covariance"]).logpdf(centred), -1)
    if family == "Autoregressive":
        centre = move(settings["mean"], 0)
        for lag, weight in enumerate(settings["coefficients"], start=1):
            earlier = values[time - lag] if time >= lag else np.nan
            centre = centre + weight * (earlier - move(settings["mean"], lag))
        return stats.norm.logpdf(x, centre, settings["sd"])
    s = {name: value[time] if np.ndim(value) else value for name, value in settings.items()}
    match family:
        case "Gaussian":
            return stats.norm.logpdf(x, move(s["mean"], 0), s["sd"])
        case "GaussianSpread":
            return stats.norm.logpdf(x, s["mean"], move(s["sd"], 0))
        case "Poisson":
            return stats.poisson.logpmf(x, move(s["mean"], 0))
        case "NegativeBinomial":
            return stats.nbinom.logpmf(x, s["size"], s["size"] / (s["size"] + move(s["mean"], 0)))
        case "Gamma":
            return stats.gamma.logpdf(x, s["shape"], scale=move(s["mean"], 0) / s["shape"])
        case "Beta":
            return stats.beta.logpdf(x, move(s["a"], 0), s["b"])
        case "Binomial":
            odds = move(s["p"] / (1 - s["p"]), 0)
            return stats.binom.logpmf(x, s["trials"], odds / (1 + odds))
    raise NotImplementedError(f"Write the density of {family} here.")


def grid_points(axes):
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def sums(family, settings, shape, points, values):
    """A list by time of λ[onset, point], for every onset up to that time."""
    totals, result = np.zeros((len(values), len(points))), []
    for time in range(len(values)):

        def after(level, lag, time=time):
            ages = [time - lag - onset for onset in range(time + 1)]
            return np.array([moved(shape, level, age, p) for age in ages for p in points])

        ratio = log_density(family, settings, values, time, after) - log_density(
            family, settings, values, time, lambda level, lag: level
        )
        totals[: time + 1] += np.where(np.isnan(ratio), 0, ratio).reshape(time + 1, -1)
        result.append(totals[: time + 1].copy())
    return result


def statistic(detector, table, window, weights=None, change_probability=None):
    """From one time's λ[onset, point]."""
    table = table if window is None else table[-(window + 1) :]
    weights = np.ones(table.shape[1]) if weights is None else np.asarray(weights, float)
    mixed = special.logsumexp(table, b=weights / weights.sum(), axis=1)
    match detector:
        case "CuSum" | "GLRCuSum":
            return max(0, table.max())
        case "MixtureCuSum":
            return max(0, mixed.max())
        case "ShiryaevRoberts":
            return special.logsumexp(mixed)
        case "Shiryaev":
            p, lengths = change_probability, np.arange(len(table), 0, -1)
            return math.log(p) + special.logsumexp(mixed - lengths * math.log(1 - p))
    raise NotImplementedError(f"Write the definition of {detector} here.")
