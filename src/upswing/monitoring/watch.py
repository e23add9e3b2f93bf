"""What every baseline gives back, and what it looks for."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from upswing.common.arrays import Booleans, Floats
from upswing.kernels.episodes import Closing
from upswing.kernels.verdicts import POINT, Goal
from upswing.models.base import RatioTable
from upswing.models.families.family import Family
from upswing.models.model import Model
from upswing.models.shapes import Shape
from upswing.monitoring.options import Direction

PATIENCE = {"day": 7, "week": 2, "month": 2, "other": 10}


@dataclass(frozen=True)
class Watch:
    """Verdicts by step, with CRITICAL, EXPECTED and USED in the units of the data."""

    verdicts: Floats
    sides: Floats  # by point θ: 1 for a rise, −1 for a fall
    closing: Closing
    needs: str  # what history the baseline needs, should no step have been judged
    doubts: list[str] = field(default_factory=list)

    def openings(self, values: Floats, counted: bool) -> tuple[Floats, Booleans]:
        """By step: which way the evidence points, and whether an episode may begin there."""
        points = self.verdicts[POINT]
        sides = self.sides[np.where(np.isnan(points), 0, points).astype(np.int64)]
        return sides, ~(values <= 0) | (sides < 0) | (not counted)


@dataclass(frozen=True)
class Alternatives:
    """A few changes of one shape, equally likely, for a Shiryaev-Roberts statistic.

    The first parameter of each gives a rise, and its negative the matching fall.
    """

    family: Family
    shape: type[Shape]
    rises: tuple[tuple[float, ...], ...]
    window: int
    direction: Direction
    first_age: int = 0

    @cached_property
    def points(self) -> Floats:
        rises = np.array(self.rises)
        falls = rises * [-1, *[1] * (rises.shape[1] - 1)]
        return np.vstack({"up": [rises], "down": [falls], "both": [rises, falls]}[self.direction])

    @cached_property
    def model(self) -> Model:
        axes = [np.unique(column) for column in self.points.T]
        return Model(self.family, self.shape(*axes))  # type: ignore[arg-type]

    @cached_property
    def table(self) -> RatioTable:
        terms = self.model.terms(0, 1, self.first_age + self.window + 1, self.points)
        return RatioTable(*(np.ascontiguousarray(term[self.first_age :]) for term in terms))

    @property
    def log_weights(self) -> Floats:
        return np.full(len(self.points), -np.log(len(self.points)))

    @property
    def sides(self) -> Floats:
        return np.sign(self.points[:, 0])

    def closing(self, threshold: float, patience: int) -> Closing:
        """Ratios of 1 at every onset, which is no evidence, give a statistic of log(window + 1)."""
        release = min(float(np.log(self.window + 1)), threshold)
        return Closing(threshold, release, patience, self.window)


def goal(reduction: int, threshold: float, direction: Direction) -> Goal:
    return Goal(reduction, threshold, -1.0 if direction == "down" else 1.0)
