"""A cluster keeps its number while it lasts, grows or moves."""

import numpy as np

from upswing.common.arrays import Integers


class Numbering:
    def __init__(self, places: int, patience: int) -> None:
        self._patience = patience
        self.first_alarms: dict[int, int] = {}  # the step of each cluster's
        self._numbers = np.zeros(places, np.int64)
        self._last_alarms = np.full(places, -patience - 1)

    def number_of(self, step: int, places: Integers) -> int:
        """For a zone in alarm. Where it joins several clusters, it goes on as the oldest."""
        lately_in_alarm = places[step - self._last_alarms[places] <= self._patience]
        if lately_in_alarm.size:
            number = int(self._numbers[lately_in_alarm].min())
        else:
            number = len(self.first_alarms) + 1
            self.first_alarms[number] = step
        self._numbers[places], self._last_alarms[places] = number, step
        return number
