"""The records of each path's running maximum, which give its alarm for every threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from upswing.common.arrays import Floats, Integers

NEVER = 2**62  # the position of an alarm that did not come


class Band(NamedTuple):
    """The thresholds of interest, ends included."""

    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class RunningMaxima:
    """Each record is its path's alarm for the thresholds above `below` and up to `level`.

    Under importance sampling a record also has a weight, and a path has an onset.
    """

    paths: int
    steps: int  # simulated in all
    path: Integers
    position: Integers
    below: Floats
    level: Floats
    weight: Floats
    onsets: Integers

    @classmethod
    def of(cls, statistics: Floats, band: Band, best: Floats | None = None) -> Self:
        """From paths × time. `best` holds the maxima so far, and is brought up to date."""
        best = np.full(len(statistics), -np.inf) if best is None else best
        rows = np.flatnonzero((statistics.max(axis=1) >= band.low) & (best < band.high))
        running = np.maximum.accumulate(np.hstack([best[rows, None], statistics[rows]]), axis=1)
        below, level = running[:, :-1], running[:, 1:]
        found = np.nonzero((level > below) & (level >= band.low) & (below < band.high))
        best[rows] = running[:, -1]
        places = (rows[found[0]], found[1], below[found], level[found])
        return cls(len(statistics), statistics.size, *places, np.empty(0), np.empty(0, np.int64))

    @classmethod
    def joined(cls, parts: Sequence[Self], *, same_paths: bool = False) -> Self:
        """Several sets of paths as one, or several stretches of the same paths."""
        paths = parts[0].paths
        if not same_paths:
            *firsts, paths = np.cumsum([0] + [part.paths for part in parts]).tolist()
            parts = [
                replace(part, path=part.path + first)
                for part, first in zip(parts, firsts, strict=True)
            ]
        arrays = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("path", "position", "below", "level", "weight", "onsets")
        }
        return cls(paths, sum(part.steps for part in parts), **arrays)

    def alarms(self, threshold: float) -> tuple[Integers, Floats]:
        """For each path, the position of its first alarm (or NEVER) and that alarm's weight."""
        hit = np.flatnonzero((self.below < threshold) & (threshold <= self.level))
        positions, weights = np.full(self.paths, NEVER), np.zeros(self.paths)
        positions[self.path[hit]] = self.position[hit]
        if self.weight.size:
            weights[self.path[hit]] = self.weight[hit]
        return positions, weights
