"""A fixed level for counts, whose Poisson ratios are divided by their fitted dispersion."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upswing.common.arrays import Floats
from upswing.detectors.baselines.calibrations import FittedProcedure
from upswing.detectors.baselines.fixed.level import Compared, FixedLevel, QuietPeriod, rounded
from upswing.detectors.baselines.observations import Observations
from upswing.detectors.baselines.state import trailing_mean
from upswing.detectors.contract import State
from upswing.detectors.known_level.cusum import GLRCuSum
from upswing.models.families.poisson import Poisson, poisson_draws
from upswing.models.model import Model
from upswing.models.shapes import ExponentialGrowth

_RATES = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64)  # of growth for each step
_LEAST_EXCESS = 0.05  # of the mean: less variance beyond chance is simulated as none
_MOST_TRIALS = 10**15  # that are simulated; more would not change the noise
_HIGHEST_SHARE = 0.999  # of a simulated proportion
_ROUNDED_DOWN = 0.8  # the least share of its rounded mean that a series' own mean can be


class _ScaledCounts(Poisson):
    """An observation is a pair: a count and its mean, both divided by their dispersion."""

    support = "a pair of finite numbers"

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (2,)

    def admits(self, values: Any) -> Any:
        return True

    def features(self, values: Any) -> tuple[Any, Any]:
        return values[..., 0] + 0 * values[..., 1], np.nan_to_num(values[..., 1])


def _fit(counts: Floats, exposure: Floats, binomial: bool) -> tuple[Any, Any, Any]:
    """Along the last axis: the level, and a and κ in variance = mean × (a + κ mean)."""
    total = np.clip(counts.sum(axis=-1), 0.5, exposure.sum() - 0.5 if binomial else None)
    level = total / exposure.sum()
    chance = 1 - level if binomial else np.ones_like(level)
    means = level[..., None] * exposure
    pearson = ((counts - means) ** 2 / means).sum(axis=-1) / (exposure.size - 1)
    return level, chance, np.maximum(pearson - chance, 0) / means.mean(axis=-1)


class CountLevel(FixedLevel):
    def __init__(self, period: QuietPeriod) -> None:
        super().__init__(period)
        counts, exposure = (
            period.observations.evened(self.whole_state()),
            period.observations.exposure,
        )
        present, binomial = period.present(counts), period.model == "proportion"
        self._level, self._chance, self._excess = _fit(counts[present], exposure[present], binomial)
        rates, usual_exposure = period.signed(_RATES), float(np.median(exposure[present]))
        self.model = Model(_ScaledCounts(1), ExponentialGrowth(rates))

        mean, excess = float(self._level * usual_exposure), float(self._excess)
        self.calibration = _SimilarCounts(
            rates=tuple(rates),
            window=period.window,
            mean=rounded(mean),
            excess=rounded(excess) if excess * mean > _LEAST_EXCESS else 0.0,
            trials=min(math.ceil(rounded(usual_exposure)), _MOST_TRIALS) if binomial else None,
            fitted_on=round(rounded(int(present.sum()), 1.1)),
            smooth=period.smooth,
        ).calibration(self.model)

    def compare(self, state: State, observations: Observations) -> Compared:
        counts = trailing_mean(state, "earlier_values", observations.evened(state))
        exposure = trailing_mean(state, "earlier_exposure", observations.exposure)
        expected = self._level * exposure
        dispersion = self._chance + (self._excess + observations.exposure_variance) * expected
        scaled = np.column_stack([counts / dispersion, expected / dispersion])
        scores = (scaled[:, 0] - scaled[:, 1]) / np.sqrt(scaled[:, 1])
        return Compared(scaled, scores, counts, expected, exposure, dispersion)


@dataclass(frozen=True)
class _SimilarCounts:
    """Flat counts like those of the quiet period, each fitted and then monitored."""

    rates: tuple[float, ...]
    window: int
    mean: float
    excess: float
    trials: int | None
    fitted_on: int
    smooth: int

    def calibration(self, model: Model) -> FittedProcedure:
        # However rare cases were in the quiet period, one alone is never an alarm.
        slopes, offsets = model.table(self.window + 1)
        lone_case = slopes + _ROUNDED_DOWN * self.mean * offsets.cumsum(axis=0)
        least_threshold = float(lone_case[slopes > 0].max(initial=0))
        return FittedProcedure(repr(self), self._statistics, least_threshold, self._model)

    @property
    def _model(self) -> Model:
        return Model(Poisson(1), ExponentialGrowth(self.rates))

    def _draw(self, random: np.random.Generator, size: tuple[int, int]) -> Floats:
        means: Any = self.mean
        if self.excess:
            means = random.gamma(1 / self.excess, self.mean * self.excess, size)
        if self.trials is None:
            return np.asarray(poisson_draws(random, means, size))
        shares = np.minimum(means / self.trials, _HIGHEST_SHARE)
        return random.binomial(self.trials, shares, size).astype(np.float64)

    def _statistics(self, steps: int, random: np.random.Generator, paths: int) -> Floats:
        before, exposure = max(self.fitted_on, self.smooth), float(self.trials or 1)
        counts = self._draw(random, (paths, before + steps))
        quiet, binomial = counts[:, before - self.fitted_on : before], self.trials is not None
        level, chance, excess = _fit(quiet, np.full(self.fitted_on, exposure), binomial)
        smoothed = sliding_window_view(counts, self.smooth, axis=1)[:, -steps:].mean(axis=2)
        expected = level[:, None] * exposure * np.ones(steps)
        dispersion = chance[:, None] + excess[:, None] * expected
        rule = GLRCuSum(self._model, self.window).rule
        return rule.from_features(smoothed / dispersion, expected / dispersion)
