"""The Shiryaev rules: evidence summed over the onsets in the window."""

import math

from numpy.typing import ArrayLike

from upswing.common.validation import probability
from upswing.detectors.known_level.detector import (
    KnownLevelDetector,
    checked_window,
    mixing_weights,
)
from upswing.detectors.known_level.rule import Rule
from upswing.kernels.reductions import TOTAL
from upswing.models.base import BaseModel


class ShiryaevRoberts(KnownLevelDetector):
    """log Σ_k Σ_θ w(θ) exp λ(k, θ), over the onsets k; `weights` are as for `MixtureCuSum`.

    The onset and parameters are those of the largest term.

    >>> import upswing as up
    >>> detector = up.ShiryaevRoberts(up.Model(up.Gaussian(0, 1), up.Step(shift=1)))
    >>> detector.run([0.5, 0.5, 0.5]).statistic.round(4).tolist()  # log 1, log 2, log 3
    [0.0, 0.6931, 1.0986]
    """

    def __init__(
        self,
        model: BaseModel,
        window: int | None = None,
        threshold: float | None = None,
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        window = checked_window(model, window)
        log_weights, given = mixing_weights(model, weights)
        super().__init__(Rule(model, window, TOTAL, log_weights), threshold, weights=given)


class Shiryaev(KnownLevelDetector):
    """The log posterior odds of a change, when one starts at each step with probability p:

    log p Σ_k (1 − p)^−(n − k + 1) Σ_θ w(θ) exp λ(k, θ)

    >>> import upswing as up
    >>> model = up.Model(up.Gaussian(0, 1), up.Step(shift=1))
    >>> odds = up.Shiryaev(model, change_probability=0.2).update(0.5).statistic
    >>> round(math.exp(odds), 6)
    0.25
    """

    def __init__(
        self,
        model: BaseModel,
        window: int | None = None,
        threshold: float | None = None,
        *,
        change_probability: float,
        weights: ArrayLike | None = None,
    ) -> None:
        window = checked_window(model, window)
        chance = probability("change_probability", change_probability)
        log_weights, given = mixing_weights(model, weights)
        rule = Rule(model, window, TOTAL, log_weights, -math.log1p(-chance), math.log(chance))
        super().__init__(rule, threshold, change_probability=chance, weights=given)
