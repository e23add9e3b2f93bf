"""Overdispersed counts."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from upswing.models.families.family import Family, Setting, is_count, sample_to_fit
from upswing.models.families.poisson import poisson_draws
from upswing.models.shapes import Change

_FITTED_SIZES = (1e-6, 1e9)


@dataclass(frozen=True, eq=False, repr=False)
class NegativeBinomial(Family):
    """Counts with variance mean + mean² / size. A shape moves the mean, by a factor h:

    Z = x log h − (x + size) log((size + h mean) / (size + mean))

    >>> counts = np.random.default_rng(1).negative_binomial(5, 0.2, 5000)
    >>> round(NegativeBinomial.fit(counts).size)
    5
    """

    mean: Setting
    size: Setting

    support = "a whole number of at least 0"

    def __post_init__(self) -> None:
        self.check_setting("mean", above=0)
        self.check_setting("size", above=0)

    @classmethod
    def fit(cls, values: ArrayLike) -> Self:
        """The maximum-likelihood baseline. Counts no noisier than Poisson get a size of 1e9."""
        from scipy import optimize, special

        data = sample_to_fit(cls(1, 1), values, spread=False)
        mean = data.mean()

        def score(log_size: float) -> float:
            size = np.exp(log_size)
            gain = special.digamma(data + size).mean() - special.digamma(size)
            return float(gain - np.log1p(mean / size))

        if data.var() > mean:
            guess = np.log(mean**2 / (data.var() - mean))
            for reach in (1, 3, 10):
                if score(guess - reach) > 0 > score(guess + reach):
                    return cls(mean, np.exp(optimize.brentq(score, guess - reach, guess + reach)))
            return cls(mean, np.clip(np.exp(guess), *_FITTED_SIZES))  # the score is only rounding
        return cls(mean, _FITTED_SIZES[1])

    @property
    def level(self) -> Any:
        return self.mean

    def admits(self, values: Any) -> Any:
        return is_count(values)

    def terms(self, change: Change) -> tuple[Any, Any]:
        factor = change.factor(self.mean)
        scale = np.log1p((factor - 1) * (self.mean / (self.mean + self.size)))
        return np.log(factor) - scale, -self.size * scale

    def features(self, values: Any) -> tuple[Any, Any]:
        return values, 1.0

    def moments(self, change: Change) -> tuple[Any, Any, Any]:
        mean = change.moved(self.mean)
        return mean, mean + mean**2 / self.size, 1.0

    def sample(self, random: np.random.Generator, change: Change, size: Any, past: Any) -> Any:
        mixing = random.standard_gamma(self.size, size) / self.size
        return poisson_draws(random, mixing * change.moved(self.mean), size)
