"""What a fixed baseline needs from the level that it has fitted."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Booleans, Floats
from upswing.common.errors import UpswingError
from upswing.detectors.baselines.alternatives import SIGNS
from upswing.detectors.baselines.calibrations import Calibration
from upswing.detectors.baselines.choices import Direction
from upswing.detectors.baselines.observations import Observations, new_observation_state
from upswing.detectors.contract import State
from upswing.models.model import Model

_FEWEST_VALUES = 5


class TooFewValues(UpswingError):
    """The quiet period holds too little for any fit."""


class QuietPeriod(NamedTuple):
    """The stream up to the end of its quiet period, and how it is to be monitored."""

    observations: Observations
    first: int  # the position at which the period begins
    name: str  # such as "from 2024-01-01 to 2024-02-09"
    model: str
    direction: Direction
    window: int
    smooth: int

    def present(self, values: Floats) -> Booleans:
        """Which of these steps lie in the period and have a value, once there are enough."""
        present = ~np.isnan(values) & (np.arange(values.size) >= self.first)
        if (count := np.count_nonzero(present)) < _FEWEST_VALUES:
            raise TooFewValues(
                f"A fixed baseline needs {_FEWEST_VALUES} values {self.name}, and it has {count}. "
                "Choose a longer or later period."
            )
        return present

    def signed(self, sizes: tuple[float, ...]) -> list[float]:
        return [sign * size for sign in SIGNS[self.direction] for size in sizes]


class Compared(NamedTuple):
    """Steps set against the level."""

    judged: Floats  # what the CuSum's model describes
    scores: Floats  # standardised residuals; NaN where a step cannot be judged
    smoothed: Floats  # the values, in the units of the data
    expected: Floats
    weight: Floats  # what the smoothed value is proportional to
    per_feature: Floats | float  # how far it, or its logarithm, moves with the first feature


class FixedLevel(ABC):
    """The constructor fits the level to a `QuietPeriod`."""

    model: Model
    calibration: Calibration
    logged = False  # whether the model's first feature is a logarithm of the value

    def __init__(self, period: QuietPeriod) -> None:
        self.smooth = period.smooth

    def new_state(self) -> State:
        earlier = ("earlier_values", "earlier_exposure")
        return {name: np.full(self.smooth - 1, np.nan) for name in earlier}

    def whole_state(self) -> State:
        """A state in which to go through a stream from its start."""
        return new_observation_state() | self.new_state()

    @abstractmethod
    def compare(self, state: State, observations: Observations) -> Compared: ...


def rounded(number: float, ratio: float = 1.25) -> float:
    """To a power of `ratio`, so that similar series share one calibration."""
    return float(ratio ** round(math.log(number, ratio)))
