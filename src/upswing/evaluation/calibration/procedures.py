"""Calibration of whole procedures: smoothing, a fitted baseline and resampled data included."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from upswing.common import validation
from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.detectors.contract import Detector
from upswing.detectors.known_level.detector import KnownLevelDetector
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.calibration.solving import Solution, Target, solve_precisely
from upswing.evaluation.simulation.direct import WholePaths
from upswing.evaluation.simulation.maxima import Band
from upswing.evaluation.simulation.refitting import refitted_statistics
from upswing.evaluation.simulation.runner import Simulation
from upswing.evaluation.simulation.sources import Source
from upswing.evaluation.simulation.work import BATCHED_STEP_WORK, rule_work
from upswing.models.model import Model

Simulate = Callable[[np.random.Generator, int], Floats]

_LONGER_UNITS = 25  # so that building a few dozen tables is a small part of each
_LEAST_FITTED_SHARE = 0.02  # of simulated baselines; below it the search for more is given up

# For an MTFA, a path is long enough for most runs to end in it, once the detector is steady.
_PATH_MTFAS = 1.5
_PATH_MEMORIES = 4
_ASSUMED_WINDOW = 25  # steps that a detector is taken to remember, where it does not say


def target_for_rate(rate: float) -> Target:
    """What a rate α promises with a fitted baseline: P(τ ≤ n) = 1 − (1 − α)^n at n = 0.1 / α.

    >>> print(target_for_rate(0.001))
    a probability of 0.0952 within 100 steps
    """
    horizon = max(round(0.1 / rate), 1)
    return Target(-math.expm1(horizon * math.log1p(-rate)), horizon)


@dataclass(frozen=True)
class _FittedFirst:
    """Fits the family on `fitted_on` values of `source`, and judges the `horizon` next ones."""

    rule: Rule
    model: Model
    source: Source
    fitted_on: int
    horizon: int

    def __call__(self, random: np.random.Generator, paths: int) -> Floats:
        model = self.model
        parts: list[Floats] = []
        tried = done = 0
        while done < paths:  # a baseline that cannot be fitted would never be monitored
            if tried > max(done, 10) / _LEAST_FITTED_SHARE:
                raise UpswingError(
                    f"{model.family!r} could be fitted on only {done} of {tried} simulated "
                    f"baselines of {self.fitted_on} values. Fit it on a longer period."
                )
            tried += paths - done
            parts.append(self._fit_and_judge(*self._draw(random, paths - done)))
            done += len(parts[-1])
        return np.concatenate(parts)

    def _draw(self, random: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        raw = self.source.raw
        if isinstance(raw, Model) and (varying := raw.family.varying_settings):
            # The baseline period borrows the first of these settings, such as trials.
            borrowed = {name: np.resize(part, self.fitted_on) for name, part in varying.items()}
            baselines = raw.with_settings(borrowed).sample(random, paths, self.fitted_on)
            return baselines, self.source(random, paths, self.horizon)
        values = self.source(random, paths, self.fitted_on + self.horizon)
        return values[:, : self.fitted_on], values[:, self.fitted_on :]

    def _fit_and_judge(self, baselines: Floats, values: Floats) -> Floats:
        model = self.model
        if _shares_tables(self.rule):
            fits, usable = model.family.usable_fits(baselines)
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
                fitted = Model(model.family.refitted(baseline), model.shape)
                rows.append(replace(self.rule, model=fitted).statistics(path[None]))
        return np.reshape(rows, (-1, self.horizon))


def _shares_tables(rule: Rule) -> bool:
    model = rule.model
    return type(rule) is Rule and isinstance(model, Model) and model.family.fits_many_rows


def _fitted_first(detector: Detector, source: Source, fitted_on: int, horizon: int) -> _FittedFirst:
    assert isinstance(detector, KnownLevelDetector) and isinstance(detector.model, Model)
    return _FittedFirst(detector.rule, detector.model, source, fitted_on, horizon)


def _checked_fitted_on(detector: Detector, fitted_on: int) -> int:
    model = detector.model if isinstance(detector, KnownLevelDetector) else None
    if not isinstance(model, Model) or not hasattr(model.family, "fit"):
        raise UpswingError(f"{model or detector!r} has no baseline to fit. Leave out fitted_on.")
    if varying := set(model.family.varying_settings) - set(model.family.unfitted_settings):
        raise UpswingError(
            f"The {min(varying)} of {model.family!r} varies by step, and a fit gives one number. "
            "Give the fitted number, or leave out fitted_on."
        )
    return validation.whole_number("fitted_on", fitted_on, least=2 + 2 * (model.lags or 0))


def _judged(
    detector: Detector, source: Source, horizon: int, random: np.random.Generator, paths: int
) -> Floats:
    judge = detector.rule if isinstance(detector, KnownLevelDetector) else detector
    return judge.statistics(source(random, paths, horizon))


def procedure_threshold(
    simulation: Simulation,
    detector: Detector,
    source: Source,
    target: Target,
    fitted_on: int | None,
) -> tuple[Solution, Target]:
    """The threshold, and the target as a procedure understands it."""
    rule = detector.rule if isinstance(detector, KnownLevelDetector) else None
    if fitted_on is not None:
        fitted_on = _checked_fitted_on(detector, fitted_on)
        if target.horizon is None:
            target = target_for_rate(1 / target.value)
    memory = ((rule and rule.window) or _ASSUMED_WINDOW) + source.smooth
    horizon = target.horizon or math.ceil(_PATH_MTFAS * target.value) + _PATH_MEMORIES * memory
    source.check(detector, horizon, f"Calibrating to {target}")
    step_work = BATCHED_STEP_WORK if rule is None else rule_work(rule, horizon) / horizon
    simulate: Simulate = partial(_judged, detector, source, horizon)
    if fitted_on is not None:
        simulate = _fitted_first(detector, source, fitted_on, horizon)
        if _shares_tables(simulate.rule):
            step_work /= _LONGER_UNITS
    experiment = WholePaths(simulate, horizon, step_work, chance=target.horizon is not None)
    return solve_precisely(simulation, experiment, target, Band()), target
