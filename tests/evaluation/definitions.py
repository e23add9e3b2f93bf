"""Slow, direct versions of the simulated figures, to compare with."""

import math

import numpy as np


def assert_agrees(estimate, value, stderr=0.0):
    assert abs(estimate.value - value) <= 4 * math.hypot(estimate.stderr, stderr), (estimate, value)


def mean_and_error(values):
    return np.mean(values), np.std(values, ddof=1) / math.sqrt(len(values))


def first_alarms(detector, model, paths, steps, onset=None):
    """One path at a time through the public interface; infinite where there is no alarm."""
    runs = (detector.run(model.simulate(steps, onset=onset, seed=seed)) for seed in range(paths))
    return np.array([math.inf if run.first_alarm is None else run.first_alarm for run in runs])


def page_chain(shift, threshold, nodes=400):
    """Page's rule for a unit Gaussian as a Markov chain: its transitions short of an alarm."""
    from scipy.stats import norm

    width = threshold / (nodes - 0.5)
    centres = width * np.arange(nodes)
    below = norm.cdf(centres + width / 2 - centres[:, None], -(shift**2) / 2, shift)
    return np.diff(below, prepend=0, axis=1)


def page_chance(shift, threshold, horizon, start=0):
    """P(alarm within `horizon` steps from `start` | none before)."""
    chain = page_chain(shift, threshold)
    alive = np.linalg.matrix_power(chain, start)[0]
    return 1 - (alive @ np.linalg.matrix_power(chain, horizon)).sum() / alive.sum()
