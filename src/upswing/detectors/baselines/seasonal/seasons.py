"""The seasonal forecast: its regression on trend and season, and its law for counts."""

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.rates import YEAR
from upswing.detectors.baselines.state import (
    after_remembered,
    as_numbers,
    as_record,
    blank_record,
    stretches,
)
from upswing.detectors.contract import State
from upswing.kernels.seasonal.forecast import FIT, Past, Schedule, forecast

YEARS_NEEDED, YEARS_KEPT = 2, 8
_GUARD_YEARS = 0.5  # left out of each fit, so that a slow outbreak does not become the baseline
_FITS_A_YEAR = 13
_HARMONICS = 3  # all but the last may drift from year to year
_TREND, _SEASON, _SEASON_DRIFT = 0.5, 2.0, 0.02  # prior standard deviations; changes are a year's

_LEAST_MEAN = 0.02  # cases a step, so that a lone case is never an alarm
_LEAST_SPREAD = 0.8  # of sparse counts' scores; scaling up further would make their skew alarm
_LARGEST_INVERTED = 7.5  # a score beyond it has a tail probability that rounds to 1


class Seasons:
    """A regression that forecasts each step from earlier years."""

    def __init__(self, step_days: float, counts: bool) -> None:
        self.step_days, self._year = step_days, YEAR / step_days
        self._priors = self._design(0, 0)[1] ** -2
        warm_up = round(YEARS_NEEDED * YEAR / step_days)
        self.schedule = Schedule(
            warm_up=warm_up,
            fewest=max(warm_up // 2, self._priors.size + 2),
            history=round(YEARS_KEPT * self._year),
            guard=round(_GUARD_YEARS * self._year),
            every=max(round(self._year / _FITS_A_YEAR), 1),
            counts=counts,
        )

    def new_state(self) -> State:
        memory, columns = self.schedule.history + self.schedule.guard, self._priors.size
        return {
            "past_values": np.full(memory, np.nan),
            "past_exposure": np.zeros(memory),
            "fit": blank_record(FIT),
            "coefficients": np.zeros(columns),
            "covariance": np.zeros((columns, columns)),
        }

    def check_state(self, state: State, steps: int) -> None:
        fit = as_record(state["fit"], FIT)
        if fit["first_forecast"] and not max(fit["first_forecast"], steps) <= fit["next_fit"]:
            raise ValueError("its schedule does not fit its steps")

    def forecast(self, state: State, values: Floats, exposure: Floats, position: int) -> Floats:
        """Rows of the mean, its predictive variance and the residuals' autocorrelation."""
        fit, end = as_record(state["fit"], FIT), position + values.size
        origin = position - state["past_values"].size
        next_fit = fit["next_fit"] or position + self.schedule.warm_up
        design_origin = max(origin, 0) if next_fit < end else position
        past = Past(
            after_remembered(state, "past_values", np.where(exposure > 0, values, np.nan)),
            after_remembered(state, "past_exposure", exposure),
            origin,
            self._design(design_origin, end)[0],
            design_origin,
        )
        fitted = (state["coefficients"], state["covariance"], self._priors, self.schedule)
        found = np.empty((3, values.size))
        for part in stretches(0, values.size):
            found[:, part] = forecast(
                past, position + part.start, position + part.stop, fit, *fitted
            )
        state["fit"] = as_numbers(fit)
        return found

    def _design(self, begin: int, end: int) -> tuple[Floats, Floats]:
        """A row for each of those positions, and each column's prior standard deviation."""
        steps = np.arange(begin, end)
        years = steps / self._year - YEARS_KEPT / 2
        columns, spreads = [np.ones(steps.size), years], [np.inf, _TREND]
        for order in range(1, min(_HARMONICS, int((self._year - 1) / 2)) + 1):
            angle = 2 * np.pi * order * steps / self._year
            columns += [np.cos(angle), np.sin(angle)]
            spreads += [_SEASON / order**2] * 2
            if order < _HARMONICS:
                columns += [years * np.cos(angle), years * np.sin(angle)]
                spreads += [_SEASON_DRIFT] * 2
        if self.step_days == 1:
            columns += [(steps % 7 == weekday) - 1 / 7 for weekday in range(7)]
            spreads += [_SEASON] * 7
        return np.stack(columns, axis=1), np.array(spreads)


class CountForecast:
    """A negative binomial law for each step, and the normal scores of counts under it."""

    def __init__(self, mean: Floats, variance: Floats) -> None:
        from scipy.special import ndtri

        self._chance = np.minimum(mean / variance, 1 - 1e-6)
        self._size = np.maximum(mean, _LEAST_MEAN) * self._chance / (1 - self._chance)
        # All of a zero's share of the normal law goes to one score, its mean. Sparse counts then
        # vary less than a normal score should, and are scaled up.
        none = np.clip(self._chance**self._size, 1e-300, 1 - 1e-9)
        edge = ndtri(none)
        self._score_of_none = lowest = -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / none
        self._spread = np.maximum(
            np.sqrt(1 - none * (1 + edge * lowest - lowest**2)), _LEAST_SPREAD
        )

    def score(self, counts: Floats) -> Floats:
        """From the mid-p value."""
        from scipy.special import betaincc, ndtri

        at_least, above = (betaincc(self._size, counts + more, self._chance) for more in (0, 1))
        scores = np.where(counts == 0, self._score_of_none, -ndtri((at_least + above) / 2))
        return np.asarray(scores / self._spread)

    def least_count(self, scores: Floats) -> Floats:
        """The least count that has at least that score. An infinite score stays as it is."""
        from scipy.special import nbdtrik, ndtr

        below = ndtr(np.where(abs(scores) < _LARGEST_INVERTED, scores * self._spread, np.nan))
        counts = np.ceil(np.maximum(nbdtrik(below, self._size, self._chance), 0))
        counts += self.score(counts) < scores
        return np.where(np.isfinite(scores), counts, scores)
