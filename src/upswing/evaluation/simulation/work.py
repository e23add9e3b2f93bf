"""Rough costs, in nanoseconds on one core.

They size the units of work and limit hopeless searches. They are constants and not timings, so
that a seed gives the same numbers on every machine. An error of several times does no harm.
"""

from upswing.detectors.known_level.rule import Rule
from upswing.kernels.reductions import MAXIMUM
from upswing.models.model import Model

UNKNOWN_STEP_WORK = 2e3  # a step of a detector without a rule, which may be a loop in Python
BATCHED_STEP_WORK = 200.0  # the same in `statistics`, which takes many paths at once
CALLBACK_DRAW_WORK = 5e3  # one call of a user's sampler

_REFINED_STEP_WORK = 1e7  # a numerical search
_CALLBACK_STEP_WORK = 1e4  # one call of a user's log ratio
_UNTABLED_PATH_WORK = 1e5  # setting up the terms of settings that vary by step
_TABLED_STEP_WORK = 30  # a draw and its features

# For each cell of ages × parameter values, at each step:
_CALLBACK_CELL_WORK = 5
_UNTABLED_CELL_WORK = 20
_POOLED_CELL_WORK = 2
_SUMMED_CELL_WORK = 0.5
_MAXIMISED_CELL_WORK = 0.15

_LEAST_POINTS = 4  # the kernels take so many values of θ at once


def rule_work(rule: Rule, steps: float) -> float:
    """The cost of one path of so many steps."""
    ages = rule.ages(0) if rule.bounded else steps / 2
    cells = min(ages, steps) * max(rule.log_weights.size, _LEAST_POINTS)
    if type(rule) is not Rule:
        return steps * _REFINED_STEP_WORK
    if not isinstance(rule.model, Model):
        return steps * (_CALLBACK_STEP_WORK + _CALLBACK_CELL_WORK * cells)
    if not rule.model.tabular:
        return _UNTABLED_PATH_WORK + steps * _UNTABLED_CELL_WORK * cells
    if rule.pooling:
        return steps * (_TABLED_STEP_WORK + _POOLED_CELL_WORK * cells)
    cell_work = _MAXIMISED_CELL_WORK if rule.reduction == MAXIMUM else _SUMMED_CELL_WORK
    return steps * (_TABLED_STEP_WORK + cells * cell_work)
