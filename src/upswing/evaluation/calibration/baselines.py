"""Thresholds for the baselines that `monitor` runs.

For a moving or seasonal baseline the threshold comes from a curve: how often episodes begin on
simulated flat series, at each of many thresholds. `thresholds.json` keeps the curves of all default
settings, and `scripts/thresholds.py` writes it.
"""

import json
import math
from concurrent.futures import Executor
from functools import cache, partial
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.detectors.baselines.calibrations import (
    Calibration,
    EpisodeRate,
    FittedFamily,
    FittedProcedure,
)
from upswing.evaluation.calibration.calibrate import calibrate
from upswing.evaluation.calibration.procedures import target_for_rate
from upswing.evaluation.calibration.solving import solve_precisely
from upswing.evaluation.simulation.direct import WholePaths
from upswing.evaluation.simulation.maxima import Band
from upswing.evaluation.simulation.runner import Simulation
from upswing.evaluation.simulation.work import BATCHED_STEP_WORK, UNKNOWN_STEP_WORK
from upswing.evaluation.theory.thresholds import bound_threshold, paper_threshold
from upswing.models.families.family import Family
from upswing.models.model import Model
from upswing.models.shapes import Step

Curve = list[tuple[float, float]]  # rising thresholds, each with the log of its false-alarm rate

_PRECISION = 0.04  # of a simulated rate, as a relative standard error
_FEWEST_EPISODES = 40  # a curve ends where fewer were seen
_LADDER = np.geomspace(1, 41, 48) - 1  # a curve's thresholds, above the statistic of no evidence
_RAREST_FIRST_ALARM = 1e-4  # that is simulated, since the cost grows as 1 / rate
_HEAVIER_TAILS = 0.05  # the share by which the slope grows with each e-fold beyond a curve's end


class Calibrated(NamedTuple):
    threshold: float
    warning: str | None = None  # where the rate asked for cannot be had


def calibrated_threshold(
    calibration: Calibration, false_alarm_rate: float, seed: int, executor: Executor
) -> Calibrated:
    if isinstance(calibration, EpisodeRate):
        curve = stored_curves().get(calibration.key)
        curve = curve or simulate_curve(calibration, 1, seed, executor)
        threshold, most = round(threshold_on(curve, false_alarm_rate), 3), math.exp(curve[0][1])
        if false_alarm_rate <= most:
            return Calibrated(threshold)
        return Calibrated(
            threshold,
            f"A false-alarm rate of {false_alarm_rate:.3g} for each step cannot be reached: even "
            f"the lowest threshold starts episodes at a rate of only {most:.2g}. That one is used.",
        )
    simulated = partial(_first_alarm_threshold, calibration, seed=seed, executor=executor)
    if false_alarm_rate >= _RAREST_FIRST_ALARM:
        return Calibrated(simulated(false_alarm_rate))
    rates = (10 * _RAREST_FIRST_ALARM, _RAREST_FIRST_ALARM)
    return Calibrated(
        threshold_on([(simulated(rate), math.log(rate)) for rate in rates], false_alarm_rate)
    )


def formula_threshold(calibration: Calibration, formula: str, false_alarm_rate: float) -> float:
    """By the "paper" or by the general "bound", which both assume a known baseline."""
    if not isinstance(calibration, EpisodeRate):
        threshold = paper_threshold if formula == "paper" else bound_threshold
        return threshold(calibration.model, false_alarm_rate)
    if formula == "paper":
        return paper_threshold(calibration.detector.alternatives.model, false_alarm_rate)
    return -math.log(false_alarm_rate)  # a mixture needs no allowance for its grid


def threshold_on(curve: Curve, false_alarm_rate: float) -> float:
    """Beyond the curve's end, its last tenfold fall is carried on, and the tails are taken to
    grow heavier, as estimated noise makes them."""
    thresholds, levels = np.array(curve).T
    level = math.log(false_alarm_rate)
    if level >= levels[-1]:
        return float(np.interp(-level, -levels, thresholds))
    earlier = np.interp(-levels[-1] - math.log(10), -levels, thresholds)
    slope, beyond = max((thresholds[-1] - earlier) / math.log(10), 1.0), levels[-1] - level
    return float(thresholds[-1] + slope * beyond * (1 + _HEAVIER_TAILS * beyond))


@cache
def stored_curves() -> dict[str, Curve]:
    stored = files(__package__).joinpath("thresholds.json").read_text(encoding="utf-8")
    return {json.dumps(entry["settings"]): entry["curve"] for entry in json.loads(stored)}


def simulate_curve(calibration: EpisodeRate, effort: float, seed: int, executor: Executor) -> Curve:
    """For the worst kind of flat series at each threshold. An `effort` of 1 takes a few seconds."""
    noises, warm_up, steps, series, share = calibration.flat_series
    simulation, paths = Simulation(seed, _PRECISION, executor), math.ceil(effort * series)
    thresholds, length = calibration.detector.alternatives.no_evidence + _LADDER, warm_up + steps
    by_kind = []
    for noise in noises:
        count = partial(_count_episodes, calibration, noise, thresholds)
        by_unit = simulation.in_units(count, paths, length, length * UNKNOWN_STEP_WORK)
        by_kind.append(np.sum(by_unit, axis=0))
    curve: Curve = []
    for threshold, episodes in zip(thresholds.tolist(), np.max(by_kind, axis=0), strict=True):
        if episodes < _FEWEST_EPISODES and len(curve) > 1:
            break
        level = round(math.log(max(episodes, 1) / (share * steps * paths)), 3)
        if not curve or level < curve[-1][1]:
            curve.append((round(threshold, 3), level))
    return curve


def _count_episodes(
    calibration: EpisodeRate,
    noise: Family,
    thresholds: Floats,
    random: np.random.Generator,
    paths: int,
) -> Integers:
    detector, flat = calibration.detector.with_threshold(None), calibration.flat_series
    draws = Model(noise, Step(shift=0)).sample(random, paths, flat.warm_up + flat.steps)
    counts = [detector.count_episodes(detector.run_on_noise(path), thresholds) for path in draws]
    return np.asarray(np.sum(counts, axis=0))


def _first_alarm_threshold(
    calibration: FittedFamily | FittedProcedure,
    false_alarm_rate: float,
    seed: int,
    executor: Executor,
) -> float:
    if isinstance(calibration, FittedFamily):
        tuned = calibrate(
            calibration.detector,
            mtfa=1 / false_alarm_rate,
            fitted_on=calibration.fitted_on,
            smooth=calibration.smooth,
            precision=_PRECISION,
            seed=seed,
            executor=executor,
        )
        assert tuned.threshold is not None
        return tuned.threshold
    target = target_for_rate(false_alarm_rate)
    steps = target.horizon or 1
    paths = WholePaths(partial(calibration.simulate, steps), steps, BATCHED_STEP_WORK, chance=True)
    solution = solve_precisely(Simulation(seed, _PRECISION, executor), paths, target, Band())
    return max(solution.threshold, calibration.least_threshold)
