"""All series in one set of arrays, so that each stage treats them at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upswing.common.arrays import Floats, Integers


@dataclass(frozen=True)
class EndToEnd:
    """Series i is at `bounds[i]:bounds[i + 1]`. The arrays are those of `Series`."""

    bounds: Integers
    steps: Integers
    values: Floats
    spans: Integers
    marks: NDArray[np.uint8]
    denominators: Floats | None
    populations: Floats | None

    def part(self, series: int) -> slice:
        return slice(self.bounds[series], self.bounds[series + 1])

    def take(self, entries: NDArray[Any], bounds: Integers) -> "EndToEnd":
        always = (array[entries] for array in (self.steps, self.values, self.spans, self.marks))
        optional = (self.denominators, self.populations)
        arrays: list[Any] = [*always, *(None if one is None else one[entries] for one in optional)]
        return EndToEnd(bounds, *arrays)


def latest_known(known: NDArray[np.bool_], bounds: Integers) -> Integers:
    """For each entry, the last known one of its series up to it, or else the series' first."""
    entries = np.where(known, np.arange(len(known)), 0)
    entries[bounds[:-1]] = bounds[:-1]
    return np.maximum.accumulate(entries)
