"""The paper's smoothness assumption, measured on simulated data with no change."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.common.errors import UpswingError
from upswing.evaluation.theory.growth_terms import sums_from
from upswing.evaluation.theory.thresholds import paper_threshold
from upswing.models.base import BaseModel

PATHS, ALLOWED_FAILURES = 40, 2  # the assumption has to hold on 95% of simulated paths
# The exponents that are tried, each a little above the last, since only a rough one is needed.
EPSILONS = (0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 10, 15, 20)
_STEP = 1e-4  # of each parameter's range, for second differences


def first_sufficient(
    model: BaseModel, alpha: float, window: int, epsilons: Iterable[float], seed: int
) -> float | None:
    """The first ε for which 95% of paths keep the curvature of λ within 2 b^ε.

    b is the paper's threshold for that ε. The curvature is taken at each step's best point of
    the grid, and at b^(−ε/2) from it along each axis.
    """
    onset, points = model.lags or 0, model.parameter_grid.points
    paths = model.sample(np.random.default_rng(seed), PATHS, onset + window + 1)
    best = [np.nan_to_num(sums_from(model, path, onset, points)).argmax(axis=1) for path in paths]
    for epsilon in epsilons:
        try:
            threshold = paper_threshold(model, alpha, epsilon)
        except UpswingError:  # no root: the equation holds for any threshold
            threshold = -np.log(alpha)
        log_scale = min(epsilon * np.log(max(threshold, 1.0)), 700)
        failures = 0
        for path, estimates in zip(paths, best, strict=True):
            curvature = largest_curvature(model, path, onset, estimates, np.exp(-log_scale / 2))
            failures += not curvature <= 2 * np.exp(log_scale)
            if failures > ALLOWED_FAILURES:
                break
        else:
            return epsilon
    return None


def largest_curvature(
    model: BaseModel, path: Floats, onset: int, estimates: Integers, radius: float
) -> float:
    """The largest absolute eigenvalue of λ's Hessian, near the point estimated at each age."""
    grid = model.parameter_grid
    axes = np.eye(len(grid.names))[grid.unknown]
    step = _STEP * (grid.high - grid.low)
    distinct, which = np.unique(estimates, return_inverse=True)
    moves = np.vstack([np.zeros(len(grid.names)), radius * axes, -radius * axes])
    centres = np.clip(
        grid.points[distinct][:, None] + moves, grid.low + 2 * step, grid.high - 2 * step
    )
    widths = step[grid.unknown]
    hessians = np.zeros((len(estimates), len(moves), len(axes), len(axes)))
    with np.errstate(over="ignore", invalid="ignore"):
        for row, column in zip(*np.tril_indices(len(axes)), strict=True):
            for one, other in product((1, -1), repeat=2):
                probes = centres + (one * axes[row] + other * axes[column]) * step
                sums = sums_from(model, path, onset, probes.reshape(-1, len(grid.names)))
                own = sums.reshape(len(estimates), len(distinct), -1)[np.arange(len(which)), which]
                hessians[..., row, column] += one * other * own / (4 * widths[row] * widths[column])
    if not np.isfinite(hessians).all():
        return np.inf
    return float(np.abs(np.linalg.eigvalsh(hessians)).max())
