"""What every detector is: settings, a threshold, and a state that observations advance."""

import copy
import os
from abc import ABC, abstractmethod
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.common.validation import as_path, real_array, real_number, whole_number
from upswing.detectors.results import Trace, Update
from upswing.detectors.saving import write_detector

# Arrays of float64 or int64, of any shape. They may hold NaN and infinities.
State: TypeAlias = dict[str, NDArray[Any]]


class Detector(ABC):
    """The base of all detectors. An alarm is `statistic >= threshold`.

    Without a threshold there is never an alarm. A detector does not restart after one: call
    `reset` for that.

    A subclass writes `new_state`, `advance` and `settings`, and calls `super().__init__` last.
    Everything that it remembers of a stream belongs in the state. It can then be streamed,
    saved, measured and calibrated like any other.
    """

    def __init__(self, threshold: float | None = None) -> None:
        self.threshold = threshold
        self.reset()

    @abstractmethod
    def new_state(self) -> State:
        """The state of a stream that has seen nothing."""

    @abstractmethod
    def advance(self, state: State, values: Floats, position: int, **per_step: Any) -> Trace:
        """Move `state` through `values`, the first of which stands at `position` in the stream.

        The state is changed in place, or by rebinding its entries, and an error leaves it as it
        was. The detector itself must not change, since threads share it.

        `values` is an array of floats with one entry for each step, and NaN for a missing one.
        `per_step` is what the caller gave with them: a number, or one for each value. Onsets in
        the result are positions in the stream.
        """

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, which `load` passes to it before it sets the threshold.

        Each is a value that JSON can hold, except that `model` may be a model.
        """

    def check_state(self, state: State, steps: int) -> None:
        """Raise ValueError unless `state` can be this detector's after so many steps.

        By default it must have the keys, types and shapes of `new_state()`.
        """
        if _layout(state) != _layout(self.new_state()):
            raise ValueError("its state does not fit its settings")

    def statistics(self, paths: Floats) -> Floats:
        """The statistic along each of paths × time, from position 0. NaN means not judged.

        Calibration calls this, so a detector that can take many paths at once overrides it.
        """
        found = [self.run(path).statistic for path in paths]
        return np.array(found, dtype=np.float64).reshape(np.shape(paths)[:2])

    @property
    def observation_shape(self) -> tuple[int, ...]:
        """The shape of one observation; () for a number."""
        return ()

    @property
    def threshold(self) -> float | None:
        return self._threshold

    @threshold.setter
    def threshold(self, value: float | None) -> None:
        self._threshold = None if value is None else real_number("threshold", value)

    @property
    def steps(self) -> int:
        """How many observations `update` has taken in."""
        return self._steps

    def update(self, value: ArrayLike | None, **per_step: Any) -> Update:
        """Take in one observation. NaN or None is a missing one.

        After an error the detector is as it was.
        """
        observation = real_array("The value", value)
        if observation.shape != self.observation_shape:
            if observation.ndim or not np.isnan(observation):
                raise UpswingError(
                    f"update takes one observation of shape {self.observation_shape}, and was "
                    f"given shape {observation.shape}. Pass a whole array to run."
                )
            observation = np.full(self.observation_shape, np.nan)
        for name, setting in per_step.items():
            if real_array(name, setting).ndim:
                raise UpswingError(f"update takes one number as {name}. Pass arrays to run.")
        trace = self.advance(self._state, observation[None], self._steps, **per_step)
        self._steps += 1
        return trace.step(0)

    def run(self, values: ArrayLike, **per_step: Any) -> Trace:
        """The detector over a whole array, from position 0, leaving its own stream alone."""
        path = as_path(values, self.observation_shape)
        return self.advance(self.new_state(), path, 0, **per_step)

    def reset(self) -> None:
        """Forget the stream; the next observation has position 0."""
        self._take_stream(self.new_state(), 0)

    def resume(self, state: State, steps: int) -> None:
        """Carry on a stream from a copy of its `state` after so many `steps`."""
        steps = whole_number("steps", steps)
        self.check_state(state, steps)
        self._take_stream(_copied(state), steps)

    def _take_stream(self, state: State, steps: int) -> None:
        self._state, self._steps = state, steps

    def with_threshold(self, threshold: float | None) -> Self:
        """A new detector with the same settings and this threshold, at the start of a stream."""
        other = copy.copy(self)
        other.threshold = threshold
        other.reset()
        return other

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and the stream's state as JSON, for `upswing.load`."""
        write_detector(path, type(self), self.settings(), self.threshold, self._state, self._steps)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle gets a stream of its own."""
        return vars(self) | {"_state": _copied(self._state)}

    def __repr__(self) -> str:
        arguments = self.settings() | {"threshold": self.threshold}
        shown = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
        return f"{type(self).__name__}({shown})"


def _copied(state: State) -> State:
    return {name: np.array(values, order="C") for name, values in state.items()}


def _layout(state: State) -> dict[str, tuple[Any, ...]]:
    return {name: (values.dtype, values.shape) for name, values in state.items()}
