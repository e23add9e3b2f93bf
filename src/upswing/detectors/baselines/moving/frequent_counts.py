"""Counts that come many times a day. They have a sensor's cycles and bursts, and get its method."""

from typing import Any

import numpy as np

from upswing.detectors.baselines.moving.sensors import SensorMethod
from upswing.detectors.baselines.observations import Observations
from upswing.detectors.baselines.state import as_numbers, as_record
from upswing.detectors.contract import State
from upswing.kernels.assessment import Assessment, Goal
from upswing.kernels.sensors.reference import REFERENCE
from upswing.models.families.negative_binomial import NegativeBinomial
from upswing.models.families.poisson import Poisson

# The share of a step's cases that must be in. Scaling up less would add too much noise.
_COMPLETE_ENOUGH = 0.8


class FrequentCountMethod(SensorMethod):
    counted = True
    # Skewed ones, with a mean and a size, give the most false rises, and symmetric ones most falls.
    flat_noises = (NegativeBinomial(0.2, 5), NegativeBinomial(5, 1), Poisson(500))

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"counted": True}

    def new_state(self) -> State:
        """Counts are known to move by whole cases, so even a run of zeros can be judged."""
        state = super().new_state() | {"first_exposure": np.full(1, np.nan)}
        for name in [name for name in state if name.endswith(".reference")]:
            reference = as_record(state[name], REFERENCE)
            reference["resolution"] = 1
            state[name] = as_numbers(reference)
        return state

    def assess(
        self, state: State, observations: Observations, position: int, goal: Goal
    ) -> Assessment:
        """Each count is judged as if it had the exposure of the first."""
        counts, exposure = observations.evened(state), observations.exposure
        counts[observations.completeness < _COMPLETE_ENOUGH] = np.nan
        if np.isnan(state["first_exposure"][0]) and (known := exposure[~np.isnan(counts)]).size:
            state["first_exposure"][0] = known[0]
        scale = exposure / state["first_exposure"][0]
        assessment = self.assess_readings(state, counts / scale, position, goal)
        for entries in (assessment.expected, assessment.cleaned):
            entries[:] = np.maximum(entries, 0) * scale
        assessment.expected[:] *= observations.spans
        assessment.alarm_value[:] *= scale * observations.spans
        assessment.weight[:] = exposure
        return assessment
