"""The seasonal baseline: a forecast from trend and season, and a detector on its normal scores.

A normal score is the standard normal value that is as unusual as the observation is under its
forecast. One threshold therefore serves sparse counts, large ones and readings alike.
"""

from dataclasses import dataclass

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.rates import YEAR
from upswing.kernels.known_level.stepwise import new_state
from upswing.kernels.reductions import TOTAL
from upswing.kernels.seasons import Schedule, forecast
from upswing.kernels.verdicts import CRITICAL, EXPECTED, USED, WEIGHT, Restart, judge_known_level
from upswing.models.families.gaussian import Gaussian
from upswing.models.shapes import PowerDecay
from upswing.monitoring.observations import Observations
from upswing.monitoring.settings import COUNTED, Settings
from upswing.monitoring.watch import PATIENCE, Alternatives, Watch, goal

# In standard deviations, shift × (age + 1)^−exponent: a spike, a step and three ramps.
_CHANGES = ((3.0, 2.0), (1.5, 0.0), (0.15, -1.0), (0.3, -1.0), (0.6, -1.0))
_WINDOWS = {"day": 20, "week": 11, "month": 5, "other": 11}
_HARMONICS = 3
_YEARS_NEEDED, _YEARS_KEPT = 2, 8
_TREND, _SEASON, _SEASON_DRIFT = 0.5, 2.0, 0.02  # prior standard deviations; changes are a year's
_LEAST_SPREAD = 0.8
_LARGEST_SCORE = 20.0
_LARGEST_INVERTED = 7.5  # beyond it a tail probability rounds to 1
_LEAST_MEAN = 0.02  # so that a lone case is never an alarm
_CLEAR, _RETURNED = 6.0, 2.0


@dataclass(frozen=True)
class Seasonal:
    name: str
    changes: Alternatives
    model: str
    step_days: float
    patience: int
    smooth = 1

    @property
    def warm_up(self) -> int:
        return round(_YEARS_NEEDED * YEAR / self.step_days)

    def _forecast(self, values: Floats, exposure: Floats, counts: bool) -> Floats:
        year = YEAR / self.step_days
        steps = np.arange(values.size)
        years = steps / year - _YEARS_KEPT / 2
        columns, spreads = [np.ones(values.size), years], [np.inf, _TREND]
        for order in range(1, min(_HARMONICS, int((year - 1) / 2)) + 1):
            angle = 2 * np.pi * order * steps / year
            columns += [np.cos(angle), np.sin(angle)]
            spreads += [_SEASON / order**2] * 2
            if order < _HARMONICS:
                columns += [years * np.cos(angle), years * np.sin(angle)]
                spreads += [_SEASON_DRIFT] * 2
        if self.step_days == 1:
            columns += [(steps % 7 == day) - 1 / 7 for day in range(7)]
            spreads += [_SEASON] * 7
        schedule = Schedule(
            warm_up=self.warm_up,
            fewest=max(self.warm_up // 2, len(columns) + 2),
            history=round(_YEARS_KEPT * year),
            guard=round(year / 2),
            every=max(round(year / 13), 1),
            counts=counts,
        )
        values, priors = np.where(exposure > 0, values, np.nan), np.array(spreads) ** -2
        return forecast(values, exposure, np.stack(columns, axis=1), priors, schedule)

    def _judge(self, scores: Floats, threshold: float) -> Floats:
        """Verdicts whose CRITICAL is a normal score."""
        changes, scores = self.changes, np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)
        verdicts = judge_known_level(
            new_state(changes.log_weights, changes.window + 1),
            np.array(changes.table).reshape(2, -1),
            (scores, np.ones(scores.size), scores),
            goal(TOTAL, threshold, changes.direction),
            Restart(float(np.fmin(_CLEAR, threshold)), _RETURNED),
        )
        needed = verdicts[CRITICAL] + scores
        verdicts[CRITICAL] = np.where(
            np.abs(needed) > _LARGEST_SCORE, np.copysign(np.inf, needed), needed
        )
        return verdicts

    def _counts(self, data: Observations, threshold: float) -> Floats:
        from scipy import special

        counts, exposure = data.evened() * data.spans, data.exposure * data.spans
        mean, variance, _ = self._forecast(counts, exposure, counts=True)
        chance = np.minimum(mean / variance, 1 - 1e-6)
        size = np.maximum(mean, _LEAST_MEAN) * chance / (1 - chance)

        # All of a zero's share of the normal law goes to one score, its mean. Sparse counts then
        # vary less than a normal score should, and are scaled up, within a limit for their skew.
        none = np.clip(chance**size, 1e-300, 1 - 1e-9)
        edge = special.ndtri(none)
        lowest = -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / none
        spread = np.maximum(np.sqrt(1 - none * (1 + edge * lowest - lowest**2)), _LEAST_SPREAD)

        def score(count: Floats) -> Floats:
            """From the negative binomial's mid-p value."""
            tails = (special.betaincc(size, count + more, chance) for more in (0, 1))
            return np.asarray(np.where(count == 0, lowest, -special.ndtri(sum(tails) / 2)) / spread)

        verdicts = self._judge(score(counts), threshold)
        if not np.isnan(threshold):
            needed = verdicts[CRITICAL]
            tail = special.ndtr(np.where(abs(needed) < _LARGEST_INVERTED, needed * spread, np.nan))
            count = np.ceil(np.maximum(special.nbdtrik(tail, size, chance), 0))
            count += score(count) < needed  # now the least count whose score is enough
            count -= self.changes.direction == "down"
            verdicts[CRITICAL] = np.where(np.isfinite(needed), count, needed)
        verdicts[EXPECTED], verdicts[USED], verdicts[WEIGHT] = mean, counts, exposure
        return verdicts

    def _readings(self, data: Observations, threshold: float) -> Floats:
        values = data.logarithms() if self.model == "lognormal" else data.values / data.spans
        mean, variance, correlation = self._forecast(values, np.ones(values.size), counts=False)
        correlation = np.clip(correlation, 0, 0.98)
        previous = np.concatenate([[np.nan], (values - mean)[:-1]])
        correlation = np.where(np.isnan(previous), 0, correlation)
        predicted = mean + correlation * np.nan_to_num(previous)
        deviation = np.sqrt(variance * (1 - correlation**2))
        verdicts = self._judge((values - predicted) / deviation, threshold)
        rows = np.array([predicted + verdicts[CRITICAL] * deviation, mean, values])
        with np.errstate(over="ignore"):
            verdicts[[CRITICAL, EXPECTED, USED]] = (
                np.exp(rows) if self.model == "lognormal" else rows
            )
        verdicts[WEIGHT] = 1
        return verdicts

    def verdicts(self, data: Observations, threshold: float) -> Floats:
        counted = self.model in COUNTED
        return (self._counts if counted else self._readings)(data, threshold)

    def watch(self, data: Observations, threshold: float) -> Watch:
        return Watch(
            self.verdicts(data, threshold),
            self.changes.sides,
            self.changes.closing(threshold, self.patience),
            f"A seasonal baseline needs {_YEARS_NEEDED} years ({self.warm_up} steps) of history",
        )


def seasonal(settings: Settings) -> Seasonal:
    window = _WINDOWS[settings.cadence] if settings.window is None else settings.window
    changes = Alternatives(Gaussian(), PowerDecay, _CHANGES, window, settings.direction)
    days = settings.spacing.days or 1.0
    name = f"seasonal {'counts' if settings.counted else 'readings'} {days:.4g} days"
    return Seasonal(name, changes, settings.model, days, PATIENCE[settings.cadence])
