"""A baseline fitted afresh on each of many paths, and the statistic under each fit.

Building a table for every fit would cost far more than the scan. So each path's features are
standardised by its own fit, exactly, and paths whose fits give the change nearly the same size
(in standard deviations) and form share the table of the middle one among them.
"""

from dataclasses import replace

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.common.workers import stop_if_abandoned
from upswing.detectors.known_level.rule import Rule
from upswing.models.families.family import Fits, Standardised
from upswing.models.model import Model

_SIZE_STEP = 0.1  # in the logarithm: a shared table's change is within about 5% of a path's own
_LEAST_SIZE = 1e-300  # in place of 0, which has no logarithm


def refitted_statistics(rule: Rule, model: Model, fits: Fits, values: Floats) -> Floats:
    """The statistic along each path of `values`, under that path's fit."""
    length = values.shape[1]
    family = model.effective_family.over_steps(0, length)
    standardised = family.standardised(fits, values, model.shape.kind)
    statistics = np.empty(values.shape)
    for rows in _alike_rows(standardised):
        stop_if_abandoned()
        shared = Model(model.family.with_fit(fits, rows[rows.size // 2]), model.shape)
        mean, variance, constant = shared.effective_family.over_steps(0, length).moments_before()
        first = mean + standardised.scores[rows] * np.sqrt(variance)
        second = np.array(np.broadcast_to(constant, first.shape), order="C")
        first[:, : model.lags] = second[:, : model.lags] = 0
        statistics[rows] = replace(rule, model=shared).from_features(first, second)
    return statistics


def _alike_rows(standardised: Standardised) -> list[Integers]:
    """Groups of rows whose changes have one sign, size and form, each in the order of size."""
    _, sizes, forms = standardised
    logs = np.log(np.maximum([np.abs(sizes), forms**2], _LEAST_SIZE))
    keys = np.vstack([np.round(logs / _SIZE_STEP), np.sign(sizes)])
    order = np.lexsort([sizes, *keys])
    boundaries = np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1
    return np.split(order, boundaries)
