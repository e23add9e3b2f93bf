"""Thresholds that give the false-alarm rate asked for."""

import math
from concurrent.futures import Executor
from typing import TypeVar

from upswing.common import validation
from upswing.common.errors import UpswingError
from upswing.detectors.detector import Detector
from upswing.evaluation.methods import Choice, checked_rule
from upswing.evaluation.search import find_threshold
from upswing.evaluation.simulation import simulating
from upswing.evaluation.solving import Target, report_gap

AnyDetector = TypeVar("AnyDetector", bound=Detector)


def calibrate(
    detector: AnyDetector,
    *,
    mtfa: float | None = None,
    probability: float | None = None,
    horizon: int | None = None,
    method: Choice = "auto",
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> AnyDetector:
    """A new detector whose threshold gives E[τ] = `mtfa`, or P(τ ≤ `horizon`) = `probability`.

    >>> import upswing as up
    >>> page = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)))
    >>> round(up.calibrate(page, mtfa=1e6, seed=1).threshold, 1)  # exactly 11.9641
    12.0
    """
    rule, target = checked_rule(detector), _checked_target(mtfa, probability, horizon)
    with simulating(seed, precision, executor, jobs) as simulation:
        solution = find_threshold(simulation, rule, target, method)
    if not 0 < solution.estimate.value < math.inf:
        raise UpswingError(
            f"No threshold gives {target}: the highest that {detector!r} can reach gives "
            f"{Target(solution.laxer.value, target.horizon)}. Lengthen the window, or ask for "
            "more frequent false alarms."
        )
    report_gap(solution, target, precision)
    return detector.with_threshold(solution.threshold)


def _checked_target(mtfa: float | None, probability: float | None, horizon: int | None) -> Target:
    if mtfa is not None and probability is None and horizon is None:
        if not 1 < validation.real_number("mtfa", mtfa) <= 1e100:
            raise UpswingError(f"mtfa is {mtfa!r}. Give a number of steps above 1, up to 1e100.")
        return Target(float(mtfa))
    if mtfa is None and probability is not None and horizon is not None:
        return Target(
            validation.probability("probability", probability),
            validation.whole_number("horizon", horizon, least=1),
        )
    raise UpswingError("calibrate takes either mtfa=, or both probability= and horizon=.")
