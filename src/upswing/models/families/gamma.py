"""Positive measurements."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from upswing.models.families.family import Family, Setting, sample_to_fit
from upswing.models.shapes import Change


@dataclass(frozen=True, eq=False, repr=False)
class Gamma(Family):
    """Positive readings with variance mean² / shape. A shape moves the mean, by a factor h:

    Z = shape × ((1 − 1/h) x / mean − log h)

    >>> round(Gamma.fit(np.random.default_rng(1).gamma(3, 2, 5000)).shape)
    3
    """

    mean: Setting
    shape: Setting

    support = "a finite number above 0"

    def __post_init__(self) -> None:
        self.check_setting("mean", above=0)
        self.check_setting("shape", above=0)

    @classmethod
    def fit(cls, values: ArrayLike) -> Self:
        """The maximum-likelihood baseline."""
        from scipy import optimize, special

        data = sample_to_fit(cls(1, 1), values)
        relative = data / data.mean()
        gap = np.mean(relative - 1 - np.log(relative))
        if gap < 1e-7:  # log k − ψ(k) is 1 / 2k there, and rounding would swamp the equation
            return cls(data.mean(), 1 / relative.var())
        shape = optimize.brentq(lambda k: np.log(k) - special.digamma(k) - gap, 0.4 / gap, 1 / gap)
        return cls(data.mean(), shape)

    @property
    def level(self) -> Any:
        return self.mean

    def admits(self, values: Any) -> Any:
        return values > 0

    def terms(self, change: Change) -> tuple[Any, Any]:
        factor = change.factor(self.mean)
        return 1 - 1 / factor, -np.log(factor)

    def features(self, values: Any) -> tuple[Any, Any]:
        return values * (self.shape / self.mean), self.shape

    def moments(self, change: Change) -> tuple[Any, Any, Any]:
        factor = change.factor(self.mean)
        return self.shape * factor, self.shape * factor**2, self.shape

    def before_smoothing(self, smooth: int) -> Self:
        return replace(self, shape=self.shape / smooth)

    def sample(self, random: np.random.Generator, change: Change, size: Any, past: Any) -> Any:
        draws = random.standard_gamma(self.shape, size) * (change.moved(self.mean) / self.shape)
        return np.maximum(draws, np.finfo(float).tiny)
