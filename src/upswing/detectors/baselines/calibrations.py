"""What has to be simulated to find a baseline's threshold. `evaluation` does the simulating.

Two calibrations are equal when they would give the same thresholds, so series can share one.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import numpy as np

from upswing.common.arrays import Floats
from upswing.detectors.contract import Detector
from upswing.models.families.family import Family
from upswing.models.model import Model

if TYPE_CHECKING:
    from upswing.detectors.baselines.learning import LearningBaseline


class FlatSeries(NamedTuple):
    """Simulated series in which nothing changes."""

    noises: tuple[Family, ...]  # the kinds that give the method the most false alarms
    warm_up: int  # steps before the first one that is judged
    steps: int  # that are judged in each series
    series: float  # of each kind: a few seconds' work in all
    share: float = 1.0  # of the false-alarm rate that the worst kind is given


@dataclass(frozen=True)
class EpisodeRate:
    """The threshold keeps the episodes on the worst kind of flat series at the rate asked for."""

    key: str  # every setting that affects the threshold, as JSON
    detector: "LearningBaseline" = field(compare=False)
    flat_series: FlatSeries = field(compare=False)

    @classmethod
    def of(
        cls, detector: "LearningBaseline", method: dict[str, Any], flat_series: FlatSeries
    ) -> Self:
        """`method` holds the settings that are not those of every baseline."""
        settings = {
            "detector": type(detector).__name__,
            **detector.alternatives.describe(),
            "patience": detector.patience,
            **method,
            "noises": [repr(noise) for noise in flat_series.noises],
        }
        return cls(json.dumps(settings), detector, flat_series)


@dataclass(frozen=True)
class FittedFamily:
    """The first alarm of a detector whose family the library can fit and simulate."""

    key: str
    fitted_on: int
    smooth: int
    detector: Detector = field(compare=False)
    model: Model = field(compare=False)


@dataclass(frozen=True)
class FittedProcedure:
    """The first alarm of a procedure that simulates itself, its fit included."""

    key: str
    # From a number of steps, a generator and a number of paths: the statistic as paths × steps.
    simulate: Callable[[int, np.random.Generator, int], Floats] = field(compare=False)
    least_threshold: float = field(compare=False)
    model: Model = field(compare=False)


Calibration: TypeAlias = EpisodeRate | FittedFamily | FittedProcedure
