"""Answers that put off the work of their onsets and parameters until somebody asks for them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.detectors.known_level.rule import Estimates
from upswing.detectors.results import Trace, Update
from upswing.models.grid import Parameters


class LazyUpdate(Update):
    """Holds the parameters as a `row` of their grid."""

    __slots__ = ("_grid", "_row")

    def __init__(
        self, statistic: float, alarm: bool, onset: int | None, grid: Parameters, row: int
    ) -> None:
        # Calling the base class would be a large part of the cost of a whole update.
        self.statistic = statistic
        self.alarm = alarm
        self.onset = onset
        self._grid = grid
        self._row = row

    @property
    def parameters(self) -> dict[str, float]:
        if self.onset is None:
            return dict.fromkeys(self._grid.names, np.nan)
        return dict(zip(self._grid.names, self._grid.points[self._row].tolist(), strict=True))


class LazyTrace(Trace):
    """Calls `estimate` for the onsets and parameters, which cost more than the statistic."""

    def __init__(
        self,
        statistic: Floats,
        threshold: float | None,
        names: Sequence[str],
        estimate: Callable[[], Estimates],
    ) -> None:
        super().__init__(statistic, threshold)
        self._names = names
        self._estimate = estimate

    @cached_property
    def _estimates(self) -> Estimates:
        return self._estimate()

    @property
    def onset(self) -> Integers:
        return self._estimates.onset

    @property
    def parameters(self) -> dict[str, Floats]:
        return dict(zip(self._names, self._estimates.points.T, strict=True))
