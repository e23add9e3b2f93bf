"""The moving baseline as a detector, and its settings for each model and step."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from upswing.common.spacing import DAY, Spacing
from upswing.detectors.baselines.alternatives import Alternatives, Direction
from upswing.detectors.baselines.baseline import PATIENCE
from upswing.detectors.baselines.calibrations import EpisodeRate, FlatSeries
from upswing.detectors.baselines.learning import LearningBaseline
from upswing.detectors.baselines.moving.streams import CountStream, ReadingStream
from upswing.detectors.baselines.observations import COUNTED, Observations
from upswing.detectors.baselines.results import Levels
from upswing.detectors.baselines.state import trailing_mean
from upswing.detectors.contract import State
from upswing.kernels.assessment import Assessment
from upswing.kernels.moving.counts import LEAST_BASELINE
from upswing.kernels.moving.history import CountSettings
from upswing.kernels.moving.level_free import lag_table
from upswing.kernels.moving.readings import ReadingSettings
from upswing.models.families.autoregressive import Autoregressive
from upswing.models.families.family import Family
from upswing.models.families.gaussian import Gaussian
from upswing.models.families.negative_binomial import NegativeBinomial
from upswing.models.families.poisson import Poisson
from upswing.models.shapes import ExponentialGrowth, PowerDecay

# Growth rates for each step: doubling in 17, 9 and 4 days, or in 3.5, 1.7 and 0.9 weeks.
_DAILY_RATES = ((0.04,), (0.08,), (0.16,))
_WEEKLY_RATES = ((0.2,), (0.4,), (0.8,))
# In standard deviations, shift × (age + 1)^−exponent: ramps where that is −1, steps where 0.
_SHORT_DRIFTS = ((0.25, -1.0), (0.5, -1.0), (1.0, -1.0), (2.0, -1.0))
_LONG_DRIFTS = ((0.02, -1.0), (0.05, -1.0), (0.15, -1.0), (1.0, 0.0), (2.0, 0.0), (4.0, 0.0))
# The window, and the steps before each onset that it is compared with.
_DAILY_REACH, _WEEKLY_REACH, _SENSOR_REACH = (9, 16), (4, 6), (59, 120)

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
_POSITIVE = ReadingSettings(warm_up=12, memory=100.0, sensor=False, drift=0.02, cap=4.0)
_SENSOR = ReadingSettings(warm_up=40, memory=1000.0, sensor=True, drift=0.0, cap=math.inf)

# The kinds of flat series that give the most false alarms. Counts have a mean and a size.
_FLAT_COUNTS = tuple(
    NegativeBinomial(*each) for each in ((2, 1), (5, 1), (5, 5), (20, 1), (20, 5), (200, 2))
)
_FLAT_POSITIVE = (Autoregressive(0, 1, 0), Autoregressive(0, 1, 0.6))
_FLAT_SENSORS = (*_FLAT_POSITIVE, Autoregressive(0, 1, 0.9))

_CYCLES_TO_WARM_UP = 4
_SHORTEST_STEP_IN_A_CYCLE = 300  # seconds; shorter ones would make too many phases to learn


class MovingBaseline(LearningBaseline):
    """Is this series growing, compared with its latest steps? It is what `monitor` runs by default.

    It learns the level, the noise and the weekday pattern from the stream, in bounded memory.

    Parameters
    ----------
    model
        "counts", "proportion", "gaussian" for sensor readings, or "lognormal" for positive
        measurements that vary in proportion.
    every
        The step: "day", "week", "month", a time such as "10min", or "step" for no calendar. By
        default counts and proportions are daily, and readings have no calendar.
    false_alarms
        How often a flat series may start an episode: a rate for each step, or a phrase such as
        "2 per year". The default is `monitor`'s for that step.
    direction
        "up", "down" or "both".
    window
        How many steps back the onset may lie.
    smooth
        Judge the mean of each value and those before it, so many in all.
    threshold
        A threshold of your own, in place of `false_alarms`.

    >>> counts = np.random.default_rng(1).poisson(20 * np.exp(0.1 * (np.arange(90) - 70).clip(0)))
    >>> detector = MovingBaseline("counts", every="day", false_alarms="2 per year")
    >>> steps = [detector.update(count) for count in counts]
    >>> steps[60].episode, steps[-1].episode
    (None, 1)
    """

    follows_level = True

    def __init__(
        self,
        model: str,
        *,
        every: str | None = None,
        false_alarms: str | float | None = None,
        direction: Direction = "up",
        window: int | None = None,
        smooth: int = 1,
        threshold: float | None = None,
    ) -> None:
        if every is None:
            every = "day" if str(model).lower() in COUNTED else "step"
        super().__init__(model, every, false_alarms, direction, window, smooth, threshold)

    def _choose_method(self, window: int | None) -> Alternatives:
        weekly = _is_weekly_or_rarer(self.spacing)
        self.patience = PATIENCE["week" if weekly else "day"]
        usual_window, baseline = _WEEKLY_REACH if weekly else _DAILY_REACH
        if self.model == "gaussian":
            (usual_window, baseline), self.patience = _SENSOR_REACH, PATIENCE["other"]
        window = usual_window if window is None else window
        baseline = max(baseline, round(baseline * (window + 1) / (usual_window + 1)))

        if self.counted:
            rates = _WEEKLY_RATES if weekly else _DAILY_RATES
            changes = Alternatives(Poisson(1), ExponentialGrowth, rates, window, self.direction, 1)
        else:
            drifts = _LONG_DRIFTS if self.model == "gaussian" else _SHORT_DRIFTS
            changes = Alternatives(Gaussian(), PowerDecay, drifts, window, self.direction)
        table = lag_table(*changes.table, changes.log_weights, baseline, self.smooth)
        self._method: CountStream | ReadingStream
        if self.counted:
            self._method = CountStream(table, _count_settings(self.model, self.spacing))
        else:
            self._method = ReadingStream(table, _SENSOR if self.model == "gaussian" else _POSITIVE)
        return changes

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"smooth": self.smooth}

    @cached_property
    def calibration(self) -> EpisodeRate:
        method = {
            "baseline": self._method.table.baseline,
            "smooth": self.smooth,
            **self._method.settings._asdict(),
        }
        noises: tuple[Family, ...] = _FLAT_COUNTS
        if not self.counted:
            noises = _FLAT_SENSORS if self.model == "gaussian" else _FLAT_POSITIVE
        steps, series = (500, 400) if _is_weekly_or_rarer(self.spacing) else (4000, 50)
        flat_series = FlatSeries(noises, self._method.settings.warm_up, steps, series)
        return EpisodeRate.of(self, method, flat_series)

    def why_unjudged(self, values: int) -> str:
        baseline = self._method.table.baseline
        needed = max(self._method.settings.warm_up, int(baseline * LEAST_BASELINE)) + 1
        if values < needed:
            return f"A moving baseline needs {needed} values, and it has {values:,} in all."
        hint = " If the steps between had no cases, give --missing zero." if self.counted else ""
        return (
            f"Its {values:,} values are too far apart: a moving baseline compares each with "
            f"others in the {baseline + self.window + 1} steps before it.{hint}"
        )

    def _new_method_state(self) -> State:
        shown = {name: self._nothing_to_smooth() for name in ("shown_values", "shown_expected")}
        return self._method.new_state() | shown

    def check_state(self, state: State, steps: int) -> None:
        super().check_state(state, steps)
        self._method.check_state(state, steps)

    def _assess(self, state: State, observations: Observations, position: int) -> Assessment:
        return self._method.assess(state, observations, position, self._goal)

    def _levels(self, state: State, observations: Observations, assessment: Assessment) -> Levels:
        value, expected, alarm_value = super()._levels(state, observations, assessment)
        if self.smooth > 1:
            value = trailing_mean(
                state, "shown_values", np.where(observations.excluded, np.nan, value)
            )
            expected = trailing_mean(state, "shown_expected", expected)
        return Levels(value, expected, alarm_value)


def _is_weekly_or_rarer(spacing: Spacing) -> bool:
    return (spacing.days or 0) >= 7


def _count_settings(model: str, spacing: Spacing) -> CountSettings:
    settings = _WEEKLY if _is_weekly_or_rarer(spacing) else _DAILY
    if settings is _DAILY and spacing.cadence != "day":
        divides_a_day = spacing.unit == "second" and DAY % spacing.size == 0
        has_cycle = divides_a_day and spacing.size >= _SHORTEST_STEP_IN_A_CYCLE
        cycle = DAY // spacing.size if has_cycle else 1
        warm_up = max(settings.warm_up, _CYCLES_TO_WARM_UP * cycle)
        settings = settings._replace(cycle=cycle, warm_up=warm_up, longest_silence=0)
    if model == "proportion":  # a 0 that comes with its denominator is no missed report
        settings = settings._replace(binomial=True, longest_silence=0)
    return settings
