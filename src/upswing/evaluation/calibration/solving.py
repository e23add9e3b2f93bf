"""The threshold at which a set of paths gives a wanted false-alarm figure."""

import math
import warnings
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from upswing.common.errors import UpswingWarning
from upswing.evaluation.simulation.estimates import Estimate
from upswing.evaluation.simulation.maxima import Band, RunningMaxima
from upswing.evaluation.simulation.runner import Experiment, Simulation

_ROUNDING = 1e-9  # levels this close are one value of a discrete statistic


@dataclass(frozen=True)
class Target:
    """An MTFA, or with a `horizon` the probability of an alarm within it."""

    value: float
    horizon: int | None = None

    @property
    def mean_time(self) -> float:
        """The MTFA that goes with it at a constant hazard."""
        if self.horizon is None:
            return self.value
        return -self.horizon / math.log1p(-min(self.value, 1 - 1e-16)) if self.value else math.inf

    def is_met(self, estimate: Estimate) -> bool:
        """Whether false alarms are at most this frequent. NaN means too few of them to tell."""
        if self.horizon is None:
            return not estimate.value < self.value
        return not estimate.value > self.value

    def stricter(self, factor: float) -> "Target":
        """The target with false alarms so many times rarer."""
        if self.horizon is None:
            return Target(self.value * factor)
        return Target(-math.expm1(math.log1p(-self.value) / factor), self.horizon)

    def __str__(self) -> str:
        if self.horizon is None:
            return f"an MTFA of {self.value:.4g}"
        return f"a probability of {self.value:.3g} within {self.horizon:,} steps"


class Solution(NamedTuple):
    """`side` is −1 or 1 where the answer lies below or above the band, and otherwise 0.

    `laxer` is the figure at the next lower threshold.
    """

    threshold: float
    estimate: Estimate
    laxer: Estimate
    side: int


def solve(experiment: Experiment, maxima: RunningMaxima, target: Target, band: Band) -> Solution:
    """The lowest threshold that meets the target, midway between two values of the statistic."""
    levels = np.unique(maxima.level[maxima.level < band.high])
    ends = [levels[0] - 1 if levels.size else 0.0, levels[-1] + 1 if levels.size else 0.0]
    low, high = (own if math.isfinite(own) else end for own, end in zip(band, ends, strict=True))
    edges = np.concatenate([[low], levels, [high]])
    apart = np.diff(edges) > _ROUNDING * np.maximum(np.abs(edges[1:]), 1)
    candidates = [low, *((edges[:-1] + edges[1:]) / 2)[1:][apart[1:]].tolist()]

    def measure(index: int) -> Estimate:
        return experiment.measure(maxima, candidates[index])

    found = bisect_left(range(len(candidates)), True, key=lambda at: target.is_met(measure(at)))
    index = min(found, len(candidates) - 1)
    side = -1 if found == 0 else int(found > index)
    return Solution(candidates[index], measure(index), measure(max(index - 1, 0)), side)


def solve_precisely(
    simulation: Simulation,
    experiment: Experiment,
    target: Target,
    band: Band,
    maxima: RunningMaxima | None = None,
) -> Solution:
    """`solve`, with paths enough for the precision, unless the answer is outside the band."""

    def judge(maxima: RunningMaxima) -> Estimate | None:
        solution = solve(experiment, maxima, target, band)
        estimate = solution.estimate
        if solution.side and abs(estimate.value - target.value) > 4 * estimate.stderr:
            return None
        if solution.side <= 0 and not 0 < estimate.value < math.inf:
            return solution.laxer  # only a threshold out of reach meets the target so far
        return replace(
            estimate, capped=0
        )  # here capped runs are expected, and the mean allows for them

    return solve(experiment, simulation.gather(experiment, judge, maxima), target, band)


def report_gap(solution: Solution, target: Target, precision: float) -> None:
    """Warn where the statistic jumps over the target."""
    achieved = solution.estimate
    if abs(achieved.value - target.value) > 3 * max(achieved.stderr, precision * target.value):
        nearest = Target(achieved.value, target.horizon)
        warnings.warn(
            f"No threshold gives {target}, because the statistic takes some values with a large "
            "probability, or some steps are not judged. The nearest on the safe side, "
            f"{solution.threshold:.4g}, gives {nearest}.",
            UpswingWarning,
            stacklevel=4,
        )
