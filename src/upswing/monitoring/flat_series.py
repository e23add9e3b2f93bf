"""Thresholds for the moving and seasonal baselines, from episodes on simulated flat series.

Each method is run on the kinds of flat series that give it the most false alarms, and the
threshold keeps the worst of them near the budget. `thresholds.json` holds the result for every
default method; `scripts/thresholds.py` writes it.
"""

import json
import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.resources import files

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.rates import YEAR
from upswing.common.workers import ordered_map
from upswing.kernels.episodes import find_episodes
from upswing.models.families.autoregressive import Autoregressive
from upswing.models.families.poisson import poisson_draws
from upswing.models.model import Model
from upswing.models.shapes import Step
from upswing.monitoring.baselines.moving import Moving
from upswing.monitoring.baselines.seasonal import Seasonal
from upswing.monitoring.observations import Observations
from upswing.monitoring.settings import COUNTED

Method = Moving | Seasonal
Draw = Callable[[np.random.Generator, int], Floats]
Curve = list[tuple[float, float]]  # thresholds, rising, each with the log rate that it gives

_FEWEST_EPISODES = 40
_ABOVE_RELEASE = np.geomspace(1, 41, 48) - 1


def counts(mean: float, size: float, random: np.random.Generator, steps: int) -> Floats:
    mixing = random.gamma(size, 1 / size, steps) if math.isfinite(size) else 1.0
    return np.asarray(poisson_draws(random, mean * mixing, steps))


def readings(correlation: float, logged: bool, random: np.random.Generator, steps: int) -> Floats:
    model = Model(Autoregressive(0, 1, correlation), Step(shift=1))
    values: Floats = model.sample(random, 1, steps)[0]
    return np.exp(values) if logged else values


def _kinds(method: Method) -> list[Draw]:
    if method.model not in COUNTED:
        logged = method.model == "lognormal"
        correlations = [0.0, 0.6] if isinstance(method, Seasonal) or logged else [0.0, 0.6, 0.9]
        return [partial(readings, correlation, logged) for correlation in correlations]
    if isinstance(method, Seasonal):
        settings = [(2, 1.0), (5, 5.0), (50, 5.0), (50, math.inf)]
    else:
        settings = [(2, 1.0), (5, 1.0), (5, 5.0), (20, 1.0), (20, 5.0), (200, 2.0)]
    return [partial(counts, mean, size) for mean, size in settings]


def _episodes(method: Method, seed: int, steps: int, unit: tuple[int, int]) -> Floats:
    """For one flat series, the episodes for each step at each threshold."""
    values = _kinds(method)[unit[0]](np.random.default_rng([seed, *unit]), method.warm_up + steps)
    watch = method.watch(Observations.simulated(values), math.nan)
    sides, may_open = watch.openings(values, method.model in COUNTED)
    closings = [method.changes.closing(each, method.patience) for each in _thresholds(method)]
    found = [len(find_episodes(watch.verdicts, sides, may_open, each)[0]) for each in closings]
    return np.array([count / steps for count in found])


def _thresholds(method: Method) -> list[float]:
    thresholds: list[float] = (math.log(method.changes.window + 1) + _ABOVE_RELEASE).tolist()
    return thresholds


def simulate_curve(method: Method, effort: float, seed: int, executor: Executor) -> Curve:
    """`effort` 1 takes a few seconds. The curve ends where the episodes become too few."""
    if isinstance(method, Seasonal):
        steps = round(8 * YEAR / method.step_days)
        series = math.ceil(effort * 40 * min(method.step_days / 7, 4) ** 1.3)
    else:
        steps, series = (500, 400) if method.slow else (4000, 50)
        series = math.ceil(effort * series)
    units = [(kind, each) for kind in range(len(_kinds(method))) for each in range(series)]
    work = partial(_episodes, method, seed, steps)
    rates = np.array(list(ordered_map(executor, work, units, "Calibrating")))
    worst = rates.reshape(-1, series, rates.shape[1]).mean(axis=1).max(axis=0)
    curve: Curve = []
    for threshold, rate in zip(_thresholds(method), worst, strict=True):
        if rate * steps * series < _FEWEST_EPISODES and len(curve) > 1:
            break
        level = round(math.log(max(rate, 1 / (steps * series))), 3)
        if not curve or level < curve[-1][1]:
            curve.append((round(threshold, 3), level))
    return curve


def threshold_on(curve: Curve, rate: float) -> float:
    """Beyond the curve's end, its last tenfold fall is carried on, and the tails are taken to
    grow heavier, as estimated noise makes them."""
    thresholds, levels = np.array(curve).T
    level = math.log(rate)
    if level >= levels[-1]:
        return float(np.interp(-level, -levels, thresholds))
    earlier = np.interp(-levels[-1] - math.log(10), -levels, thresholds)
    slope, beyond = max((thresholds[-1] - earlier) / math.log(10), 1.0), levels[-1] - level
    return float(thresholds[-1] + slope * beyond * (1 + 0.05 * beyond))


def curve_name(method: Method) -> str:
    changes = method.changes
    return f"{method.name}, {changes.direction}, window {changes.window}, smooth {method.smooth}"


@cache
def stored_curves() -> dict[str, Curve]:
    text = files("upswing.monitoring").joinpath("thresholds.json").read_text(encoding="utf-8")
    curves: dict[str, Curve] = json.loads(text)
    return curves


@dataclass(frozen=True)
class FlatSeries:
    """The calibration that all series of a moving or seasonal run share."""

    name: str
    method: Method = field(compare=False)

    @property
    def model(self) -> Model:
        return self.method.changes.model

    def threshold(self, rate: float, seed: int, executor: Executor) -> float:
        curve = stored_curves().get(self.name) or simulate_curve(self.method, 1, seed, executor)
        return round(threshold_on(curve, rate), 3)
