"""The moving baseline for counts: its settings, and its state in bounded memory."""

from typing import Any

import numpy as np

from upswing.common.spacing import DAY
from upswing.detectors.baselines.alternatives import Alternatives
from upswing.detectors.baselines.baseline import PATIENCE
from upswing.detectors.baselines.moving.method import MovingMethod, Reach, Request
from upswing.detectors.baselines.observations import Observations
from upswing.detectors.baselines.state import as_numbers, as_record, blank_record, stretches
from upswing.detectors.contract import State
from upswing.kernels.assessment import Assessment, Goal
from upswing.kernels.moving.counts import LEAST_BASELINE, assess_counts, clean_in_hindsight
from upswing.kernels.moving.history import PROGRESS, STEP_FIELDS, CountSettings, Cycle, History
from upswing.models.families.negative_binomial import NegativeBinomial
from upswing.models.families.poisson import Poisson
from upswing.models.shapes import ExponentialGrowth

_LONGEST_CATCH_UP = 731  # steps; the cases of a longer one are shared among its last so many
_CYCLES_TO_WARM_UP = 4
_SHORTEST_STEP_IN_A_CYCLE = 300  # seconds; shorter ones would make too many phases to learn

# Growth rates for each step: doubling in 17, 9 and 4 days, or in 3.5, 1.7 and 0.9 weeks.
_DAILY_RATES = ((0.04,), (0.08,), (0.16,))
_WEEKLY_RATES = ((0.2,), (0.4,), (0.8,))
_DAILY_REACH, _WEEKLY_REACH = Reach(9, 16), Reach(4, 6)

_DAILY = CountSettings(
    warm_up=28,
    cycle=7,
    neighbours=7,
    longest_silence=14,
    longest_backlog=30.0,
    memory=100.0,
    drift=0.04,
    waits=True,
)
_WEEKLY = CountSettings(
    warm_up=12,
    cycle=1,
    neighbours=2,
    longest_silence=0,
    longest_backlog=5.0,
    memory=100.0,
    drift=0.02,
    waits=False,
)

# The kinds of flat series that give the most false alarms. Counts have a mean and a size.
_FLAT_COUNTS = tuple(
    NegativeBinomial(*each) for each in ((2, 1), (5, 1), (5, 5), (20, 1), (20, 5), (200, 2))
)


def _settings(request: Request) -> CountSettings:
    spacing = request.spacing
    settings = _WEEKLY if request.is_weekly_or_rarer else _DAILY
    if settings is _DAILY and spacing.cadence != "day":
        divides_a_day = spacing.unit == "second" and DAY % spacing.size == 0
        has_cycle = divides_a_day and spacing.size >= _SHORTEST_STEP_IN_A_CYCLE
        cycle = DAY // spacing.size if has_cycle else 1
        warm_up = max(settings.warm_up, _CYCLES_TO_WARM_UP * cycle)
        settings = settings._replace(cycle=cycle, warm_up=warm_up, longest_silence=0)
    if request.model == "proportion":  # a 0 that comes with its denominator is no missed report
        settings = settings._replace(binomial=True, longest_silence=0)
    return settings


class CountMethod(MovingMethod):
    def __init__(self, request: Request) -> None:
        weekly, settings = request.is_weekly_or_rarer, _settings(request)
        window, baseline = (_WEEKLY_REACH if weekly else _DAILY_REACH).with_window(request.window)
        rates = _WEEKLY_RATES if weekly else _DAILY_RATES
        self.alternatives = Alternatives(
            Poisson(1), ExponentialGrowth, rates, window, request.direction, 1
        )
        self.table = request.table(self.alternatives, baseline)
        self.patience = PATIENCE["week" if weekly else "day"]
        self.flat_series = request.flat_series(_FLAT_COUNTS, settings.warm_up)
        self.fewest_values = max(settings.warm_up, int(baseline * LEAST_BASELINE)) + 1
        # A report's noise is measured against as many steps as it covers, on either side.
        horizon = 3 * _LONGEST_CATCH_UP + self.steps_in_reach + settings.cycle
        self.settings = settings._replace(reach=self.steps_in_reach, horizon=horizon)
        self._memory = horizon + _LONGEST_CATCH_UP + 2 * settings.longest_silence

    def describe(self) -> dict[str, Any]:
        return self.settings._asdict()

    def new_state(self) -> State:
        room, cycle = self._memory + self.settings.cycle, np.zeros((4, self.settings.cycle))
        Cycle(*cycle).pattern[:] = 1
        return {
            "steps": np.zeros((5, room)),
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
        steps, reports = np.zeros((5, start + count)), np.empty((2, start + count), np.int64)
        reports[:] = np.arange(start + count)
        steps[:, :start], reports[:, :start] = (
            state["steps"][:, :start],
            state["reports"][:, :start],
        )
        history = History._make([*steps, *reports])
        history.exposure_variance[start:] = observations.completeness_error**2
        cycle, progress = Cycle(*state["cycle"]), as_record(state["progress"], PROGRESS)

        spans = np.minimum(observations.spans, _LONGEST_CATCH_UP)
        exposure = observations.exposure * (observations.spans / spans)
        assessment, incomplete = Assessment.blank(count), observations.incomplete
        without_silences = self.settings._replace(longest_silence=0)
        for part in stretches(0, count):
            assess_counts(
                observations.values[part],
                spans[part],
                exposure[part],
                incomplete[part],
                start + part.start,
                history,
                cycle,
                progress,
                self.table,
                self.settings,
                without_silences,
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
