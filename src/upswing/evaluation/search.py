"""The search for a threshold when the detector's own model is the truth."""

import math
from dataclasses import replace

from upswing.common.errors import UpswingError
from upswing.detectors.rule import Rule
from upswing.evaluation.importance import Importance
from upswing.evaluation.methods import Choice, find_proposal, is_rare
from upswing.evaluation.plain import Plain, PlainChance, last_step, require_steps
from upswing.evaluation.records import Band
from upswing.evaluation.simulation import Simulation
from upswing.evaluation.solving import Solution, Target, solve, solve_precisely

_ATTEMPTS = 12
_PILOT_PATHS = 200
_MARGIN = 1.5  # a pilot's error in the rate of false alarms stays within this factor


def find_threshold(simulation: Simulation, rule: Rule, target: Target, method: Choice) -> Solution:
    if target.horizon is not None:
        require_steps(rule.model, target.horizon, "The horizon")
    if solution := _by_importance(simulation, rule, target, method):
        return solution
    if target.horizon is None:
        return _by_run_lengths(simulation, rule, target)
    plain = PlainChance(rule, rule.model, Band(), target.horizon)
    return solve_precisely(simulation, plain, target, Band())


def _by_importance(
    simulation: Simulation, rule: Rule, target: Target, method: Choice
) -> Solution | None:
    """Pilots move the injected changes to the threshold, since each suits only those near it."""
    guess, margin = max(math.log(target.mean_time) - 1 + rule.offset, rule.floor + 0.1), _MARGIN
    known = Band(rule.floor, math.inf)
    for _ in range(_ATTEMPTS):
        proposal = find_proposal(rule, guess, method, mean=target.horizon is None)
        if proposal is None:
            return None
        wide = Band(max(guess - 3, rule.floor), guess + 3)
        experiment = Importance(rule, proposal, wide, target.horizon)
        if method == "auto" and not is_rare(experiment, target.value):
            return None
        pilot = simulation.draw(experiment, _PILOT_PATHS)
        found = solve(experiment, pilot, target, wide)
        if abs(found.threshold - guess) > 1.5 and known.high - known.low > 0.5:
            rising = found.threshold > guess
            known = Band(guess, known.high) if rising else Band(known.low, guess)
            guess = found.threshold
            if found.side and 0 < found.estimate.value < math.inf:
                guess += found.side * min(abs(math.log(found.estimate.value / target.value)), 5)
            if not known.low < guess < known.high:
                guess = (known.low + known.high) / 2
            continue
        low, high = (
            solve(experiment, pilot, target.stricter(factor), wide).threshold
            for factor in (1 / margin**2, margin)
        )
        slack = 0.05 * margin
        band = Band(max(low - slack, rule.floor), high + slack)
        solution = solve_precisely(simulation, replace(experiment, band=band), target, band)
        if not solution.side or (solution.side < 0 and band.low == rule.floor):
            return solution
        guess, margin, known = solution.threshold, margin * 2, Band(rule.floor, math.inf)
    raise UpswingError(
        f"Found no threshold that gives {target} for {rule.model!r} with window={rule.window}. "
        "Ask for more frequent false alarms, or lengthen the window."
    )


def threshold_beyond(simulation: Simulation, rule: Rule, mean_time: float, paths: int) -> float:
    """A threshold whose MTFA is roughly `mean_time`, from paths of a fixed length."""
    length = int(min(math.ceil(2 * mean_time), last_step(rule.model)))
    pilot = Plain(rule, rule.model, Band(), length)
    return solve(pilot, simulation.draw(pilot, paths), Target(mean_time), Band()).threshold


def _by_run_lengths(simulation: Simulation, rule: Rule, target: Target) -> Solution:
    require_steps(
        rule.model,
        math.ceil(5 * target.value),
        f"Unlike a probability within a horizon, {target}",
    )
    cap = int(min(30 * target.value + 100, last_step(rule.model)))
    for attempt in range(1, _ATTEMPTS):
        beyond = target.value * 1.3**attempt
        band = Band(high=threshold_beyond(simulation, rule, beyond, _PILOT_PATHS))
        plain = Plain(rule, rule.model, band, cap)
        solution = solve_precisely(simulation, plain, target, band)
        if solution.side <= 0:
            return solution
    raise UpswingError(f"Found no threshold that gives {target}. Try a probability and a horizon.")
