"""Quiet data as a whole procedure sees them: drawn or resampled, and then smoothed."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError, UpswingWarning
from upswing.common.validation import as_path, whole_number
from upswing.detectors.contract import Detector
from upswing.evaluation.simulation.scenario import (
    Noise,
    Scenario,
    own_model,
    without_change,
)
from upswing.models.families.family import Family
from upswing.models.model import Model

_LEAST_QUIET = 10  # values; fewer could not fill three blocks of three


@dataclass(frozen=True)
class Blocks:
    """The circular block bootstrap: runs of `block` values from random places in `values`."""

    values: Floats
    block: int

    def sample(self, random: np.random.Generator, paths: int, length: int) -> Floats:
        blocks = math.ceil(length / self.block)
        starts = random.integers(len(self.values), size=(paths, blocks, 1))
        places = (starts + np.arange(self.block)).reshape(paths, -1)[:, :length]
        return self.values.take(places, axis=0, mode="wrap")


@dataclass(frozen=True)
class Source:
    """Trailing means of `smooth` values of `raw`."""

    raw: Noise | Blocks
    smooth: int

    def __call__(self, random: np.random.Generator, paths: int, length: int) -> Floats:
        return self._smoothed(self.raw.sample(random, paths, length + self.smooth - 1))

    def check(self, detector: Detector, horizon: int, purpose: str) -> None:
        """Refuse data that end early or that the detector cannot take, and warn of too few."""
        if not isinstance(self.raw, Blocks):
            scenario = Scenario(detector, self.raw)
            scenario.require_steps(horizon, purpose)
            if scenario.matched_rule is None:
                scenario.check_draws(self(np.random.default_rng(0), 1, horizon)[0], 0)
            return
        values = self.raw.values
        if (model := own_model(detector)) is not None:
            wrapped = values.take(np.arange(1 - self.smooth, len(values)), axis=0, mode="wrap")
            model.check_values(self._smoothed(wrapped[None])[0], 0)
        if horizon > 2 * len(values):
            warnings.warn(
                f"quiet holds {len(values):,} values, and each simulated path {horizon:,}. "
                "Resampling makes nothing more extreme than the data, so the threshold may be "
                "too low. Give more quiet data.",
                UpswingWarning,
                stacklevel=4,
            )

    def _smoothed(self, values: Floats) -> Floats:
        if self.smooth == 1:
            return values
        runs = np.moveaxis(sliding_window_view(values, self.smooth, axis=1), -1, 0)
        return np.asarray(sum(runs) / self.smooth)


def quiet_source(
    detector: Detector,
    noise: Family | Noise | None,
    smooth: int,
    quiet: ArrayLike | None,
    block: int | None,
) -> Source:
    """The detector's model describes the smoothed values; `noise` and `quiet` give raw ones."""
    model = own_model(detector)
    if smooth > 1 and isinstance(model, Model) and not np.all(model.family.admits(0.5)):
        raise UpswingError(
            f"{model.family!r} takes whole numbers, and a mean of {smooth} counts is not one. "
            "Leave out smooth, or use a family of readings such as Gamma."
        )
    if quiet is not None:
        if noise is not None:
            raise UpswingError("Both noise and quiet say where the data come from. Give one.")
        return Source(_blocks(detector, quiet, block), smooth)
    if block is not None:
        raise UpswingError(f"block is {block!r}, but there is nothing to resample. Give quiet=.")
    if smooth == 1 or noise is not None or model is None:
        return Source(without_change(detector, noise).noise, smooth)
    if (
        isinstance(model, Model)
        and model.stationary
        and (raw := model.family.before_smoothing(smooth))
    ):
        return Source(Model(raw, model.shape), smooth)
    raise UpswingError(
        f"There are no independent raw values whose mean of {smooth} follows {model!r}. "
        "Give raw data to resample, as quiet=."
    )


def _blocks(detector: Detector, quiet: ArrayLike, block: int | None) -> Blocks:
    model = own_model(detector)
    if model is not None and not model.stationary:
        raise UpswingError(
            f"{model!r} varies by step, and resampled blocks would land on other steps. "
            "Standardise the data and use a constant baseline, or leave out quiet."
        )
    values = as_path(quiet, detector.observation_shape) if model is None else model.as_path(quiet)
    values = values[~np.isnan(values).any(axis=tuple(range(1, values.ndim)))]
    if len(values) < _LEAST_QUIET:
        raise UpswingError(
            f"quiet holds {len(values)} values that are not missing. Give at least {_LEAST_QUIET}."
        )
    block = math.isqrt(len(values)) if block is None else whole_number("block", block, least=1)
    if 2 * block > len(values):
        raise UpswingError(
            f"block is {block}, and quiet holds {len(values)} values. Use at most half as many."
        )
    return Blocks(values, block)
