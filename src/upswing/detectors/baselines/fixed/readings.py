"""Fixed levels for readings, and for the fractions of the paper's case study."""

import json
import math

import numpy as np

from upswing.common.arrays import Floats
from upswing.detectors.baselines.calibrations import FittedFamily
from upswing.detectors.baselines.fixed import case_study
from upswing.detectors.baselines.fixed.level import Compared, FixedLevel, QuietPeriod, rounded
from upswing.detectors.baselines.observations import Observations
from upswing.detectors.baselines.state import after_remembered, trailing_mean
from upswing.detectors.contract import State
from upswing.detectors.known_level.cusum import GLRCuSum
from upswing.models.families.autoregressive import Autoregressive
from upswing.models.families.beta import Beta
from upswing.models.families.gaussian import Gaussian
from upswing.models.model import Model
from upswing.models.shapes import PowerDecay, Shape

FEWEST_FOR_CORRELATION = 30  # pairs of neighbours
_SHIFTS = (0.02, 0.05, 0.15, 0.4, 1.0, 2.0, 4.0)  # in standard deviations
_EXPONENTS = [-1.0, 0.0]  # a ramp and a step
_LOWEST_CORRELATION = -0.9  # that is simulated


def _calibration(model: Model, window: int, fitted_on: int, smooth: int) -> FittedFamily:
    key = json.dumps([model.describe(), window])
    return FittedFamily(key, fitted_on, smooth, GLRCuSum(model, window), model)


def _unpredicted_drift(age: Floats, shift: Floats, exponent: Floats, correlation: Floats) -> Floats:
    """What the previous step does not predict of a `PowerDecay`."""
    previous = np.where(age > 0, shift * age**-exponent, 0.0)
    return np.asarray(shift * (age + 1) ** -exponent - correlation * previous)


class ReadingLevel(FixedLevel):
    """The CuSum judges what the previous reading does not predict, in standard deviations."""

    def __init__(self, period: QuietPeriod) -> None:
        super().__init__(period)
        self.logged, self._remembers = period.model == "lognormal", False
        state = self.whole_state()
        raw = period.observations.readings(state, self.logged)
        values = trailing_mean(state, "earlier_values", raw)
        present = period.present(values)
        self._spread = Gaussian.fit(values[present])
        self._noise = Autoregressive(0, 1, 0)

        typical: Gaussian | Autoregressive = Gaussian()
        smooth, quiet = period.smooth, self._standardised(raw[period.first :])
        if np.count_nonzero(~np.isnan(np.diff(quiet))) >= FEWEST_FOR_CORRELATION:
            fitted = Autoregressive.fit(quiet)
            correlation = float(fitted.coefficients[0])
            if smooth == 1:
                self._noise, self._remembers = fitted, True
                similar = max(1 - rounded(1 - correlation, 1.15), _LOWEST_CORRELATION)
                typical = Autoregressive(0, math.sqrt(1 - similar**2), similar)
            else:  # a longer mean of independent values has as long a memory
                smooth += round(2 * max(correlation, 0) / (1 - correlation))

        drifts = {"shift": period.signed(_SHIFTS), "exponent": _EXPONENTS}
        shape = Shape(_unpredicted_drift, "shift", **drifts, correlation=self._noise.coefficients)
        self.model = Model(Gaussian(0, self._noise.sd), shape)
        similar_model = Model(typical, PowerDecay(**drifts))
        self.calibration = _calibration(similar_model, period.window, int(present.sum()), smooth)

    def new_state(self) -> State:
        return super().new_state() | {"previous_score": np.full(1, np.nan)}

    def _standardised(self, values: Floats) -> Floats:
        return np.asarray((values - self._spread.mean) / self._spread.sd)

    def compare(self, state: State, observations: Observations) -> Compared:
        values = trailing_mean(state, "earlier_values", observations.readings(state, self.logged))
        scores, noise = self._standardised(values), self._noise
        unpredicted = scores - noise.mean
        if self._remembers:
            previous = after_remembered(state, "previous_score", scores)[:-1]
            unpredicted = unpredicted - noise.coefficients[0] * (previous - noise.mean)
        scores = np.where(np.isnan(unpredicted), np.nan, scores)
        mean = np.full(values.size, self._spread.mean + self._spread.sd * noise.mean)
        smoothed, expected = (np.exp(values), np.exp(mean)) if self.logged else (values, mean)
        per_feature = self._spread.sd * noise.sd**2
        return Compared(unpredicted, scores, smoothed, expected, np.ones(values.size), per_feature)


class FractionLevel(FixedLevel):
    """A Beta law for the share of the population that falls ill."""

    logged = True

    def __init__(self, period: QuietPeriod) -> None:
        super().__init__(period)
        self._given_as_fractions = bool((period.observations.exposure == 1).all())
        fractions = self._fractions(self.whole_state(), period.observations)
        present = period.present(fractions)
        self._law = Beta.fit(fractions[present])
        self.model = Model(self._law, case_study.WAVES)
        typical = Beta(rounded(self._law.a, 1.1), rounded(self._law.b, 2.0))
        self.calibration = _calibration(
            Model(typical, case_study.WAVES), period.window, int(present.sum()), period.smooth
        )

    def _fractions(self, state: State, observations: Observations) -> Floats:
        means = trailing_mean(state, "earlier_values", observations.values / observations.spans)
        if self._given_as_fractions:  # half a case then has no meaning
            return np.where(means > 0, means, np.nan)
        return case_study.as_fractions(means, observations.exposure, self.smooth)

    def compare(self, state: State, observations: Observations) -> Compared:
        fractions, ones = self._fractions(state, observations), np.ones(observations.values.size)
        expected = ones * self._law.a / (self._law.a + self._law.b)
        return Compared(fractions, 0 * fractions, fractions, expected, ones, 1.0)
