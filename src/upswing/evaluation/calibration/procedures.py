"""Calibration of whole procedures: smoothing, a fitted baseline and resampled data included."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from upswing.common import validation
from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.calibration.solving import Solution, Target, solve_precisely
from upswing.evaluation.simulation.direct import path_work, require_steps
from upswing.evaluation.simulation.estimates import Estimate, mean_length, proportion
from upswing.evaluation.simulation.maxima import NEVER, Band, RunningMaxima
from upswing.evaluation.simulation.refitting import ROW_FITS, fitted_rows, refitted_statistics
from upswing.evaluation.simulation.runner import Simulation, simulating
from upswing.evaluation.simulation.sources import Source, quiet_source
from upswing.models.base import BaseModel
from upswing.models.families.family import Family
from upswing.models.model import Model

Simulate = Callable[[np.random.Generator, int], Floats]

_STEP_WORK = 200.0
_LONGER_UNITS = 25  # so that building a few dozen tables is a small part of each
_LEAST_FITTED_SHARE = 0.02


def target_for_rate(rate: float) -> Target:
    """What a rate α promises with a fitted baseline: P(τ ≤ n) = 1 − (1 − α)^n at n = 0.1 / α.

    >>> print(target_for_rate(0.001))
    a probability of 0.0952 within 100 steps
    """
    horizon = max(round(0.1 / rate), 1)
    return Target(-math.expm1(horizon * math.log1p(-rate)), horizon)


def simulated_threshold(
    simulate: Simulate,
    probability: float,
    *,
    precision: float = 0.02,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> float:
    """The lowest threshold that a path reaches with at most this probability.

    `simulate(random, paths)` gives statistics as paths × horizon, with NaN where nothing is
    judged. It must be picklable to run in other processes. The probability achieved has a
    relative standard error of `precision`. If even the statistic's highest value is too
    frequent, the threshold lies above it.

    >>> def uniform(random, paths):
    ...     return random.random((paths, 1))
    >>> round(simulated_threshold(uniform, 0.1, seed=1), 2)
    0.9
    """
    target = Target(validation.probability("probability", probability), 1)
    with simulating(seed, precision, executor, jobs) as simulation:
        return solve_precisely(simulation, _Maxima(simulate), target, Band()).threshold


@dataclass(frozen=True)
class _Maxima:
    """Measures the probability that a path's statistic ever reaches the threshold."""

    simulate: Simulate
    steps: float = 100
    step_work: float = _STEP_WORK

    first_paths = 256

    def work(self, steps: float) -> float:
        return steps * self.step_work

    def __call__(self, random: np.random.Generator, paths: int) -> RunningMaxima:
        statistics = self.simulate(random, paths)
        highest = np.fmax.reduce(statistics, axis=1, initial=-np.inf, keepdims=True)
        return replace(RunningMaxima.of(highest, Band()), steps=statistics.size)

    def measure(self, records: RunningMaxima, threshold: float) -> Estimate:
        return proportion(int((records.alarms(threshold)[0] < NEVER).sum()), records.paths)


class _Lengths(_Maxima):
    """Measures the MTFA from paths of `steps` steps."""

    def __call__(self, random: np.random.Generator, paths: int) -> RunningMaxima:
        return RunningMaxima.of(self.simulate(random, paths), Band())

    def measure(self, records: RunningMaxima, threshold: float) -> Estimate:
        return mean_length(records.alarms(threshold)[0] + 1, int(self.steps))


@dataclass(frozen=True)
class Procedure:
    """Fit a baseline on `fitted_on` values of `source` (0 for none), then watch the next ones."""

    rule: Rule
    source: Source
    fitted_on: int
    horizon: int

    def __call__(self, random: np.random.Generator, paths: int) -> Floats:
        model = self.rule.model
        if not self.fitted_on or not isinstance(model, Model):
            return self.rule.statistics(self.source(random, paths, self.horizon))
        parts: list[Floats] = []
        tried = done = 0
        while done < paths:  # a baseline that cannot be fitted would never be monitored
            if tried > max(done, 10) / _LEAST_FITTED_SHARE:
                raise UpswingError(
                    f"{model.family!r} could be fitted on only {done} of {tried} simulated "
                    f"baselines of {self.fitted_on} values. Fit it on a longer period."
                )
            tried += paths - done
            parts.append(self._fit_and_watch(model, *self._draw(model, random, paths - done)))
            done += len(parts[-1])
        return np.concatenate(parts)

    def _draw(self, model: Model, random: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        if (
            varying := model.family.varying_settings
        ):  # only trials, which the baseline period borrows
            earlier = {name: np.resize(part, self.fitted_on) for name, part in varying.items()}
            baseline = model.with_settings(earlier).sample(random, paths, self.fitted_on)
            return baseline, self.source(random, paths, self.horizon)
        values = self.source(random, paths, self.fitted_on + self.horizon)
        return values[:, : self.fitted_on], values[:, self.fitted_on :]

    def _fit_and_watch(self, model: Model, baselines: Floats, values: Floats) -> Floats:
        if _shares_tables(self.rule):
            fits, usable = fitted_rows(model.family, baselines)
            if not usable.any():
                return np.empty((0, self.horizon))
            try:
                return refitted_statistics(self.rule, model, fits, values[usable])
            except UpswingError as error:
                raise UpswingError(
                    f"A baseline fitted on {self.fitted_on} simulated values fails. {error}"
                ) from error
        rows = []
        for baseline, path in zip(baselines, values, strict=True):
            with suppress(UpswingError):
                fitted = Model(_fitted(model.family, baseline), model.shape)
                rows.append(replace(self.rule, model=fitted).statistics(path[None]))
        return np.reshape(rows, (-1, self.horizon))


def _shares_tables(rule: Rule) -> bool:
    model = rule.model
    return type(rule) is Rule and isinstance(model, Model) and type(model.family) in ROW_FITS


def _fitted(family: Family, baseline: Floats) -> Family:
    if type(family) in ROW_FITS:
        fits, usable = fitted_rows(family, baseline[None])
        if not usable[0]:
            raise UpswingError("The baseline cannot be fitted.")
        return replace(family, **{name: fit[0] for name, fit in fits.items()})
    fitted: Family = type(family).fit(baseline)  # type: ignore[attr-defined]
    if hasattr(family, "direction"):
        return replace(fitted, direction=family.direction)  # type: ignore[call-arg]
    return fitted


def _checked_fitted_on(model: BaseModel, fitted_on: int | None) -> int:
    if fitted_on is None:
        return 0
    if not isinstance(model, Model) or not hasattr(model.family, "fit"):
        raise UpswingError(f"{model!r} has no baseline to fit. Leave out fitted_on.")
    if varying := set(model.family.varying_settings) - {"trials"}:
        raise UpswingError(
            f"The {min(varying)} of {model.family!r} varies by step, and a fit gives one number. "
            "Give the fitted number, or leave out fitted_on."
        )
    return validation.whole_number("fitted_on", fitted_on, least=2 + 2 * (model.lags or 0))


def procedure_threshold(
    simulation: Simulation,
    rule: Rule,
    target: Target,
    *,
    fitted_on: int | None,
    smooth: int,
    quiet: ArrayLike | None,
    block: int | None,
) -> tuple[Solution, Target]:
    """The threshold, and the target as a procedure understands it."""
    fitted_on = _checked_fitted_on(rule.model, fitted_on)
    source = quiet_source(rule.model, smooth, quiet, block)
    if fitted_on and target.horizon is None:
        target = target_for_rate(1 / target.value)
    horizon = target.horizon or math.ceil(1.5 * target.value) + 4 * ((rule.window or 25) + smooth)
    require_steps(rule.model, horizon, f"Calibrating to {target}")
    source.check(rule.model, horizon)
    step_work = path_work(rule, horizon) / horizon
    if fitted_on and _shares_tables(rule):
        step_work /= _LONGER_UNITS
    kind = _Lengths if target.horizon is None else _Maxima
    experiment = kind(Procedure(rule, source, fitted_on, horizon), horizon, step_work)
    return solve_precisely(simulation, experiment, target, Band()), target
