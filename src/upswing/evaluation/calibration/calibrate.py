"""Thresholds that give the false-alarm rate asked for."""

import math
from concurrent.futures import Executor
from typing import TypeVar

from numpy.typing import ArrayLike

from upswing.common import validation
from upswing.common.errors import UpswingError
from upswing.detectors.contract import Detector
from upswing.evaluation.calibration.procedures import procedure_threshold
from upswing.evaluation.calibration.search import find_threshold
from upswing.evaluation.calibration.solving import Target, report_gap
from upswing.evaluation.importance.choice import Choice
from upswing.evaluation.simulation.runner import simulating
from upswing.evaluation.simulation.scenario import (
    Noise,
    check_detector,
    without_change,
)
from upswing.evaluation.simulation.sources import quiet_source
from upswing.models.families.family import Family

AnyDetector = TypeVar("AnyDetector", bound=Detector)


def calibrate(
    detector: AnyDetector,
    *,
    mtfa: float | None = None,
    probability: float | None = None,
    horizon: int | None = None,
    noise: Family | Noise | None = None,
    fitted_on: int | None = None,
    smooth: int = 1,
    quiet: ArrayLike | None = None,
    block: int | None = None,
    method: Choice = "auto",
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> AnyDetector:
    """A new detector whose threshold gives E[τ] = `mtfa`, or P(τ ≤ `horizon`) = `probability`.

    The data come from `noise`, a family or a model, and by default from the detector's own model.
    The rate achieved has a relative standard error of `precision`. Four options make the
    simulation follow a whole procedure:

    `fitted_on`  the baseline was fitted on so many values, just before monitoring. A few lucky
                 fits then dominate E[τ], so `mtfa` = 1 / α means P(τ ≤ n) = 1 − (1 − α)^n
                 at n = 0.1 / α.
    `smooth`     the detector sees trailing means of so many values; its model describes those.
    `quiet`      raw data with no change, to resample in place of the model's own noise,
    `block`      in runs of so many values (by default the square root of their number).

    >>> import upswing as up
    >>> page = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)))
    >>> round(up.calibrate(page, mtfa=1e6, seed=1).threshold, 1)  # exactly 11.9641
    12.0
    """
    check_detector(detector)
    untuned, target = detector.with_threshold(None), _checked_target(mtfa, probability, horizon)
    smooth = validation.whole_number("smooth", smooth, least=1)
    with simulating(seed, precision, executor, jobs) as simulation:
        if smooth == 1 and all(option is None for option in (fitted_on, quiet, block)):
            solution = find_threshold(simulation, without_change(untuned, noise), target, method)
        elif method in ("auto", "plain"):
            source = quiet_source(untuned, noise, smooth, quiet, block)
            solution, target = procedure_threshold(simulation, untuned, source, target, fitted_on)
        else:
            raise UpswingError(
                f"method is {method!r}, but a whole procedure is simulated directly. Leave it out."
            )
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
