"""Delay against MTFA, over a range of thresholds."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.common.errors import UpswingError
from upswing.common.validation import real_array, whole_number
from upswing.detectors.contract import Detector
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.calibration.search import find_threshold
from upswing.evaluation.calibration.solving import Target
from upswing.evaluation.importance.choice import checked_rule, find_proposal, is_rare
from upswing.evaluation.importance.sampling import Importance
from upswing.evaluation.measures.delays import checked_truth, delay_experiment
from upswing.evaluation.measures.reporting import report_caps
from upswing.evaluation.simulation.direct import DirectRuns, run_cap
from upswing.evaluation.simulation.estimates import Estimate, relative_error
from upswing.evaluation.simulation.maxima import Band, RunningMaxima
from upswing.evaluation.simulation.runner import Experiment, Simulation, simulating
from upswing.models.base import BaseModel

_PROPOSAL_SPAN = 3.0  # one set of injected changes serves thresholds this far apart,
_PROPOSAL_RANGE = 30  # and MTFAs within this factor


@dataclass(frozen=True)
class OperatingCurve:
    """Arrays with one entry for each threshold, in rising order. `capped` counts runs of both
    kinds."""

    threshold: Floats
    mtfa: Floats
    mtfa_stderr: Floats
    delay: Floats
    delay_stderr: Floats
    capped: Integers


def operating_curve(
    detector: Detector,
    truth: BaseModel | None = None,
    *,
    thresholds: Iterable[float] | None = None,
    mtfa: tuple[float, float] | None = None,
    points: int = 12,
    onset: int = 0,
    max_steps: int | None = None,
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> OperatingCurve:
    """The MTFA and the delay at each of the `thresholds`, as `mtfa` and `delay` define them.

    Without them, `points` thresholds span about the range `mtfa`, by default 50 to 10,000.
    The thresholds share their paths, so the curve is smoother than its standard errors suggest.

    >>> import upswing as up
    >>> page = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=2)))
    >>> up.operating_curve(page, thresholds=[3, 5, 8], seed=1).delay.round().tolist()
    [2.0, 3.0, 5.0]
    """
    rule, onset = checked_rule(detector), whole_number("onset", onset)
    checked_truth(rule, truth)
    if thresholds is not None and mtfa is not None:
        raise UpswingError("operating_curve takes thresholds= or mtfa=, not both.")
    with simulating(seed, precision, executor, jobs) as simulation:
        if thresholds is None:
            with simulation.coarser(2.5):
                levels = _spanning(simulation, rule, (50, 10_000) if mtfa is None else mtfa, points)
        else:
            levels = _checked_thresholds(thresholds)
        changed = delay_experiment(rule, truth, Band(levels[0], levels[-1]), max_steps, onset)
        delays = _direct_estimates(simulation, changed, levels)
        times = _mean_times(simulation, rule, levels, max_steps)
    columns = np.array([[each.value, each.stderr] for each in times + delays]).T
    capped = np.array([one.capped + other.capped for one, other in zip(times, delays, strict=True)])
    (mean_time, delay), (mean_time_error, delay_error) = columns.reshape(2, 2, -1)
    return OperatingCurve(np.array(levels), mean_time, mean_time_error, delay, delay_error, capped)


def _checked_thresholds(thresholds: Iterable[float]) -> list[float]:
    listed = list(thresholds) if isinstance(thresholds, Iterable) else thresholds
    levels = real_array("thresholds", listed)
    if levels.ndim != 1 or not levels.size or not np.isfinite(levels).all():
        raise UpswingError(f"thresholds is {listed!r}. Give a flat list of finite numbers.")
    return sorted(set(levels.tolist()))


def _spanning(simulation: Simulation, rule: Rule, span: object, points: int) -> list[float]:
    ends, points = real_array("mtfa", span), whole_number("points", points, least=2)
    if ends.shape != (2,) or not 1 < ends[0] < ends[1] <= 1e100:
        raise UpswingError(f"mtfa is {span!r}. Give a range above 1, such as (50, 10_000).")
    low, high = (find_threshold(simulation, rule, Target(end), "auto").threshold for end in ends)
    return sorted(set(np.linspace(low, high, points).tolist()))


def _estimates(
    simulation: Simulation, experiment: Experiment, levels: list[float]
) -> list[Estimate]:
    def measure(records: RunningMaxima) -> list[Estimate]:
        return list(map(partial(experiment.measure, records), levels))

    def least_precise(records: RunningMaxima) -> Estimate:
        found = measure(records)
        if found[-1].capped == found[-1].paths:
            return found[-1]
        known = [each for each in found if not (each.capped and np.isnan(each.value))]
        return max(known or found, key=relative_error)

    return measure(simulation.gather(experiment, least_precise))


def _direct_estimates(
    simulation: Simulation, runs: DirectRuns, levels: list[float]
) -> list[Estimate]:
    found = _estimates(simulation, runs, levels)
    report_caps(found[-1], runs, levels[-1])
    return found


def _mean_times(
    simulation: Simulation, rule: Rule, levels: list[float], max_steps: int | None
) -> list[Estimate]:
    """From the top down by importance sampling, and the rest from one set of direct runs."""
    found: list[Estimate] = []
    while levels and (proposal := find_proposal(rule, levels[-1] - 0.5, "auto")):
        near = [level for level in levels if level > max(levels[-1] - _PROPOSAL_SPAN, rule.floor)]
        if not near:
            break
        experiment = Importance(rule, proposal, Band(near[0], near[-1]))
        pilot = simulation.draw(experiment, experiment.first_paths)
        guesses = {level: experiment.measure(pilot, level) for level in near}
        if np.isinf(guesses[near[-1]].value):
            raise UpswingError(
                f"The threshold {near[-1]:g} is out of reach of false alarms. Use lower ones."
            )
        while near and not all(is_rare(experiment, guesses[level].value) for level in near):
            near.pop(0)
        if not near:
            break
        while guesses[near[0]].value * _PROPOSAL_RANGE < guesses[near[-1]].value:
            near.pop(0)
        experiment = Importance(rule, proposal, Band(near[0], near[-1]))
        found, levels = _estimates(simulation, experiment, near) + found, levels[: -len(near)]
    if levels:
        cap = run_cap(rule, rule.model, max_steps)
        runs = DirectRuns(rule, rule.model, Band(levels[0], levels[-1]), cap)
        found = _direct_estimates(simulation, runs, levels) + found
    return found
