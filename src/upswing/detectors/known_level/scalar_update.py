"""The shortest way from one number to its `Update`, for streams fed from Python."""

from collections.abc import Callable
from typing import Any

from upswing.common.arrays import Floats
from upswing.detectors.known_level.rule import Rule
from upswing.detectors.results import Update
from upswing.kernels.known_level import stepwise
from upswing.models.model import Model
from upswing.models.shapes import LARGEST

# From a value, its position and the threshold. None leaves the state alone, for the general way.
ScalarUpdate = Callable[[Any, int, float], Update | None]


def scalar_update(rule: Rule, state: Floats) -> ScalarUpdate:
    """It declines every value unless the model is a fixed table for independent numbers."""
    model = rule.model
    fixed = model.tabular and model.stationary and not (model.lags or model.observation_shape)
    bounded = rule.pooling or rule.window is not None
    if not (type(rule) is Rule and isinstance(model, Model) and fixed and bounded):
        return lambda _value, _time, _limit: None
    admits, features, grid = (
        model.effective_family.admits,
        model.effective_family.features,
        model.parameter_grid,
    )
    table, offset, floor = rule.flat_table(rule.ages(0)), rule.offset, rule.floor
    pooling, reduction, drift = rule.kernel_settings
    advance, low, high = stepwise.advance_directly(), -LARGEST, LARGEST

    def update(value: Any, time: int, limit: float) -> Update | None:
        if not (low < value < high and admits(value := float(value))):
            return None
        first, second = features(value)
        if not (low < first < high and second < high):
            return None
        statistic, onset, point = advance(
            state, table, first, second, time, pooling, reduction, drift
        )
        if (statistic := statistic + offset) > floor:
            return Update(statistic, statistic >= limit, onset, grid, point)
        return Update(0.0, limit <= 0, None, grid, 0)

    return update
