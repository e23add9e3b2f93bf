"""The search for a threshold, by importance sampling where that serves and else directly."""

import math
from functools import partial

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.evaluation.calibration.solving import Solution, Target, solve, solve_precisely
from upswing.evaluation.importance.choice import Choice, check_method, find_proposal, is_rare
from upswing.evaluation.importance.sampling import Importance
from upswing.evaluation.simulation.direct import DirectChance, DirectRuns, WholePaths
from upswing.evaluation.simulation.maxima import Band, RunningMaxima
from upswing.evaluation.simulation.runner import Experiment, Simulation
from upswing.evaluation.simulation.scenario import (
    Scenario,
)
from upswing.evaluation.simulation.work import BATCHED_STEP_WORK

_ATTEMPTS = 60  # guesses; enough to bisect any range of thresholds down to rounding
_PILOT_SPAN = 3.0  # of thresholds, either side of a guess
_NEAR = 1.5  # a guess serves if its rate of false alarms is within e^1.5 of the target
_PILOT_PATHS = 200  # they give a rate to about 10%
_MARGIN = 1.6  # a pilot's error in the rate of false alarms stays within this factor

# Lengths of direct runs, in MTFAs. The share of geometric runs that outlast k of them is e^−k.
_PILOT_MTFAS = 2  # most runs end
_LEAST_MTFAS = 5  # all but 1% end
_CAP_MTFAS, _CAP_SPARE = 30, 100  # all end; the spare steps are for a detector's slow start

# Direct runs stop at a threshold whose MTFA is this factor beyond the target, several times a
# pilot's error. If the answer lies higher all the same, the factor is applied again.
_BAND_GROWTH, _MOST_BANDS = 1.3, 9


def find_threshold(
    simulation: Simulation, scenario: Scenario, target: Target, method: Choice
) -> Solution:
    if target.horizon is not None:
        scenario.require_steps(target.horizon, "The horizon")
    if solution := _by_importance(simulation, scenario, target, method):
        return solution
    if target.horizon is None:
        return _by_run_lengths(simulation, scenario, target)
    runs: Experiment = DirectChance(scenario, Band(), target.horizon)
    if scenario.rule is None:
        simulate = partial(_statistics, scenario, target.horizon)
        runs = WholePaths(simulate, target.horizon, BATCHED_STEP_WORK, chance=True)
    return solve_precisely(simulation, runs, target, Band())


def _statistics(scenario: Scenario, steps: int, random: np.random.Generator, paths: int) -> Floats:
    return scenario.detector.statistics(scenario.noise.sample(random, paths, steps))


def _by_importance(
    simulation: Simulation, scenario: Scenario, target: Target, method: Choice
) -> Solution | None:
    """Pilots move the injected changes to the threshold, since each suits only those near it."""
    check_method(scenario, method)
    if (rule := scenario.matched_rule) is None:
        return None
    guess = max(math.log(target.mean_time) - 1 + rule.offset, rule.floor + 0.1)
    known, margin = Band(rule.floor), _MARGIN
    for _ in range(_ATTEMPTS):
        if (proposal := find_proposal(scenario, guess, method, target.horizon)) is None:
            return None
        wide = Band(max(guess - _PILOT_SPAN, rule.floor), guess + _PILOT_SPAN)
        experiment = Importance(rule, proposal, wide, target.horizon)
        # A guess that is too high has long paths, which make importance sampling look dear.
        if method == "auto" and not is_rare(experiment, target.stricter(4).value):
            return None
        pilot = simulation.draw(experiment, _PILOT_PATHS)
        found = solve(experiment, pilot, target, wide)
        at_guess = Target(experiment.measure(pilot, guess).value, target.horizon)
        excess = math.log(at_guess.mean_time / target.mean_time)
        adjacent = found.side == 0 or found.threshold == rule.floor
        adjacent &= _levels_between(pilot, guess, found.threshold) <= 1
        if abs(excess) > _NEAR and not adjacent and known.high - known.low > 1e-6:
            known = Band(known.low, guess) if excess > 0 else Band(guess, known.high)
            leap = excess if math.isfinite(excess) else max(abs(guess) / 2, _PILOT_SPAN)
            guess = guess - leap if found.side or abs(excess) > 3 * _NEAR else found.threshold
            if not known.low < guess < known.high:
                guess = (known.low + known.high) / 2
            continue
        if method == "auto" and not is_rare(experiment, target.value):
            return None
        band = _band_around(experiment, pilot, target, margin)
        if not adjacent:
            proposal = find_proposal(scenario, found.threshold, method, target.horizon) or proposal
        experiment = Importance(rule, proposal, band, target.horizon)
        solution = solve_precisely(simulation, experiment, target, band)
        if math.isnan(solution.estimate.stderr):
            raise UpswingError(
                f"False alarms with {target} are too frequent for importance sampling. "
                "Use method='plain'."
            )
        if not solution.side or (solution.side < 0 and band.low == rule.floor):
            return solution
        guess, margin, known = solution.threshold, margin * 2, Band(rule.floor)
    raise _not_found(scenario, target)


def _levels_between(maxima: RunningMaxima, one: float, other: float) -> int:
    """How many values the statistic takes from one threshold to the other, up to rounding."""
    levels = maxima.level[(maxima.level >= min(one, other)) & (maxima.level < max(one, other))]
    return np.unique(levels.round(7)).size


def _band_around(
    experiment: Importance, pilot: RunningMaxima, target: Target, margin: float
) -> Band:
    """Thresholds that miss the target by `margin` either way, and one level beyond each."""
    wide, levels = experiment.band, pilot.level
    low, high = (
        solve(experiment, pilot, target.stricter(factor), wide).threshold
        for factor in (1 / margin, margin)
    )
    low = levels.max(where=levels < low, initial=wide.low) - 1e-6
    high = levels.min(where=levels > high, initial=wide.high) + 1e-6
    return Band(max(float(low), wide.low), float(high))


def _not_found(scenario: Scenario, target: Target) -> UpswingError:
    return UpswingError(
        f"Found no threshold that gives {target} for {scenario.detector!r}. "
        "Ask for more frequent false alarms, or lengthen the window."
    )


def _threshold_beyond(
    simulation: Simulation, scenario: Scenario, mean_time: float, paths: int
) -> float:
    """A threshold whose MTFA is roughly `mean_time`, from paths of a fixed length."""
    length = int(min(math.ceil(_PILOT_MTFAS * mean_time), scenario.last_step))
    pilot = DirectRuns(scenario, Band(), length)
    return solve(pilot, simulation.draw(pilot, paths), Target(mean_time), Band()).threshold


def _by_run_lengths(simulation: Simulation, scenario: Scenario, target: Target) -> Solution:
    scenario.require_steps(
        math.ceil(_LEAST_MTFAS * target.value),
        f"Unlike a probability within a horizon, {target}",
    )
    cap = int(min(_CAP_MTFAS * target.value + _CAP_SPARE, scenario.last_step))
    for attempt in range(1, _MOST_BANDS + 1):
        beyond = target.value * _BAND_GROWTH**attempt
        band = Band(high=_threshold_beyond(simulation, scenario, beyond, _PILOT_PATHS))
        runs = DirectRuns(scenario, band, cap)
        solution = solve_precisely(simulation, runs, target, band)
        if solution.side <= 0:
            return solution
    raise _not_found(scenario, target)
