"""What a detector answers, for one step and for a whole run."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.detectors.known_level.rule import Estimates
from upswing.models.grid import Parameters


class Update:
    """A detector's answer to one observation.

    `onset` is the likeliest position of the change, and `parameters` its likeliest parameters
    by name. While the data favour no change at all, they are None and NaN.
    """

    __slots__ = ("_grid", "_point", "alarm", "onset", "statistic")

    def __init__(
        self,
        statistic: float,
        alarm: bool,
        onset: int | None,
        grid: Parameters,
        point: int | Floats,
    ) -> None:
        self.statistic = statistic
        self.alarm = alarm
        self.onset = onset
        self._grid = grid
        self._point = point  # the values, or their row in the grid

    @property
    def parameters(self) -> dict[str, float]:
        if self.onset is None:
            return dict.fromkeys(self._grid.names, np.nan)
        point = self._grid.points[self._point] if isinstance(self._point, int) else self._point
        return dict(zip(self._grid.names, point.tolist(), strict=True))

    def __repr__(self) -> str:
        return (
            f"Update(statistic={self.statistic:.6g}, alarm={self.alarm}, onset={self.onset}, "
            f"parameters={self.parameters})"
        )


class Trace:
    """The fields of `Update` as arrays, with −1 for no onset, and the `first_alarm` or None.

    Onsets and parameters are worked out when they are first asked for.
    """

    def __init__(
        self,
        statistic: Floats,
        threshold: float | None,
        names: Sequence[str],
        estimate: Callable[[], Estimates],
    ) -> None:
        self.statistic = statistic
        self.threshold = threshold
        self._names = names
        self._estimate = estimate

    @cached_property
    def alarm(self) -> Booleans:
        return self.statistic >= (np.inf if self.threshold is None else self.threshold)

    @property
    def first_alarm(self) -> int | None:
        return int(self.alarm.argmax()) if self.alarm.any() else None

    @cached_property
    def _estimates(self) -> Estimates:
        return self._estimate()

    @property
    def onset(self) -> Integers:
        return self._estimates.onset

    @property
    def parameters(self) -> dict[str, Floats]:
        return dict(zip(self._names, self._estimates.points.T, strict=True))

    def __len__(self) -> int:
        return len(self.statistic)

    def __repr__(self) -> str:
        return f"Trace(steps={len(self)}, first_alarm={self.first_alarm})"
