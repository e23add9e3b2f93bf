"""How often a detector alarms when nothing has changed."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial

from upswing.common.errors import UpswingError
from upswing.common.validation import whole_number
from upswing.detectors.contract import Detector
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.importance.choice import Choice, checked_threshold, find_proposal, is_rare
from upswing.evaluation.importance.sampling import Importance
from upswing.evaluation.measures.reporting import checked_positions, report_caps, worst_case
from upswing.evaluation.simulation.direct import (
    DirectChance,
    DirectRuns,
    last_step,
    require_steps,
    run_cap,
)
from upswing.evaluation.simulation.estimates import Estimate
from upswing.evaluation.simulation.maxima import Band
from upswing.evaluation.simulation.runner import Simulation, simulating


def mtfa(
    detector: Detector,
    *,
    method: Choice = "auto",
    max_steps: int | None = None,
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """The mean time to false alarm, E[τ] with no change; τ counts the step of the alarm.

    The standard error is at most `precision` times the value. Rare alarms are measured by
    importance sampling. A direct run is given up after `max_steps`, and reported as capped.

    >>> import upswing as up
    >>> page = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), threshold=12)
    >>> found = up.mtfa(page, seed=1)
    >>> found.method, abs(found.value - 1_036_580) < 3 * found.stderr
    ('importance', True)
    """
    threshold, rule = checked_threshold(detector), detector.rule
    with simulating(seed, precision, executor, jobs) as simulation:
        band = Band(threshold, threshold)
        runs = DirectRuns(rule, rule.model, band, run_cap(rule, rule.model, max_steps))
        if threshold <= rule.floor:
            return Estimate(1.0, 0.0, 0, method="exact")
        if rare := _if_rare(simulation, rule, threshold, method):
            return rare
        return report_caps(simulation.estimate(runs, threshold), runs, threshold)


def spfa(
    detector: Detector,
    *,
    horizon: int,
    starts: Iterable[int] | None = None,
    method: Choice = "auto",
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """The local false-alarm probability: the largest P(τ ≤ k + horizon | τ > k), with no change.

    k ranges over `starts`, and `.position` is the worst. By default they are spread from 0 to
    where the detector has forgotten its start, or over all of settings that vary by step.
    `starts=[0]` gives the probability of an alarm within the first `horizon` steps.

    >>> import upswing as up
    >>> each_alone = up.CuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=1)), 0, threshold=2.5)
    >>> found = up.spfa(each_alone, horizon=10, seed=1)  # 1 − Φ(3)^10
    >>> abs(found.value - 0.013417) < 3 * found.stderr
    True
    """
    threshold, rule = checked_threshold(detector), detector.rule
    horizon = whole_number("horizon", horizon, least=1)
    require_steps(rule.model, horizon, "The horizon")
    with simulating(seed, precision, executor, jobs) as simulation:
        if threshold <= rule.floor:
            return Estimate(1.0, 0.0, 0, method="exact", position=0)
        chance = partial(_chance, simulation, rule, threshold, method, horizon)
        if starts is None:
            starts = _spread_starts(simulation, rule, threshold, horizon)
        return worst_case(simulation, chance, checked_positions("starts", starts))


def _if_rare(
    simulation: Simulation,
    rule: Rule,
    threshold: float,
    method: Choice,
    horizon: int | None = None,
    start: int = 0,
) -> Estimate | None:
    """The figure by importance sampling, unless direct simulation is the better way."""
    proposal = find_proposal(rule, threshold, method, horizon and start + horizon)
    if proposal is None:
        return None
    start = min(start, proposal.steady_from or start)
    experiment = Importance(rule, proposal, Band(threshold, threshold), horizon, start)
    pilot = simulation.draw(experiment, experiment.first_paths)
    guess = experiment.measure(pilot, threshold)
    if method == "auto" and (math.isnan(guess.stderr) or not is_rare(experiment, guess.value)):
        return None
    if math.isnan(guess.stderr):
        raise UpswingError(
            f"At threshold {threshold:g} false alarms are too frequent for importance sampling. "
            "Use method='plain'."
        )
    found = simulation.estimate(experiment, threshold, pilot)
    if not math.isfinite(found.stderr):
        raise UpswingError(
            f"The threshold {threshold:g} is out of reach for {rule.model!r} with "
            f"window={rule.window}: a false alarm is impossible, or too rare for a float to hold. "
            "Lower the threshold, or lengthen the window."
        )
    return found


def _chance(
    simulation: Simulation, rule: Rule, threshold: float, method: Choice, horizon: int, start: int
) -> Estimate:
    require_steps(rule.model, start + horizon, f"A horizon of {horizon:,} from position {start:,}")
    if rare := _if_rare(simulation, rule, threshold, method, horizon, start):
        return rare
    runs = DirectChance(rule, rule.model, Band(threshold, threshold), horizon, start)
    found = simulation.estimate(runs, threshold)
    if not found.value > 0:
        raise UpswingError(
            f"{found.paths:,} runs got to position {start:,}, and none alarmed within "
            f"{horizon:,} steps at threshold {threshold:g}: too few to measure. "
            "Use a lower threshold, a longer horizon or an earlier start."
        )
    return found


def _spread_starts(simulation: Simulation, rule: Rule, threshold: float, horizon: int) -> list[int]:
    """Starts that runs have a fair chance of getting to."""
    if math.isfinite(end := last_step(rule.model)):
        last = int(end) - horizon
        starts = {*range(0, last, max(horizon // 2, last // 24, 1)), last}
    else:
        proposal = find_proposal(rule, threshold, "auto")
        last = (proposal and proposal.steady_from) or 2 * (rule.window or 64)
        starts = {0, last // 8, last // 4, last // 2, last, min(rule.window or 0, last)}
    runs = DirectRuns(rule, rule.model, Band(threshold, threshold), last + 1)
    positions = simulation.draw(runs, 64).alarms(threshold)[0]
    return [start for start in sorted(starts) if (positions >= start).mean() >= 0.1]
