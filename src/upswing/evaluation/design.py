"""For a model and a false-alarm rate: the window, the threshold and the delay to expect."""

import math
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError, UpswingWarning
from upswing.detectors.known_level.cusum import CuSum, GLRCuSum
from upswing.detectors.known_level.detector import KnownLevelDetector
from upswing.evaluation.calibration.calibrate import calibrate
from upswing.evaluation.measures.delays import delay_experiment
from upswing.evaluation.measures.false_alarms import mtfa
from upswing.evaluation.simulation.estimates import Estimate
from upswing.evaluation.simulation.maxima import Band
from upswing.evaluation.simulation.runner import simulating
from upswing.evaluation.simulation.scenario import (
    with_change,
)
from upswing.evaluation.theory.conditions import Condition, check_conditions
from upswing.evaluation.theory.growth import changes_anything, delay_bound, growth, window_for
from upswing.evaluation.theory.growth_terms import defined_steps
from upswing.evaluation.theory.thresholds import bound_threshold, paper_threshold
from upswing.models.model import Model
from upswing.models.shapes import Shape, Step

_AFFORDABLE = 4_000_000  # window² × points, which the cost of a simulated path follows
_STEP_CANDIDATES = 8  # sizes of step tried for Page's rule, each of which is calibrated
_DELAY_PRECISION = 0.01  # relative; delays are cheap, and the table compares close ones
_ROUGH_PRECISION = 0.05  # relative; enough to rank candidates


@dataclass(frozen=True)
class Threshold:
    """A threshold and the MTFA it gives, which is None where no false alarm can reach it."""

    value: float
    mtfa: Estimate | None


@dataclass(frozen=True)
class Delays:
    """For one change at the first step, which is the worst case for independent data."""

    truth: Model
    lower_bound: float
    calibrated: Estimate
    at_bound: Estimate
    step_cusum: Estimate


@dataclass(frozen=True)
class Design:
    """`step_cusum` is Page's CuSum at the same rate, for the step that best serves the changes."""

    model: Model
    alpha: float
    detector: KnownLevelDetector
    window_needed: int | None  # None where the evidence never suffices
    thresholds: dict[str, Threshold]
    delays: list[Delays]
    typical: Model
    step_cusum: KnownLevelDetector
    step_cusum_mtfa: Estimate
    conditions: dict[str, Condition]
    patience: int  # steps after which a change counts as missed


def design(
    model: Model,
    alpha: float,
    *,
    window: int | None = None,
    truths: Sequence[Shape] = (),
    seed: int = 0,
    executor: Executor | None = None,
) -> Design:
    """A CuSum, or a GLR CuSum for a grid, calibrated to an MTFA of 1 / α.

    Without a window, a step keeps its whole history and other shapes get `window_for`'s, cut to
    what can be simulated in seconds. Without `truths`, delays are for the slowest, the middle and
    the fastest change of the grid that the window serves.
    """
    if not model.stationary:
        raise UpswingError(f"{model.family!r} varies by step. Give one number for each setting.")
    if not any(changes_anything(model, model.parameter_grid.points)):
        raise UpswingError(f"{model.shape!r} changes nothing. Give the size of the change to find.")
    changes = [_known(Model(model.family, shape)) for shape in truths]
    needed = _needed_window(model, alpha, required=window is None)
    if window is None and needed is not None and not model.shape.constant:
        window = min(needed, max(math.isqrt(_AFFORDABLE // model.parameter_grid.size), 20))
    changes = changes or _representatives(model, alpha, window or needed or 1)
    typical = changes[len(changes) // 2]
    patience = max(20 * (window or needed or 1), 2000)

    kind = GLRCuSum if model.parameter_grid.size > 1 else CuSum
    detector = calibrate(kind(model, window), mtfa=1 / alpha, seed=seed, executor=executor)
    bounded = detector.with_threshold(bound_threshold(model, alpha))
    step_cusum = _best_step_cusum(changes, alpha, patience, seed, executor)
    delays = [
        Delays(
            truth,
            delay_bound(truth, alpha),
            *(
                _delay(each, truth, patience, seed + 1, executor)
                for each in (detector, bounded, step_cusum)
            ),
        )
        for truth in changes
    ]
    with _quietly():
        conditions = check_conditions(model, alpha, window=window, seed=seed)
    return Design(
        model=model,
        alpha=alpha,
        detector=detector,
        window_needed=needed,
        thresholds=_thresholds(detector, alpha, seed + 1, executor),
        delays=delays,
        typical=typical,
        step_cusum=step_cusum,
        step_cusum_mtfa=mtfa(step_cusum, seed=seed + 1, executor=executor),
        conditions=conditions,
        patience=patience,
    )


def design_curves(found: Design, seed: int, executor: Executor | None) -> list[Floats]:
    """Rows of MTFA, delay and its standard error around the chosen rate, for the detector and
    then for the plain CuSum. Each point is measured alone, so that a missed change is cut short.
    """
    curves = []
    for detector in (found.detector, found.step_cusum):
        rows = []
        for target in np.geomspace(0.1, 10, 5) / found.alpha:
            with _quietly(), suppress(UpswingError):  # a rate that no threshold gives
                tuned = calibrate(detector, mtfa=target, seed=seed, executor=executor)
                time = mtfa(tuned, seed=seed + 1, executor=executor)
                wait = _delay(tuned, found.typical, found.patience, seed + 1, executor)
                rows.append((time.value, wait.value, wait.stderr))
        curves.append(np.array(rows).reshape(-1, 3))
    return curves


@contextmanager
def _quietly() -> Iterator[None]:
    """For warnings whose content the design itself reports."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UpswingWarning)
        yield


def _known(truth: Model) -> Model:
    if truth.parameter_grid.size > 1 or not changes_anything(truth, truth.parameter_grid.points)[0]:
        raise UpswingError(
            f"The truth {truth.shape!r} is not one change. "
            "Give a number for each parameter, such that the level moves."
        )
    return truth


def _needed_window(model: Model, alpha: float, required: bool) -> int | None:
    try:
        with _quietly():
            return window_for(model, alpha)
    except UpswingError:
        if required:
            raise
        return None


def _representatives(model: Model, alpha: float, window: int) -> list[Model]:
    grid = model.parameter_grid
    bounds = np.atleast_1d(delay_bound(model, alpha))
    served = np.flatnonzero(bounds <= window + 1)
    if served.size:
        ranked = served[np.argsort(-bounds[served], kind="stable")]
        chosen = list(dict.fromkeys(ranked[[0, ranked.size // 2, -1]]))
    else:
        chosen = [np.argmax(growth(model, window + 1))]
    shapes = (dict(zip(grid.names, grid.points[index].tolist(), strict=True)) for index in chosen)
    return [Model(model.family, model.shape.with_parameters(parameters)) for parameters in shapes]


def _thresholds(
    detector: KnownLevelDetector, alpha: float, seed: int, executor: Executor | None
) -> dict[str, Threshold]:
    assert detector.threshold is not None
    values = {"calibrated": detector.threshold, "bound": bound_threshold(detector.model, alpha)}
    if detector.model.parameter_grid.unknown.any():
        with suppress(UpswingError):  # the equation has no root
            values["paper"] = paper_threshold(detector.model, alpha)
    found = {}
    for name, value in values.items():
        measured = None
        precision = 0.02 if name == "calibrated" else _ROUGH_PRECISION
        with suppress(UpswingError):  # out of reach
            tuned = detector.with_threshold(value)
            measured = mtfa(tuned, precision=precision, seed=seed, executor=executor)
        found[name] = Threshold(value, measured)
    return found


def _delay(
    detector: KnownLevelDetector, truth: Model, patience: int, seed: int, executor: Executor | None
) -> Estimate:
    """As `delay`, except that a change which is never found is an answer and not an error."""
    level = math.inf if detector.threshold is None else detector.threshold
    steps = defined_steps(truth, patience, truth.parameter_grid.points)
    experiment = delay_experiment(with_change(detector, truth), Band(level, level), steps, 0)

    def measure(precision: float) -> Estimate:
        with simulating(seed, precision, executor, None) as simulation:
            return simulation.estimate(experiment, level)

    # Where a change is sometimes missed, a few long runs decide the mean, at great cost.
    if (rough := measure(0.5)).capped:
        return rough
    return measure(_DELAY_PRECISION if rough.stderr < 0.04 * rough.value else 2 * _ROUGH_PRECISION)


def _best_step_cusum(
    changes: list[Model], alpha: float, patience: int, seed: int, executor: Executor | None
) -> KnownLevelDetector:
    """Page's CuSum for the step, among a few, with the least geometric mean of the delays."""
    steps = sorted(
        {step for truth in changes for step in _steps_on_the_way(truth, alpha, patience)}
    )
    picks = np.unique(np.linspace(0, len(steps) - 1, _STEP_CANDIDATES).round().astype(int))
    family = changes[0].family
    candidates = [CuSum(Model(family, Step(**dict([steps[pick]])))) for pick in picks]

    def slowness(candidate: CuSum) -> float:
        tuned = calibrate(
            candidate, mtfa=1 / alpha, precision=_ROUGH_PRECISION, seed=seed, executor=executor
        )
        delays = (_delay(tuned, truth, patience, seed, executor) for truth in changes)
        return math.prod(
            patience * (1 + each.capped / each.paths) if each.capped else each.value
            for each in delays
        )

    with _quietly():
        best = min(candidates, key=slowness) if len(candidates) > 1 else candidates[0]
        return calibrate(best, mtfa=1 / alpha, seed=seed, executor=executor)


def _steps_on_the_way(truth: Model, alpha: float, patience: int) -> list[tuple[str, float]]:
    """The sizes that a change passes through while it brings its evidence, as Step takes them."""
    points = truth.parameter_grid.points
    ages = math.ceil(min(delay_bound(truth, alpha), defined_steps(truth, patience, points)))
    sums = growth(truth, np.arange(1, ages + 1))
    telling = np.searchsorted(sums, np.linspace(0.05, 0.95, _STEP_CANDIDATES) * sums[-1])
    sizes = truth.shape.change(telling, points).amount
    return [_tempered(truth, float(size), alpha) for size in sizes]


def _tempered(truth: Model, size: float, alpha: float) -> tuple[str, float]:
    """A huge step makes false alarms rarer than α at any threshold, so a smaller one stands in."""
    kind = truth.shape.kind
    while growth(Model(truth.family, Step(**{kind: size})), 1) > -2 * math.log(alpha):
        size = size**0.8 if kind == "factor" else 0.8 * size
    return kind, size
