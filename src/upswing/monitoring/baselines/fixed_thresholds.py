"""Thresholds for a fixed baseline, from simulating its fit and its smoothing too."""

import json
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upswing.common.arrays import Floats
from upswing.detectors.known_level.cusum import GLRCuSum
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.calibration.calibrate import calibrate
from upswing.evaluation.calibration.procedures import simulated_threshold, target_for_rate
from upswing.models.families.poisson import Poisson, poisson_draws
from upswing.models.model import Model
from upswing.models.shapes import ExponentialGrowth

_PRECISION = 0.04


def quasi_poisson(counts: Floats, exposure: Floats, binomial: bool) -> tuple[Any, Any, Any]:
    """Along the last axis: the level, and a and κ in variance = mean × (a + κ mean)."""
    total = np.clip(counts.sum(axis=-1), 0.5, exposure.sum() - 0.5 if binomial else None)
    level = total / exposure.sum()
    chance = 1 - level if binomial else np.ones_like(level)
    means = level[..., None] * exposure
    pearson = ((counts - means) ** 2 / means).sum(axis=-1) / (exposure.size - 1)
    return level, chance, np.maximum(pearson - chance, 0) / means.mean(axis=-1)


@dataclass(frozen=True)
class LibraryFit:
    """A family that the library itself can fit and simulate."""

    model: Model = field(compare=False)
    description: str
    window: int
    fitted_on: int
    smooth: int

    @classmethod
    def of(cls, model: Model, window: int, fitted_on: int, smooth: int) -> Self:
        return cls(model, json.dumps(model.describe()), window, fitted_on, smooth)

    def threshold(self, rate: float, seed: int, executor: Executor) -> float:
        tuned = calibrate(
            GLRCuSum(self.model, self.window),
            mtfa=1 / rate,
            fitted_on=self.fitted_on,
            smooth=self.smooth,
            precision=_PRECISION,
            seed=seed,
            executor=executor,
        )
        assert tuned.threshold is not None
        return tuned.threshold


@dataclass(frozen=True)
class CountsFit:
    """Counts whose Poisson ratios are divided by their fitted dispersion."""

    rates: tuple[float, ...]
    window: int
    mean: float
    excess: float
    trials: int | None
    fitted_on: int
    smooth: int

    @property
    def model(self) -> Model:
        return Model(Poisson(1), ExponentialGrowth(self.rates))

    def threshold(self, rate: float, seed: int, executor: Executor) -> float:
        target, rule = target_for_rate(rate), GLRCuSum(self.model, self.window).rule
        simulate = partial(self._statistics, rule, target.horizon or 1)
        simulated = simulated_threshold(
            simulate, target.value, precision=_PRECISION, seed=seed, executor=executor
        )
        # However rare cases were in the baseline, one alone is never an alarm.
        slopes, offsets = self.model.table(self.window + 1)
        lone_case = (slopes + 0.8 * self.mean * offsets.cumsum(axis=0))[slopes > 0].max(initial=0)
        return max(simulated, float(lone_case))

    def _draw(self, random: np.random.Generator, size: tuple[int, int]) -> Floats:
        means: Any = self.mean
        if self.excess:
            means = random.gamma(1 / self.excess, self.mean * self.excess, size)
        if self.trials is None:
            return np.asarray(poisson_draws(random, means, size))
        return random.binomial(self.trials, np.minimum(means / self.trials, 0.999), size).astype(
            float
        )

    def _statistics(
        self, rule: Rule, horizon: int, random: np.random.Generator, paths: int
    ) -> Floats:
        before, size = max(self.fitted_on, self.smooth), float(self.trials or 1)
        counts = self._draw(random, (paths, before + horizon))
        quiet, exposure = counts[:, before - self.fitted_on : before], np.full(self.fitted_on, size)
        level, chance, excess = quasi_poisson(quiet, exposure, self.trials is not None)
        seen = sliding_window_view(counts, self.smooth, axis=1)[:, -horizon:].mean(axis=2)
        expected = level[:, None] * size * np.ones(horizon)
        dispersion = chance[:, None] + excess[:, None] * expected
        return rule.from_features(seen / dispersion, expected / dispersion)
