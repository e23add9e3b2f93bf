"""The moving baseline: each possible onset is compared with the steps just before it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.moving_counts import judge_counts
from upswing.kernels.moving_readings import Reading, judge_readings
from upswing.kernels.reductions import TOTAL
from upswing.kernels.reports import Counting
from upswing.kernels.unknown_level import Lagged, by_lag
from upswing.kernels.verdicts import CRITICAL, EXPECTED, USED, WEIGHT
from upswing.models.families.gaussian import Gaussian
from upswing.models.families.poisson import Poisson
from upswing.models.shapes import ExponentialGrowth, PowerDecay
from upswing.monitoring.observations import Observations
from upswing.monitoring.settings import Settings
from upswing.monitoring.watch import PATIENCE, Alternatives, Watch, goal

# Growth rates for each step: doubling in 17, 9 and 4 days, or in 3.5, 1.7 and 0.9 weeks.
_DAILY_RATES = ((0.04,), (0.08,), (0.16,))
_WEEKLY_RATES = ((0.2,), (0.4,), (0.8,))
# In standard deviations, shift × (age + 1)^−exponent: ramps where that is −1, steps where 0.
_SHORT_DRIFTS = ((0.25, -1.0), (0.5, -1.0), (1.0, -1.0), (2.0, -1.0))
_LONG_DRIFTS = ((0.02, -1.0), (0.05, -1.0), (0.15, -1.0), (1.0, 0.0), (2.0, 0.0), (4.0, 0.0))

_DAILY = Counting(
    warm_up=28,
    cycle=7,
    neighbours=7,
    longest_silence=14,
    longest_backlog=30.0,
    memory=100.0,
    drift=0.04,
    waits=True,
)
_WEEKLY = Counting(
    warm_up=12,
    cycle=1,
    neighbours=2,
    longest_silence=0,
    longest_backlog=5.0,
    memory=100.0,
    drift=0.02,
    waits=False,
)
_POSITIVE = Reading(warm_up=12, memory=100.0, sensor=False, drift=0.02, cap=4.0)
_SENSOR = Reading(warm_up=40, memory=1000.0, sensor=True, drift=0.0, cap=np.inf)


@dataclass(frozen=True)
class Moving:
    name: str  # the same for all methods whose flat series behave alike
    model: str
    slow: bool  # weekly or rarer
    changes: Alternatives
    baseline: int
    settings: Counting | Reading
    patience: int
    smooth: int

    @cached_property
    def _lagged(self) -> Lagged:
        return by_lag(*self.changes.table, self.changes.log_weights, self.baseline, self.smooth)

    @property
    def warm_up(self) -> int:
        return self.settings.warm_up

    def verdicts(self, data: Observations, threshold: float) -> Floats:
        aim = goal(TOTAL, threshold, self.changes.direction)
        if isinstance(self.settings, Counting):
            return judge_counts(
                data.values, data.spans, data.exposure, self._lagged, self.settings, aim
            )
        logged = not self.settings.sensor
        values = data.logarithms() if logged else data.values / data.spans
        verdicts = judge_readings(values, self._lagged, self.settings, aim)
        verdicts[USED], verdicts[WEIGHT] = values, 1
        if logged:
            with np.errstate(over="ignore"):
                verdicts[[CRITICAL, EXPECTED, USED]] = np.exp(verdicts[[CRITICAL, EXPECTED, USED]])
        return verdicts

    def watch(self, data: Observations, threshold: float) -> Watch:
        return Watch(
            self.verdicts(data, threshold),
            self.changes.sides,
            self.changes.closing(threshold, self.patience),
            f"A moving baseline needs {max(self.warm_up, self.baseline // 8) + 1} values",
        )


def _steps_in_a_day(given: Settings) -> int:
    """The length of the daily cycle, for steps from five minutes that divide a day; or else 1."""
    size = given.spacing.size
    divides = given.spacing.unit == "second" and size >= 300 and 86400 % size == 0
    return 86400 // size if divides else 1


def moving(given: Settings) -> Moving:
    slow = given.cadence in ("week", "month") or (given.spacing.days or 0) >= 7
    pace = "weekly" if slow else "daily" if given.cadence == "day" else "plain"
    patience = PATIENCE["week" if slow else "day"]
    window, baseline = (4, 6) if slow else (9, 16)
    settings: Counting | Reading
    if given.counted:
        name, rates = f"moving counts {pace}", _WEEKLY_RATES if slow else _DAILY_RATES
        changes = Alternatives(Poisson(1), ExponentialGrowth, rates, window, given.direction, 1)
        settings = _WEEKLY if slow else _DAILY
        if pace == "plain":
            cycle = _steps_in_a_day(given)
            warm_up = max(settings.warm_up, 4 * cycle)
            settings = settings._replace(cycle=cycle, warm_up=warm_up, longest_silence=0)
            name += f" in cycles of {cycle}" * (cycle > 1)
        if given.model == "proportion":
            settings = settings._replace(binomial=True, longest_silence=0)
    elif given.model == "lognormal":
        name, settings = f"moving lognormal {'weekly' if slow else 'daily'}", _POSITIVE
        changes = Alternatives(Gaussian(), PowerDecay, _SHORT_DRIFTS, window, given.direction)
    else:
        name, settings, baseline, patience = "moving gaussian", _SENSOR, 120, PATIENCE["other"]
        changes = Alternatives(Gaussian(), PowerDecay, _LONG_DRIFTS, 59, given.direction)
    if given.window is not None:
        baseline = max(baseline, round(baseline * (given.window + 1) / (changes.window + 1)))
        changes = replace(changes, window=given.window)
    return Moving(name, given.model, slow, changes, baseline, settings, patience, given.smooth)
