"""A baseline fitted to one quiet period and a GLR CuSum after it, as in the paper."""

import math
from dataclasses import dataclass

import numpy as np

from upswing.common.arrays import Booleans, Floats
from upswing.common.errors import UpswingError
from upswing.detectors.known_level.cusum import GLRCuSum
from upswing.kernels.episodes import Closing
from upswing.kernels.reductions import MAXIMUM
from upswing.kernels.verdicts import (
    CRITICAL,
    EXPECTED,
    ONSET,
    STATISTIC,
    USED,
    WEIGHT,
    Restart,
    judge_known_level,
)
from upswing.models.families.autoregressive import Autoregressive
from upswing.models.families.beta import Beta
from upswing.models.families.gaussian import Gaussian
from upswing.models.model import Model
from upswing.models.shapes import PowerDecay
from upswing.monitoring import case_study
from upswing.monitoring.baselines.fixed_thresholds import CountsFit, LibraryFit, quasi_poisson
from upswing.monitoring.case_study import trailing_mean
from upswing.monitoring.observations import NotMonitored, Observations
from upswing.monitoring.settings import Settings, shown
from upswing.monitoring.watch import PATIENCE, Watch, goal

_RATES = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64)
_SHIFTS = (0.02, 0.05, 0.15, 0.4, 1.0, 2.0, 4.0)  # in standard deviations, as ramps and as steps
_CLEAR, _RETURNED = 10.0, 8.0  # above the threshold; high, so that a small lasting shift holds
_FEWEST, _FEWEST_FOR_CORRELATION = 5, 30


@dataclass(frozen=True)
class Fitted:
    """One series under its fitted baseline. `first` and `second` are the model's features."""

    model: Model
    first: Floats
    second: Floats
    scores: Floats  # standardised residuals
    expected: Floats
    seen: Floats  # what the detector was given, in the units of the data
    per_feature: Floats | float  # how far `seen`, or its logarithm, moves with `first`
    calibration: CountsFit | LibraryFit


@dataclass(frozen=True)
class Fixed:
    settings: Settings

    @property
    def window(self) -> int:
        default = 59 if self.settings.model == "gaussian" else case_study.WINDOW
        return default if self.settings.window is None else self.settings.window

    def _signed(self, sizes: tuple[float, ...]) -> list[float]:
        signs = {"up": [1], "down": [-1], "both": [1, -1]}[self.settings.direction]
        return [sign * size for sign in signs for size in sizes]

    def _quiet(self, data: Observations, values: Floats) -> Booleans:
        assert self.settings.period is not None
        first, last = self.settings.period
        inside = (data.dates >= first) & (data.dates <= last)
        if (count := np.count_nonzero(inside & ~np.isnan(values))) < _FEWEST:
            raise NotMonitored(
                f"A fixed baseline needs {_FEWEST} values from {shown(first)} to {shown(last)}, "
                f"and it has {count}. Choose a longer or later period."
            )
        return np.asarray(inside)

    def fit(self, data: Observations) -> Fitted:
        if self.settings.counted:
            return self._counts(data)
        try:
            return self._beta(data) if self.settings.model == "beta-wave" else self._readings(data)
        except NotMonitored:
            raise
        except UpswingError as error:
            raise NotMonitored(f"Its baseline cannot be fitted. {error}") from None

    def _counts(self, data: Observations) -> Fitted:
        settings, counts = self.settings, data.evened()
        quiet = self._quiet(data, counts) & ~np.isnan(counts)
        binomial = settings.model == "proportion"
        level, chance, excess = quasi_poisson(counts[quiet], data.exposure[quiet], binomial)
        seen = trailing_mean(counts, settings.smooth)
        expected = level * trailing_mean(data.exposure, settings.smooth)
        dispersion = chance + excess * expected
        size = float(np.median(data.exposure[quiet]))
        calibration = CountsFit(
            tuple(self._signed(_RATES)),
            self.window,
            mean=_rounded(float(level * size)),
            excess=_rounded(float(excess)) if excess * level * size > 0.05 else 0.0,
            trials=math.ceil(_rounded(size)) if binomial else None,
            fitted_on=round(_rounded(int(quiet.sum()), 1.1)),
            smooth=settings.smooth,
        )
        first, second = seen / dispersion, expected / dispersion
        scores = (first - second) / np.sqrt(second)
        return Fitted(
            calibration.model, first, second, scores, expected, seen, dispersion, calibration
        )

    def _beta(self, data: Observations) -> Fitted:
        smooth, cases = self.settings.smooth, data.values / data.spans
        if (data.exposure == 1).all():  # fractions already: half a case has no meaning
            shares = trailing_mean(cases, smooth)
            shares = np.where(shares > 0, shares, np.nan)
        else:
            shares = case_study.fractions(cases, data.exposure, smooth)
        baseline = shares[self._quiet(data, shares)]
        family = Beta.fit(baseline)
        size = int(np.count_nonzero(~np.isnan(baseline)))
        typical = Beta(_rounded(family.a, 1.1), _rounded(family.b, 2.0))
        calibration = LibraryFit.of(Model(typical, case_study.WAVES), self.window, size, smooth)
        expected = np.full(shares.size, family.a / (family.a + family.b))
        model, ones = Model(family, case_study.WAVES), np.ones(shares.size)
        return Fitted(model, np.log(shares), ones, ones, expected, shares, 1.0, calibration)

    def _readings(self, data: Observations) -> Fitted:
        logged, smooth = self.settings.model == "lognormal", self.settings.smooth
        raw = data.logarithms() if logged else data.values / data.spans
        values = trailing_mean(raw, smooth)
        quiet = self._quiet(data, values)
        plain, size = Gaussian.fit(values[quiet]), int(np.sum(~np.isnan(values[quiet])))
        scores, shape = (values - plain.mean) / plain.sd, PowerDecay(self._signed(_SHIFTS), [-1, 0])
        family: Gaussian | Autoregressive = Gaussian()
        typical = family
        pairs = ~np.isnan(np.diff(raw[quiet]))
        if np.count_nonzero(pairs) >= _FEWEST_FOR_CORRELATION:
            remembering = Autoregressive.fit((raw[quiet] - plain.mean) / plain.sd)
            correlation = float(remembering.coefficients[0])
            if smooth == 1:
                rough = 1 - min(_rounded(1 - correlation, 1.15), 1.9)
                family, typical = remembering, Autoregressive(0, math.sqrt(1 - rough**2), rough)
            else:  # a longer mean of independent values has as long a memory
                smooth += round(2 * max(correlation, 0) / (1 - correlation))
        model = Model(family, shape)
        first, second = (row[0] for row in model.features(scores[None], 0))
        first = np.where(second > 0, first, np.nan)
        mean = np.full(values.size, plain.mean + plain.sd * family.mean)
        calibration = LibraryFit.of(Model(typical, shape), self.window, size, smooth)
        expected, seen = (np.exp(mean), np.exp(values)) if logged else (mean, values)
        return Fitted(
            model, first, second, scores, expected, seen, plain.sd * family.sd**2, calibration
        )

    def watch(self, data: Observations, threshold: float) -> Watch:
        settings, fitted = self.settings, self.fit(data)
        assert settings.period is not None
        begin = int(np.count_nonzero(data.dates <= settings.period[1]))
        steps = fitted.first[begin:], fitted.second[begin:], fitted.scores[begin:]
        rule = GLRCuSum(fitted.model, self.window).rule
        table, aim = rule.flat_table(rule.ages(0)), goal(MAXIMUM, threshold, settings.direction)
        clear = np.inf if settings.model == "beta-wave" else max(threshold, 0.0) + _CLEAR
        later = judge_known_level(rule.new_state(0), table, steps, aim, Restart(clear, _RETURNED))
        later[STATISTIC] = np.maximum(later[STATISTIC], rule.floor)
        later[ONSET] += begin
        verdicts = np.hstack([np.full((len(later), begin), np.nan), later])
        change = verdicts[CRITICAL] * fitted.per_feature
        with np.errstate(over="ignore"):
            logged = settings.model in ("lognormal", "beta-wave")
            verdicts[CRITICAL] = fitted.seen * np.exp(change) if logged else fitted.seen + change
        verdicts[EXPECTED], verdicts[USED], verdicts[WEIGHT] = fitted.expected, fitted.seen, 1
        if settings.counted:
            verdicts[WEIGHT] = trailing_mean(data.exposure, settings.smooth)
            verdicts[[CRITICAL, EXPECTED]] *= data.spans
        sides = np.sign(fitted.model.parameter_grid.points[:, 0])
        closing = Closing(
            threshold, min(threshold / 2, threshold), PATIENCE[settings.cadence], self.window
        )
        needs = f"A fixed baseline needs values after {shown(settings.period[1])}"
        quiet = fitted.seen[:begin][data.dates[:begin] >= settings.period[0]]
        return Watch(verdicts, sides, closing, needs, _doubts(quiet, settings))


def _rounded(number: float, ratio: float = 1.25) -> float:
    """To a power of `ratio`, so that similar series share one calibration."""
    return float(ratio ** round(math.log(number, ratio)))


def _doubts(quiet: Floats, settings: Settings) -> list[str]:
    quiet = quiet[~np.isnan(quiet)]
    if quiet.size < 10 * settings.smooth or not np.ptp(quiet):
        return []
    correlation = np.corrcoef(quiet, np.arange(quiet.size))[0, 1]
    if abs(correlation) < 0.75:
        allowed_for = not settings.counted and quiet.size > _FEWEST_FOR_CORRELATION
        if settings.smooth > 1 or allowed_for or np.corrcoef(quiet[1:], quiet[:-1])[0, 1] < 0.5:
            return []
        return [
            "Neighbouring values in its baseline period are alike, which its threshold does not "
            "allow for, so expect more false alarms. Use a longer period, or --baseline moving."
        ]
    return [
        f"It {'rises' if correlation > 0 else 'falls'} steadily within its baseline period, which "
        "should be flat. Choose another period, or use --baseline moving."
    ]
