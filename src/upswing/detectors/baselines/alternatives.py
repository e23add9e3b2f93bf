"""The changes that a moving or seasonal baseline looks for."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from upswing.common.arrays import Floats
from upswing.detectors.baselines.choices import Direction
from upswing.kernels.episodes.finding import Changes, Kind
from upswing.models.base import RatioTable
from upswing.models.families.family import Family
from upswing.models.model import Model
from upswing.models.shapes import Shape

SIGNS = {"up": (1,), "down": (-1,), "both": (1, -1)}


def changes_of(parameters: dict[str, Floats], grows: bool) -> Changes:
    """The first parameter is positive for a rise. Of a `PowerDecay`, a negative exponent is a
    drift, or growth where the level `grows` by factors, and a positive one a jump that fades."""
    first = next(iter(parameters.values()))
    exponents = parameters.get("exponent", np.full(first.size, -1.0))
    gradual, lasting = (Kind.GROWTH, Kind.JUMP) if grows else (Kind.DRIFT, Kind.STEP)
    kinds = np.select([exponents < 0, exponents == 0], [gradual, lasting], Kind.JUMP)
    return Changes(np.sign(first).astype(np.int64), kinds.astype(np.int64))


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

    @cached_property
    def points(self) -> Floats:
        signed = [
            (sign * size, *rest) for sign in SIGNS[self.direction] for size, *rest in self.rises
        ]
        return np.array(signed)

    @cached_property
    def model(self) -> Model:
        """A model whose grid holds all the points."""
        axes: list[Any] = [np.unique(column) for column in self.points.T]
        return Model(self.family, self.shape(*axes))

    @property
    def parameters(self) -> dict[str, Floats]:
        return self.model.parameter_grid.named(self.points)

    def changes(self, grows: bool) -> Changes:
        return changes_of(self.parameters, grows)

    @cached_property
    def table(self) -> RatioTable:
        terms = self.model.terms(0, 1, self.window + 1, self.points)
        return RatioTable(*map(np.ascontiguousarray, terms))

    @property
    def log_weights(self) -> Floats:
        return np.full(len(self.points), -np.log(len(self.points)))

    @property
    def no_evidence(self) -> float:
        """The statistic where the ratio is 1 at every onset."""
        return math.log(self.window + 1)

    def describe(self) -> dict[str, Any]:
        return {
            "shape": self.shape.__name__,
            "rises": self.rises,
            "window": self.window,
            "direction": self.direction,
        }
