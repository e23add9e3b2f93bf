"""The choice between direct simulation and importance sampling."""

from dataclasses import replace
from typing import Literal, get_args

from upswing.common.errors import UpswingError, suggestion
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.calibration.solving import Target
from upswing.evaluation.importance.own_proposals import own_proposal
from upswing.evaluation.importance.proposals import Proposal, scaled_proposal
from upswing.evaluation.importance.sampling import Importance
from upswing.evaluation.simulation.scenario import (
    Scenario,
)
from upswing.models.general import GeneralModel
from upswing.models.model import Model

Choice = Literal["auto", "plain", "importance"]

_RARE_PATHS = 5  # importance sampling pays once the MTFA is this many of its own paths long
_RARE_CHANCE = 0.03  # below it, direct runs need over 80,000 paths for a precision of 2%


def check_method(scenario: Scenario, method: Choice) -> None:
    if method not in (choices := get_args(Choice)):
        raise UpswingError(f"method is {method!r}. {suggestion(str(method), choices)}")
    if method == "importance" and scenario.matched_rule is None:
        raise UpswingError(
            "Importance sampling serves only the paper's detectors on their own model, and not "
            f"{scenario.detector!r} on {scenario.noise!r}. Leave out method."
        )


def find_proposal(
    scenario: Scenario, threshold: float, method: Choice, steps: int | None = None
) -> Proposal | None:
    """What to inject for the MTFA, or for alarms in the first `steps`. None means direct runs."""
    check_method(scenario, method)
    if (rule := scenario.matched_rule) is None:
        return None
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
