"""The state of a moving baseline, handed to its kernels and taken back in bounded memory."""

import numpy as np

from upswing.detectors.baselines.observations import Observations
from upswing.detectors.baselines.state import as_numbers, as_record, blank_record, stretches
from upswing.detectors.contract import State
from upswing.kernels.assessment import Assessment, Goal
from upswing.kernels.moving.counts import assess_counts, clean_in_hindsight
from upswing.kernels.moving.history import PROGRESS, STEP_FIELDS, CountSettings, Cycle, History
from upswing.kernels.moving.level_free import LagTable
from upswing.kernels.moving.readings import NOISE, Readings, ReadingSettings, assess_readings

_LONGEST_CATCH_UP = 731  # steps; the cases of a longer one are shared among its last so many


def _reach(table: LagTable) -> int:
    """How many steps the statistic looks back over."""
    return len(table.slopes) + table.baseline + table.smooth - 1


class CountStream:
    def __init__(self, table: LagTable, settings: CountSettings) -> None:
        # A report's noise is measured against as many steps as it covers, on either side.
        horizon = 3 * _LONGEST_CATCH_UP + _reach(table) + settings.cycle
        self.table = table
        self.settings = settings._replace(reach=_reach(table), horizon=horizon)
        self._memory = horizon + _LONGEST_CATCH_UP + 2 * settings.longest_silence

    def new_state(self) -> State:
        room, cycle = self._memory + self.settings.cycle, np.zeros((4, self.settings.cycle))
        Cycle(*cycle).pattern[:] = 1
        return {
            "steps": np.zeros((4, room)),
            "reports": np.zeros((2, room), np.int64),
            "cycle": cycle,
            "progress": blank_record(PROGRESS),
        }

    def check_state(self, state: State, steps: int) -> None:
        remembered = self._remembered(steps)
        (first, last), own = state["reports"][:, :remembered], np.arange(remembered)
        in_order = (first >= 0) & (first <= own) & (own <= last) & (last < remembered)
        if not (in_order.all() and np.isfinite(state["progress"]).all()):
            raise ValueError("its reports do not fit its steps")

    def _remembered(self, position: int) -> int:
        """Whole cycles are forgotten, so that every step keeps its phase."""
        return min(position, self._memory + (position - self._memory) % self.settings.cycle)

    def assess(
        self, state: State, observations: Observations, position: int, goal: Goal
    ) -> Assessment:
        start, count = self._remembered(position), observations.values.size
        steps, reports = np.zeros((4, start + count)), np.empty((2, start + count), np.int64)
        reports[:] = np.arange(start + count)
        steps[:, :start], reports[:, :start] = (
            state["steps"][:, :start],
            state["reports"][:, :start],
        )
        history = History(steps[0], steps[1], steps[2], steps[3], reports[0], reports[1])
        cycle, progress = Cycle(*state["cycle"]), as_record(state["progress"], PROGRESS)

        spans = np.minimum(observations.spans, _LONGEST_CATCH_UP)
        exposure = observations.exposure * (observations.spans / spans)
        assessment = Assessment.blank(count)
        for part in stretches(0, count):
            assess_counts(
                observations.values[part],
                spans[part],
                exposure[part],
                start + part.start,
                history,
                cycle,
                progress,
                self.table,
                self.settings,
                goal,
                assessment.part(part),
            )
        clean_in_hindsight(history, start, assessment)

        remembered = self._remembered(position + count)
        forgotten = start + count - remembered
        state["steps"][:, :remembered] = steps[:, forgotten:]
        state["reports"][:, :remembered] = np.maximum(reports[:, forgotten:] - forgotten, 0)
        for name in STEP_FIELDS:
            progress[name] -= forgotten
        state["progress"] = as_numbers(progress)
        return assessment


class ReadingStream:
    def __init__(self, table: LagTable, settings: ReadingSettings) -> None:
        self.table, self.settings = table, settings
        # The autocorrelation is learnt a window late, around the mean of the readings before.
        self._memory = max(_reach(table) + len(table.slopes), settings.warm_up) + 1

    def new_state(self) -> State:
        return {
            "readings": np.zeros(self._memory),
            "positions": np.zeros(self._memory, np.int64),
            "count": np.zeros(1, np.int64),
            "noise": blank_record(NOISE),
        }

    def check_state(self, state: State, steps: int) -> None:
        count = int(state["count"][0])
        positions = np.r_[-1, state["positions"][: min(count, self._memory)], steps]
        correlated_to = as_record(state["noise"], NOISE)["correlated_to"]
        in_memory = not self.settings.sensor or max(count - self._memory, 0) <= correlated_to
        if count < 0 or (np.diff(positions) <= 0).any() or not in_memory:
            raise ValueError("its readings do not fit its steps")

    def assess(
        self, state: State, observations: Observations, position: int, goal: Goal
    ) -> Assessment:
        logged = not self.settings.sensor
        values = observations.readings(state, logged)
        present, count = np.flatnonzero(~np.isnan(values)), int(state["count"][0])
        start = min(count, self._memory)
        readings = Readings(
            np.concatenate([state["readings"][:start], values[present]]),
            np.concatenate([state["positions"][:start], position + present]),
            count - start,
        )
        assessment, noise = Assessment.blank(values.size), as_record(state["noise"], NOISE)
        for part in stretches(start, start + present.size):
            assess_readings(
                readings,
                part.start,
                part.stop,
                position,
                noise,
                self.table,
                self.settings,
                goal,
                assessment,
            )
        remembered = min(readings.values.size, self._memory)
        state["readings"][:remembered] = readings.values[-self._memory :]
        state["positions"][:remembered] = readings.positions[-self._memory :]
        state["count"][0] += present.size
        state["noise"] = as_numbers(noise)

        assessment.cleaned[:], assessment.weight[:] = values, 1
        if logged:
            assessment.undo_logarithms()
        return assessment
