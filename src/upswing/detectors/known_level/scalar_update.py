"""The shortest way from one number to its `Update`, for streams fed from Python."""

from collections.abc import Callable
from typing import Any

from upswing.common.arrays import Floats
from upswing.detectors.known_level.results import LazyUpdate
from upswing.detectors.known_level.rule import Rule
from upswing.detectors.results import Update
from upswing.kernels.known_level import stepwise
from upswing.models.model import Model
from upswing.models.shapes import LARGEST

# From a value, its position and the threshold. None leaves the sums alone, for the general way.
ScalarUpdate = Callable[[Any, int, float | None], Update | None]


def scalar_update(rule: Rule, sums: Floats) -> ScalarUpdate:
    """It declines every value unless the model is a fixed table for independent numbers."""
    model = rule.model
    fixed = model.tabular and model.stationary and not (model.lags or model.observation_shape)
    if not (type(rule) is Rule and isinstance(model, Model) and fixed and rule.bounded):
        return lambda _value, _position, _threshold: None
    # Everything is looked up once here, since each look-up is a noticeable part of an update.
    admits, features = model.effective_family.admits, model.effective_family.features
    grid, table = model.parameter_grid, rule.flat_table(rule.ages(0))
    offset, floor = rule.offset, rule.floor
    pooling, reduction, drift = rule.kernel_settings
    advance, low, high = stepwise.advance_directly(), -LARGEST, LARGEST

    def update(value: Any, position: int, threshold: float | None) -> Update | None:
        if not (low < value < high and admits(value := float(value))):
            return None
        first, second = features(value)
        if not (low < first < high and second < high):
            return None
        statistic, onset, row = advance(
            sums, table, first, second, position, pooling, reduction, drift
        )
        statistic += offset
        if statistic > floor:
            alarm = threshold is not None and statistic >= threshold
            return LazyUpdate(statistic, alarm, onset, grid, row)
        return LazyUpdate(0.0, threshold is not None and threshold <= 0, None, grid, 0)

    return update
