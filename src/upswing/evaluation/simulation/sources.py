"""Quiet data as a whole procedure sees them: drawn or resampled, and then smoothed."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError, UpswingWarning
from upswing.common.validation import whole_number
from upswing.models.base import BaseModel
from upswing.models.families.beta import Beta
from upswing.models.families.family import Family
from upswing.models.families.gamma import Gamma
from upswing.models.families.gaussian import Gaussian
from upswing.models.families.multivariate_gaussian import MultivariateGaussian
from upswing.models.model import Model

_LEAST_QUIET = 10


@dataclass(frozen=True)
class Blocks:
    """The circular block bootstrap: runs of `block` values from random places in `values`."""

    values: Floats
    block: int

    def sample(self, random: np.random.Generator, paths: int, length: int) -> Floats:
        starts = random.integers(len(self.values), size=(paths, -(-length // self.block), 1))
        places = (starts + np.arange(self.block)).reshape(paths, -1)[:, :length]
        return self.values.take(places, axis=0, mode="wrap")


@dataclass(frozen=True)
class Source:
    """Trailing means of `smooth` values of `raw`."""

    raw: BaseModel | Blocks
    smooth: int

    def __call__(self, random: np.random.Generator, paths: int, length: int) -> Floats:
        return self._smoothed(self.raw.sample(random, paths, length + self.smooth - 1))

    def check(self, model: BaseModel, horizon: int) -> None:
        """Refuse resampled values that the model cannot take, and warn if they are too few."""
        if not isinstance(self.raw, Blocks):
            return
        values = self.raw.values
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
    model: BaseModel, smooth: int, quiet: ArrayLike | None, block: int | None
) -> Source:
    """`model` describes the smoothed values, and `quiet` holds raw ones."""
    if smooth > 1 and isinstance(model, Model) and not np.all(model.effective_family.admits(0.5)):
        raise UpswingError(
            f"{model.family!r} takes whole numbers, and a mean of {smooth} counts is not one. "
            "Leave out smooth, or use a family of readings such as Gamma."
        )
    if quiet is not None:
        return Source(_blocks(model, quiet, block), smooth)
    if block is not None:
        raise UpswingError(f"block is {block!r}, but there is nothing to resample. Give quiet=.")
    if smooth == 1:
        return Source(model, 1)
    if not isinstance(model, Model) or not (raw := _before_smoothing(model.family, smooth)):
        raise UpswingError(
            f"There are no independent raw values whose mean of {smooth} follows {model!r}. "
            "Give raw data to resample, as quiet=."
        )
    return Source(Model(raw, model.shape), smooth)


def _before_smoothing(family: Family, smooth: int) -> Family | None:
    """The family with the same mean and `smooth` times the variance."""
    if family.varying_settings:
        return None
    if isinstance(family, Gaussian):
        return Gaussian(family.mean, family.sd * math.sqrt(smooth))
    if isinstance(family, MultivariateGaussian):
        return MultivariateGaussian(family.mean, family.covariance * smooth, family.direction)
    if isinstance(family, Gamma):
        return Gamma(family.mean, family.shape / smooth)
    if isinstance(family, Beta) and (total := family.a + family.b) + 1 > smooth:
        shrunk = ((total + 1) / smooth - 1) / total
        return Beta(family.a * shrunk, family.b * shrunk)
    return None


def _blocks(model: BaseModel, quiet: ArrayLike, block: int | None) -> Blocks:
    if not model.stationary:
        raise UpswingError(
            f"{model!r} varies by step, and resampled blocks would land on other steps. "
            "Standardise the data and use a constant baseline, or leave out quiet."
        )
    values = model.as_path(quiet)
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
