"""A GLR CuSum that starts afresh once a clear change has plainly ended.

Without that, a spike would hold the alarm for a whole window.
"""

import math

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.common.workers import stop_if_abandoned
from upswing.detectors.baselines.state import as_inner, inner_state
from upswing.detectors.contract import State
from upswing.detectors.known_level.cusum import CuSum, GLRCuSum
from upswing.detectors.results import NO_ONSET, Trace
from upswing.kernels.assessment import Assessment, Goal
from upswing.kernels.seasonal.scores import RAISED_SCORE
from upswing.models.families.gaussian import Gaussian
from upswing.models.model import Model
from upswing.models.shapes import Step

_CLEAR = 10.0  # above the threshold: a statistic from which the end of the change is looked for
# The return of the standardised residuals to 0. It needs much evidence, so that a small shift that
# lasts is not taken for an end.
_RETURN = CuSum(Model(Gaussian(RAISED_SCORE, 1), Step(shift=-RAISED_SCORE)), threshold=8)
_LARGEST_SCORE = 1e6  # any larger one would have the same effect
_STRETCH = 1024  # steps at a time; those after a restart are judged again


class RestartingCuSum:
    def __init__(self, model: Model, window: int, restarts: bool) -> None:
        self.model, self._change, self._restarts = model, GLRCuSum(model, window), restarts

    def new_state(self) -> State:
        return {
            **as_inner(self._change.new_state(), "change"),
            **as_inner(_RETURN.new_state(), "return"),
            "since_restart": np.zeros(1, np.int64),
            "change_side": np.zeros(1),  # 1 or −1 during a clear change
        }

    def assess(
        self, state: State, values: Floats, scores: Floats, goal: Goal, assessment: Assessment
    ) -> None:
        """`scores` are the standardised residuals of `values`, and NaN where those are missing.

        The alarm value is given as a change in the model's first feature.
        """
        done = 0
        while done < len(values):
            stop_if_abandoned()
            ahead, position = slice(done, done + _STRETCH), int(state["since_restart"][0])
            before = inner_state(state, "change")
            after = {name: each.copy() for name, each in before.items()}
            trace = self._change.advance(after, values[ahead], position)
            points = self._points(trace)
            restart = self._restart(state, trace, points, scores[ahead], goal)

            steps = restart or len(trace)
            part, found = slice(done, done + steps), assessment.part(slice(done, done + steps))
            onsets = trace.onset[:steps]
            found.statistic[:], found.point[:] = trace.statistic[:steps], points[:steps]
            found.age[:] = np.where(onsets == NO_ONSET, 0, position + np.arange(steps) - onsets)
            if math.isfinite(goal.threshold):
                found.alarm_value[:] = self._change.rule.distances_to_alarm(
                    before["sums"], values[part], position, goal
                )
            state |= self.new_state() if restart else as_inner(after, "change")
            state["since_restart"][0] = 0 if restart else position + steps
            done += steps
        assessment.statistic[np.isnan(scores)] = assessment.alarm_value[np.isnan(scores)] = np.nan

    def _points(self, trace: Trace) -> Integers:
        """Each step's likeliest change, as a row of the model's grid."""
        axes, estimates = self.model.parameter_grid.axes, trace.parameters.values()
        places = [
            (estimate[:, None] == axis).argmax(axis=1)
            for axis, estimate in zip(axes, estimates, strict=True)
        ]
        return np.asarray(np.ravel_multi_index(places, [axis.size for axis in axes]))

    def _restart(
        self, state: State, trace: Trace, points: Integers, scores: Floats, goal: Goal
    ) -> int | None:
        """After how many of these steps the change has ended, if it has."""
        first = 0
        if not state["change_side"][0]:
            clear = (trace.statistic >= max(goal.threshold, 0.0) + _CLEAR) & ~np.isnan(scores)
            if not (self._restarts and clear.any()):
                return None
            first = int(clear.argmax()) + 1
            state["change_side"][0] = np.sign(
                self.model.parameter_grid.points[points[first - 1], 0]
            )
        outward = state["change_side"][0] * scores[first:].clip(-_LARGEST_SCORE, _LARGEST_SCORE)
        returning = inner_state(state, "return")
        returned = _RETURN.advance(returning, outward, 0).first_alarm
        state |= as_inner(returning, "return")
        return None if returned is None else first + returned + 1
