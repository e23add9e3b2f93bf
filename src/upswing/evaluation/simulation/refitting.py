"""A baseline fitted afresh on each of many paths, and the statistic under each fit.

Building a table for every fit would cost far more than the scan. So each path's features are
standardised by its own fit, exactly, and paths whose fits give the change nearly the same size
(in standard deviations) and form share the table of the middle one among them.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upswing.common.arrays import Booleans, Floats
from upswing.common.workers import stop_if_abandoned
from upswing.detectors.known_level.rule import Rule
from upswing.models.families.autoregressive import Autoregressive
from upswing.models.families.beta import Beta, fit_rows
from upswing.models.families.binomial import Binomial
from upswing.models.families.family import Family
from upswing.models.families.gamma import Gamma
from upswing.models.families.gaussian import Gaussian
from upswing.models.families.negative_binomial import NegativeBinomial
from upswing.models.families.poisson import Poisson
from upswing.models.model import Model
from upswing.models.shapes import NO_CHANGE, Change

Fits = dict[str, Floats]  # each fitted setting, with one row for each path

_SIZE_STEP = 0.1  # in the logarithm: a shared table's change is within about 5% of a path's own
_POISSON_SIZE = 1e9


def _gaussian(_family: Gaussian, data: Floats) -> Fits:
    return {"mean": data.mean(axis=1), "sd": data.std(axis=1)}


def _poisson(_family: Poisson, data: Floats) -> Fits:
    return {"mean": data.mean(axis=1)}


def _binomial(family: Binomial, data: Floats) -> Fits:
    return {"p": data.sum(axis=1) / np.resize(family.trials, data.shape[1]).sum()}


def _beta(_family: Beta, data: Floats) -> Fits:
    return dict(zip("ab", fit_rows(data), strict=True))


def _gamma(_family: Gamma, data: Floats) -> Fits:
    from scipy.special import digamma, polygamma

    mean = data.mean(axis=1)
    relative = data / mean[:, None]
    gap = (relative - 1 - np.log(relative)).mean(axis=1)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(3):  # Newton's method in 1 / shape
        miss = np.where(shape < 1e5, np.log(shape) - digamma(shape) - gap, 0)
        shape = 1 / (1 / shape + miss / np.minimum(shape - shape**2 * polygamma(1, shape), -0.4))
    return {"mean": mean, "shape": shape}


def _negative_binomial(_family: NegativeBinomial, data: Floats) -> Fits:
    from scipy.special import digamma

    mean, excess = data.mean(axis=1), data.var(axis=1) - data.mean(axis=1)
    size = np.minimum(mean**2 / np.maximum(excess, mean**2 / _POISSON_SIZE), _POISSON_SIZE)
    rows = np.flatnonzero(size < 1e4 * np.maximum(mean, 1))  # else the score is only rounding
    counts, level = data[rows], mean[rows]

    def score(log_size: Floats) -> Floats:
        size = np.exp(log_size)
        gain = digamma(counts + size[:, None]).mean(axis=1) - digamma(size)
        return np.asarray((gain - np.log1p(level / size)) * size * (size + level))

    now = np.log(size[rows])
    before, earlier = now + 0.1, score(now + 0.1)
    for _ in range(5):  # the secant method; the score falls through its root
        current = score(now)
        slope = (current - earlier) / (now - before)
        move = np.where(slope < 0, -current / slope, np.sign(current))
        move[np.abs(now - before) < 1e-6] = 0  # settled: the slope would be only rounding
        before, earlier, now = now, current, now + np.clip(move, -1, 1)
    size[rows] = np.exp(now)
    return {"mean": mean, "size": size}


def _autoregressive(family: Autoregressive, data: Floats) -> Fits:
    runs = sliding_window_view(data, family.lags + 1, axis=1)[:, :, ::-1].transpose(0, 2, 1)
    means = runs.mean(axis=2)
    centred = np.ascontiguousarray(runs - means[:, :, None])
    products = np.einsum("pit,pjt->pij", centred, centred) / runs.shape[2]
    coefficients = (np.linalg.pinv(products[:, 1:, 1:]) @ products[:, 1:, :1])[:, :, 0]
    variance = products[:, 0, 0] - (coefficients * products[:, 0, 1:]).sum(axis=1)
    mean = (means[:, 0] - (coefficients * means[:, 1:]).sum(axis=1)) / (1 - coefficients.sum(1))
    companion = np.tile(np.eye(family.lags, k=-1), (len(data), 1, 1))
    companion[:, 0] = coefficients
    stationary = np.abs(np.linalg.eigvals(companion)).max(axis=1) < 1
    sd = np.where(stationary & (variance > 0), np.sqrt(variance), np.nan)
    return {"mean": mean, "sd": sd, "coefficients": coefficients}


# What each family's `fit` gives, for all rows at once. Other families are fitted row by row.
ROW_FITS: dict[type, Callable[[Any, Floats], Fits]] = {
    Autoregressive: _autoregressive,
    Beta: _beta,
    Binomial: _binomial,
    Gamma: _gamma,
    Gaussian: _gaussian,
    NegativeBinomial: _negative_binomial,
    Poisson: _poisson,
}


def fitted_rows(family: Family, data: Floats) -> tuple[Fits, Booleans]:
    """The fits of those rows that have one, and which rows they are."""
    usable = np.ptp(data, axis=1) > 0
    if isinstance(family, (Poisson, NegativeBinomial, Binomial)):
        usable = data.any(axis=1)
    if isinstance(family, Binomial):
        usable &= (data < np.resize(family.trials, data.shape[1])).any(axis=1)
    if not usable.any():
        return {}, usable
    with np.errstate(all="ignore"):
        fits = ROW_FITS[type(family)](family, data[usable])
    finite = np.isfinite(np.column_stack(list(fits.values()))).all(axis=1)
    usable[usable] = finite
    return {name: values[finite] for name, values in fits.items()}, usable


def refitted_statistics(rule: Rule, model: Model, fits: Fits, values: Floats) -> Floats:
    """The statistic along each path of `values`, under that path's fit."""
    length = values.shape[1]
    scores, sizes, forms = _standardised(model, fits, values)
    logs = np.log(np.maximum([np.abs(sizes), forms**2], 1e-300))
    steps = np.vstack([np.round(logs / _SIZE_STEP), np.sign(sizes)])
    order = np.lexsort([sizes, *steps])
    statistics = np.empty(scores.shape)
    for rows in np.split(order, np.flatnonzero(np.diff(steps[:, order]).any(axis=0)) + 1):
        stop_if_abandoned()
        middle = {name: fit[rows[rows.size // 2]] for name, fit in fits.items()}
        shared = Model(replace(model.family, **middle), model.shape)
        mean, variance, constant = _quiet_moments(shared.effective_family.over_steps(0, length))
        first = mean + scores[rows] * np.sqrt(variance)
        second = np.array(np.broadcast_to(constant, first.shape), order="C")
        first[:, : model.lags] = second[:, : model.lags] = 0
        statistics[rows] = replace(rule, model=shared).from_features(first, second)
    return statistics


def _quiet_moments(family: Family) -> tuple[Any, Any, Any]:
    return family.moments(Change("shift", np.zeros(1)) if family.lags else NO_CHANGE)


def _standardised(model: Model, fits: Fits, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The first feature in standard deviations from each fit; in those, the size of a small change
    of the shape's kind; and a number that tells the form of the fit's table, whatever its size."""
    family = model.effective_family.over_steps(0, values.shape[1])
    if isinstance(family, Autoregressive):
        centred = values - fits["mean"][:, None]
        residuals = centred.copy()
        for lag, coefficient in enumerate(fits["coefficients"].T, start=1):
            residuals[:, lag:] -= coefficient[:, None] * centred[:, :-lag]
        level = fits["mean"] if model.shape.kind == "factor" else 1.0
        lasting = 1 - fits["coefficients"].sum(axis=1)
        return residuals / fits["sd"][:, None], level * lasting / fits["sd"], np.sqrt(lasting)
    small, large = Change("factor", 1.001), Change("factor", 4.0)
    if model.shape.kind == "shift":
        unit = family.level if family.positive_level else 1.0
        small, large = Change("shift", 0.001 * unit), Change("shift", 3 * unit)
    family = copy.copy(family)
    for name, fit in fits.items():
        object.__setattr__(family, name, fit[:, None])
    mean, variance, _ = _quiet_moments(family)
    spread = np.sqrt(np.maximum(variance, 1e-300))
    sizes, larger = ((family.terms(change)[0] * spread).mean(axis=1) for change in (small, large))
    return (family.features(values)[0] - mean) / spread, sizes, larger / sizes
