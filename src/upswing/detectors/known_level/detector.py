"""What every detector shares: a rule, a threshold and the state of one stream."""

import copy
import math
import os
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.common.validation import real_array, real_number, whole_number
from upswing.detectors.known_level.rule import Rule
from upswing.detectors.known_level.scalar_update import ScalarUpdate, scalar_update
from upswing.detectors.results import Trace, Update
from upswing.detectors.storage import write_detector
from upswing.kernels.known_level import stepwise
from upswing.kernels.reductions import IMPOSSIBLE
from upswing.models.base import BaseModel

_NUMBERS = (float, int, np.int64)


class Detector:
    """The base of all detectors. An alarm is `statistic >= threshold`, on the log scale.

    `window=m` looks at the m + 1 latest onsets, and None at all of them. Without a threshold
    there is never an alarm. A detector does not restart after one: call `reset` for that.
    """

    def __init__(self, rule: Rule, threshold: float | None, **options: Any) -> None:
        self.rule = rule
        self._options = options  # the subclass's own arguments, as JSON holds them
        self.threshold = threshold
        self.reset()
        if rule.model.tabular:  # so that a shape that does not suit the window is refused now
            rule.flat_table(rule.ages(0))

    @property
    def model(self) -> BaseModel:
        return self.rule.model

    @property
    def window(self) -> int | None:
        return self.rule.window

    @property
    def threshold(self) -> float | None:
        return self._threshold

    @threshold.setter
    def threshold(self, value: float | None) -> None:
        self._threshold = None if value is None else real_number("threshold", value)
        self._limit = math.inf if self._threshold is None else self._threshold

    @property
    def steps(self) -> int:
        """How many observations `update` has taken in."""
        return self._steps

    def reset(self) -> None:
        """Forget the stream; the next observation has position 0."""
        self._restore(0, self.rule.new_state(0), np.empty((0, *self.model.observation_shape)))

    def with_threshold(self, threshold: float | None) -> Self:
        """A new detector with the same settings and this threshold, at the start of a stream."""
        other = copy.copy(self)
        other.threshold = threshold
        other.reset()
        return other

    def _restore(self, steps: int, state: Floats, past: Floats) -> None:
        self._steps, self._state, self._past = steps, state, past
        self._scalar_update: ScalarUpdate | None = None

    def update(self, value: ArrayLike | None, **baseline: float) -> Update:
        """Take in one observation. NaN is a missing one: time passes, with no evidence.

        `baseline` gives the family's settings for this step alone, as in `update(7, mean=5.2)`.
        After an error the detector is as it was.
        """
        if not baseline and isinstance(value, _NUMBERS):
            if self._scalar_update is None:
                self._scalar_update = scalar_update(self.rule, self._state)
            if (update := self._scalar_update(value, self._steps, self._limit)) is not None:
                self._steps += 1
                return update
        return self._update_any(value, baseline)

    def _update_any(self, value: object, baseline: dict[str, Any]) -> Update:
        rule, model, steps = self.rule, self.model, self._steps
        observation = real_array("The value", value)
        if observation.ndim == 0 and np.isnan(observation):
            observation = np.full(model.observation_shape, np.nan)
        if observation.shape != model.observation_shape:
            raise UpswingError(
                f"update takes one observation of shape {model.observation_shape}, and was "
                f"given shape {observation.shape}. Pass a whole array to run."
            )
        if baseline:
            for name, setting in baseline.items():
                if real_array(name, setting).ndim:
                    raise UpswingError(f"update takes one number as {name}. Pass arrays to run.")
            absent = [
                name for name, setting in baseline.items() if np.isnan(real_array(name, setting))
            ]
            model = model.with_settings(
                {name: baseline[name] for name in baseline if name not in absent}
            )
            if absent:  # their names are checked all the same
                model.with_settings({name: [np.nan] for name in absent})
                observation = np.full_like(observation, np.nan)
        model.check_values(observation[None], steps)
        values = np.concatenate([self._past, observation[None]])
        state = self._roomy_state()
        found = rule.advance(
            state, values, steps - len(self._past), len(self._past), model if baseline else None
        )
        self._steps, self._state, self._past = steps + 1, state, rule.worth_keeping(values)
        statistic, onset = float(found.statistic[0]), int(found.onset[0])
        onset_or_none = None if onset < 0 else onset
        alarm = statistic >= self._limit
        return Update(statistic, alarm, onset_or_none, model.parameter_grid, found.points[0])

    def _roomy_state(self) -> Floats:
        """The state, with room for one more onset where the whole history is kept."""
        rule, state = self.rule, self._state
        if rule.pooling or rule.window is not None or self._steps < len(state) - stepwise.FIRST_AGE:
            return state
        ages = self._steps + 1 + self._steps // 8
        try:
            if self.model.tabular:
                rule.flat_table(ages)
        except UpswingError:  # the shape may hold for this step, though not for the spare ones
            ages = self._steps + 1
        larger = rule.new_state(ages)
        larger[: len(state)] = state
        return larger

    def run(self, values: ArrayLike, **baseline: ArrayLike) -> Trace:
        """The detector over a whole array, from position 0, leaving its own stream alone.

        `baseline` gives the family's settings for these steps, as in `run(counts, mean=expected)`.
        """
        rule = self.rule
        path = rule.model.as_path(values)
        if baseline:
            for name, setting in baseline.items():
                if (size := real_array(name, setting).shape) not in ((), (len(path),)):
                    raise UpswingError(
                        f"{name} has shape {size}, but there are {len(path)} values. "
                        "Give one number, or one for each value."
                    )
            rule = replace(rule, model=rule.model.with_settings(baseline))
        rule.model.check_values(path, 0)
        statistic, estimate = rule.trace(path)
        return Trace(statistic, self._threshold, rule.model.parameter_grid.names, estimate)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and the stream's state as JSON, for `upswing.load`."""
        settings = {"window": self.window, "threshold": self.threshold, **self._options}
        stream = (self._steps, self._state, self._past)
        write_detector(path, type(self).__name__, self.model, settings, stream)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle gets a stream of its own."""
        return vars(self) | {"_state": self._state.copy(), "_scalar_update": None}

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.model!r}, window={self.window}, "
            f"threshold={self.threshold})"
        )


def checked_window(model: BaseModel, window: int | None) -> int | None:
    if not isinstance(model, BaseModel):
        raise UpswingError(
            f"A detector was given {model!r}. Give a model, as in Model(Poisson(10), Ramp(0.5))."
        )
    return None if window is None else whole_number("window", window)


def mixing_weights(model: BaseModel, weights: ArrayLike | None) -> tuple[Floats, Any]:
    """Log weights that sum to 1 over the grid, and the given ones as a flat list."""
    grid = model.parameter_grid
    if weights is None:
        return np.full(grid.size, -math.log(grid.size)), None
    given = real_array("weights", weights).ravel()
    if given.size != grid.size or not (np.isfinite(given).all() and given.min() >= 0 < given.max()):
        raise UpswingError(
            f"weights are {np.array2string(given, threshold=8)}. Give {grid.size} finite numbers, "
            "one for each point of the grid, none below 0 and not all 0."
        )
    scaled = given / given.max()
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(scaled / scaled.sum()), IMPOSSIBLE), given.tolist()
