"""What a detector answers, for one step and for a whole run."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from upswing.common.arrays import Booleans, Floats, Integers

NO_ONSET = -1


class Update:
    """A detector's answer to one observation.

    `onset` is the likeliest position of the change, and `parameters` its likeliest parameters
    by name. While the data favour no change at all, they are None and NaN.
    """

    __slots__ = ("_parameters", "alarm", "onset", "statistic")

    def __init__(
        self, statistic: float, alarm: bool, onset: int | None, parameters: dict[str, float]
    ) -> None:
        self.statistic = statistic
        self.alarm = alarm
        self.onset = onset
        self._parameters = parameters

    @property
    def parameters(self) -> dict[str, float]:
        return self._parameters

    def __repr__(self) -> str:
        return (
            f"Update(statistic={self.statistic:.6g}, alarm={self.alarm}, onset={self.onset}, "
            f"parameters={self.parameters})"
        )


class Trace:
    """The fields of `Update` as arrays, with −1 for no onset, and the `first_alarm` or None.

    A statistic of NaN means that the step was not judged, and is no alarm.

    >>> trace = Trace([np.nan, 1.0, 5.0], threshold=4, onset=[-1, 1, 1])
    >>> trace.first_alarm, trace.step(2)
    (2, Update(statistic=5, alarm=True, onset=1, parameters={}))
    """

    def __init__(
        self,
        statistic: ArrayLike,
        threshold: float | None,
        onset: ArrayLike | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.statistic: Floats = np.asarray(statistic, dtype=np.float64)
        self.threshold = threshold
        self._onset = onset
        self._parameters = parameters or {}

    @cached_property
    def alarm(self) -> Booleans:
        if self.threshold is None:
            return np.zeros(len(self), dtype=np.bool_)
        return self.statistic >= self.threshold

    @property
    def first_alarm(self) -> int | None:
        """The index of the first alarm among these steps."""
        return int(self.alarm.argmax()) if self.alarm.any() else None

    @property
    def onset(self) -> Integers:
        if self._onset is None:
            return np.full(len(self), NO_ONSET, dtype=np.int64)
        return np.asarray(self._onset, dtype=np.int64)

    @property
    def parameters(self) -> dict[str, Floats]:
        return {name: np.asarray(each, dtype=np.float64) for name, each in self._parameters.items()}

    def step(self, index: int) -> Update:
        """One of the steps, as `update` gives it."""
        onset = int(self.onset[index])
        return Update(
            float(self.statistic[index]),
            bool(self.alarm[index]),
            None if onset == NO_ONSET else onset,
            {name: float(values[index]) for name, values in self.parameters.items()},
        )

    def __len__(self) -> int:
        return len(self.statistic)

    def __repr__(self) -> str:
        return f"Trace(steps={len(self)}, first_alarm={self.first_alarm})"
