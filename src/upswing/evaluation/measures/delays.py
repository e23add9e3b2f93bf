"""How long a detector takes to find a change."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from upswing.common.errors import UpswingError
from upswing.common.validation import whole_number
from upswing.detectors.contract import Detector
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.importance.choice import checked_threshold
from upswing.evaluation.measures.reporting import checked_positions, report_caps, worst_case
from upswing.evaluation.simulation.direct import DirectRuns, require_steps, run_cap
from upswing.evaluation.simulation.estimates import Estimate
from upswing.evaluation.simulation.maxima import Band
from upswing.evaluation.simulation.runner import Simulation, simulating
from upswing.models.base import BaseModel


def delay(
    detector: Detector,
    truth: BaseModel | None = None,
    *,
    onset: int = 0,
    max_steps: int | None = None,
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """The mean delay E[τ − ν + 1 | τ ≥ ν] for a change at position ν = `onset`, from 0.

    The data before and after the change come from `truth`, by default the detector's model.
    A run is given up `max_steps` after the change, and reported as capped.

    >>> import upswing as up
    >>> page = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), threshold=5)
    >>> found = up.delay(page, seed=1)
    >>> abs(found.value - 10.376) < 3 * found.stderr
    True
    """
    threshold, onset = checked_threshold(detector), whole_number("onset", onset)
    with simulating(seed, precision, executor, jobs) as simulation:
        return _delay(simulation, detector.rule, threshold, truth, max_steps, onset)


def sadd(
    detector: Detector,
    truth: BaseModel | None = None,
    *,
    onsets: Iterable[int],
    max_steps: int | None = None,
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """Pollak's worst delay, max E[τ − ν + 1 | τ ≥ ν] over ν in `onsets`; `.position` is that ν.

    >>> import upswing as up
    >>> page = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=0.5)), threshold=3)
    >>> up.sadd(page, onsets=[0, 10, 40], seed=1).position
    0
    """
    threshold, positions = checked_threshold(detector), checked_positions("onsets", onsets)
    with simulating(seed, precision, executor, jobs) as simulation:
        measure = partial(_delay, simulation, detector.rule, threshold, truth, max_steps)
        return worst_case(simulation, measure, positions)


def wadd(
    detector: Detector,
    truth: BaseModel | None = None,
    *,
    max_steps: int | None = None,
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """Lorden's worst delay, sup over ν and over the data before ν of E[(τ − ν + 1)⁺ | those data].

    For independent data whose law depends only on the age of the change, earlier onsets can only
    bring the alarm forward, so this is the delay for a change at position 0. Other models are
    refused.

    >>> import upswing as up
    >>> page = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), threshold=5)
    >>> up.wadd(page, seed=1).value == up.delay(page, seed=1).value
    True
    """
    threshold, rule = checked_threshold(detector), detector.rule
    for model in (rule.model, checked_truth(rule, truth)):
        if model.lags != 0 or not model.stationary:
            reason = "depends on its past" if model.lags != 0 else "varies with the position"
            raise UpswingError(
                f"{model!r} {reason}, so a change at position 0 need not be the worst case and "
                "WADD cannot be simulated. Use sadd over a range of onsets, which is a lower bound."
            )
    with simulating(seed, precision, executor, jobs) as simulation:
        return replace(_delay(simulation, rule, threshold, truth, max_steps, 0), position=0)


def checked_truth(rule: Rule, truth: BaseModel | None) -> BaseModel:
    model = rule.model if truth is None else truth
    if not isinstance(model, BaseModel):
        raise UpswingError(f"truth is {truth!r}. Give a model, as in Model(Poisson(10), Ramp(1)).")
    if model.parameter_grid.size > 1:
        raise UpswingError(
            f"The delay depends on which change occurs, and {model!r} has "
            f"{model.parameter_grid.size} of them. "
            "Give truth=, a model with a number for each grid."
        )
    if model.observation_shape != rule.model.observation_shape:
        raise UpswingError(
            f"truth gives observations of shape {model.observation_shape}, and the detector takes "
            f"{rule.model.observation_shape}. Give a truth of the same dimension."
        )
    return model


def delay_experiment(
    rule: Rule, truth: BaseModel | None, band: Band, max_steps: int | None, onset: int
) -> DirectRuns:
    truth = checked_truth(rule, truth)
    for model in (rule.model, truth):
        require_steps(model, onset + 1, f"A change at position {onset:,}")
    cap = run_cap(rule, truth, max_steps, onset, longest=100_000)
    return DirectRuns(rule, truth, band, cap, onset, changing=True)


def _delay(
    simulation: Simulation,
    rule: Rule,
    threshold: float,
    truth: BaseModel | None,
    max_steps: int | None,
    onset: int,
) -> Estimate:
    runs = delay_experiment(rule, truth, Band(threshold, threshold), max_steps, onset)
    return report_caps(simulation.estimate(runs, threshold), runs, threshold)
