"""The choice between plain simulation and importance sampling."""

from typing import Literal

from upswing.common.errors import UpswingError, suggestion
from upswing.detectors.detector import Detector
from upswing.detectors.rule import Rule
from upswing.evaluation.estimates import Estimate
from upswing.evaluation.importance import Importance
from upswing.evaluation.own_proposals import own_proposal
from upswing.evaluation.proposals import Proposal, scaled_proposal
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
    return detector._rule


def checked_threshold(detector: Detector) -> float:
    checked_rule(detector)
    if detector.threshold is None:
        raise UpswingError(
            f"{detector!r} has no threshold, so it never alarms. "
            "Give it threshold=, or let upswing.calibrate find one."
        )
    return detector.threshold


def find_proposal(rule: Rule, threshold: float, method: Choice, mean: bool) -> Proposal | None:
    """What to inject for the MTFA (`mean`) or for a probability; None for plain simulation."""
    if method not in (choices := ("auto", "plain", "importance")):
        raise UpswingError(f"method is {method!r}. {suggestion(str(method), choices)}")
    proposal = None
    if method != "plain" and isinstance(rule.model, Model):
        proposal = scaled_proposal(rule, rule.model, threshold)
    elif method != "plain" and isinstance(rule.model, GeneralModel):
        proposal = own_proposal(rule, rule.model, threshold)
    if proposal is not None and mean and proposal.settled is None:
        proposal = None
    if proposal is None and method == "importance":
        raise UpswingError(
            f"Importance sampling cannot serve {rule.model!r} with window={rule.window}. "
            "It needs a detector that forgets, as one with a window does, and for an MTFA "
            "settings that are the same at every step. A GeneralModel needs both samplers, and "
            "a log_ratio that is their true ratio. Give a window, or use method='plain'."
        )
    return proposal


def is_rare(experiment: Importance, value: float | Estimate) -> bool:
    """Whether this MTFA or probability calls for importance sampling."""
    shortest, figure = _RARE_PATHS * experiment.steps, float(value)
    if experiment.horizon is None:
        return figure >= shortest
    return figure < _RARE_CHANCE or (figure < 0.9 and experiment.horizon / figure >= 10 * shortest)
