"""The search for a threshold when the detector's own model is the truth."""

import math

import numpy as np

from upswing.common.errors import UpswingError
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.calibration.solving import Solution, Target, solve, solve_precisely
from upswing.evaluation.importance.choice import Choice, find_proposal, is_rare
from upswing.evaluation.importance.sampling import Importance
from upswing.evaluation.simulation.direct import DirectChance, DirectRuns, last_step, require_steps
from upswing.evaluation.simulation.maxima import Band, RunningMaxima
from upswing.evaluation.simulation.runner import Simulation

_ATTEMPTS = 60
_PILOT_SPAN = 3.0  # of thresholds, either side of a guess
_NEAR = 1.5  # a guess serves if its rate of false alarms is within e^1.5 of the target
_PILOT_PATHS = 200
_MARGIN = 1.6  # a pilot's error in the rate of false alarms stays within this factor


def find_threshold(simulation: Simulation, rule: Rule, target: Target, method: Choice) -> Solution:
    if target.horizon is not None:
        require_steps(rule.model, target.horizon, "The horizon")
    if solution := _by_importance(simulation, rule, target, method):
        return solution
    if target.horizon is None:
        return _by_run_lengths(simulation, rule, target)
    runs = DirectChance(rule, rule.model, Band(), target.horizon)
    return solve_precisely(simulation, runs, target, Band())


def _by_importance(
    simulation: Simulation, rule: Rule, target: Target, method: Choice
) -> Solution | None:
    """Pilots move the injected changes to the threshold, since each suits only those near it."""
    guess = max(math.log(target.mean_time) - 1 + rule.offset, rule.floor + 0.1)
    known, margin = Band(rule.floor), _MARGIN
    for _ in range(_ATTEMPTS):
        if (proposal := find_proposal(rule, guess, method, target.horizon)) is None:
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
            proposal = find_proposal(rule, found.threshold, method, target.horizon) or proposal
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
    raise _not_found(rule, target)


def _levels_between(records: RunningMaxima, one: float, other: float) -> int:
    """How many values the statistic takes from one threshold to the other, up to rounding."""
    levels = records.level[(records.level >= min(one, other)) & (records.level < max(one, other))]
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


def _not_found(rule: Rule, target: Target) -> UpswingError:
    return UpswingError(
        f"Found no threshold that gives {target} for {rule.model!r} with window={rule.window}. "
        "Ask for more frequent false alarms, or lengthen the window."
    )


def _threshold_beyond(simulation: Simulation, rule: Rule, mean_time: float, paths: int) -> float:
    """A threshold whose MTFA is roughly `mean_time`, from paths of a fixed length."""
    length = int(min(math.ceil(2 * mean_time), last_step(rule.model)))
    pilot = DirectRuns(rule, rule.model, Band(), length)
    return solve(pilot, simulation.draw(pilot, paths), Target(mean_time), Band()).threshold


def _by_run_lengths(simulation: Simulation, rule: Rule, target: Target) -> Solution:
    require_steps(
        rule.model,
        math.ceil(5 * target.value),
        f"Unlike a probability within a horizon, {target}",
    )
    cap = int(min(30 * target.value + 100, last_step(rule.model)))
    for attempt in range(1, 10):
        beyond = target.value * 1.3**attempt
        band = Band(high=_threshold_beyond(simulation, rule, beyond, _PILOT_PATHS))
        runs = DirectRuns(rule, rule.model, band, cap)
        solution = solve_precisely(simulation, runs, target, band)
        if solution.side <= 0:
            return solution
    raise _not_found(rule, target)
