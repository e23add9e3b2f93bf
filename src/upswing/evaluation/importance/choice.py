"""The choice between direct simulation and importance sampling."""

from dataclasses import replace
from typing import Literal

from upswing.common.errors import UpswingError, suggestion
from upswing.detectors.contract import Detector
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.calibration.solving import Target
from upswing.evaluation.importance.own_proposals import own_proposal
from upswing.evaluation.importance.proposals import Proposal, scaled_proposal
from upswing.evaluation.importance.sampling import Importance
from upswing.models.general import GeneralModel
from upswing.models.model import Model

Choice = Literal["auto", "plain", "importance"]

_RARE_PATHS = 5  # importance sampling pays once the MTFA is this many of its own paths long
_RARE_CHANCE = 0.03


def checked_rule(detector: Detector) -> Rule:
    if not isinstance(detector, Detector):
        raise UpswingError(
            f"The detector is {detector!r}. Give one such as CuSum(model, window=25, threshold=4)."
        )
    return detector.rule


def checked_threshold(detector: Detector) -> float:
    checked_rule(detector)
    if detector.threshold is None:
        raise UpswingError(
            f"{detector!r} has no threshold, so it never alarms. "
            "Give it threshold=, or let upswing.calibrate find one."
        )
    return detector.threshold


def find_proposal(
    rule: Rule, threshold: float, method: Choice, steps: int | None = None
) -> Proposal | None:
    """What to inject for the MTFA, or for alarms in the first `steps`. None means direct runs."""
    if method not in (choices := ("auto", "plain", "importance")):
        raise UpswingError(f"method is {method!r}. {suggestion(str(method), choices)}")
    proposal = None if method == "plain" else _proposal(rule, threshold)
    if steps is None:
        proposal = None if proposal is None or proposal.steady_from is None else proposal
    elif method != "plain" and (proposal is None or proposal.reach > steps):
        window = steps - 1 if rule.window is None else min(rule.window, steps - 1)
        proposal = _proposal(replace(rule, window=window), threshold)
    if proposal is None and method == "importance":
        raise UpswingError(
            f"Importance sampling cannot serve {rule.model!r} with window={rule.window}. "
            "It needs a detector that forgets, as one with a window does, and for an MTFA "
            "settings that are the same at every step. A GeneralModel needs both samplers, and "
            "a log_ratio that is their true ratio. Give a window, or use method='plain'."
        )
    return proposal


def _proposal(rule: Rule, threshold: float) -> Proposal | None:
    if isinstance(rule.model, Model):
        return scaled_proposal(rule, rule.model, threshold)
    if isinstance(rule.model, GeneralModel):
        return own_proposal(rule, rule.model, threshold)
    return None


def is_rare(experiment: Importance, figure: float) -> bool:
    """Whether this MTFA or probability calls for importance sampling."""
    shortest = _RARE_PATHS * experiment.steps
    if experiment.horizon is None:
        return figure >= shortest
    return figure < _RARE_CHANCE or Target(figure, experiment.horizon).mean_time >= 10 * shortest
