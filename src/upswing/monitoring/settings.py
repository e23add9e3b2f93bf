"""The options as they apply to one table, with their defaults filled in."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from upswing.common.errors import UpswingError
from upswing.common.rates import describe_rate, parse_rate
from upswing.common.spacing import Cadence, Spacing
from upswing.detectors.baselines.choices import Direction
from upswing.detectors.baselines.observations import COUNTED
from upswing.detectors.baselines.seasonal.detector import has_seasons
from upswing.monitoring.options import THRESHOLDS, MonitorOptions
from upswing.tables.panel import Panel
from upswing.tables.time.moments import Moment, parse_period

# The spread of their logarithms from which positive readings are logged. Sensors, which report
# within the day, need twice as much.
_PROPORTIONAL = 0.25


@dataclass(frozen=True)
class Settings:
    model: str
    reason: str  # why that model
    baseline: Literal["moving", "seasonal", "fixed"]
    period: tuple[Moment, Moment] | None
    excluded: tuple[tuple[Moment, Moment], ...]
    direction: Direction
    false_alarm_rate: float  # for each step, as asked for
    sharing: int  # how many series share that rate
    threshold: str | float
    window: int | None
    smooth: int
    seed: int
    spacing: Spacing

    @property
    def false_alarm_rate_of_each(self) -> float:
        return self.false_alarm_rate / self.sharing

    @property
    def cadence(self) -> Cadence:
        return self.spacing.cadence

    @property
    def counted(self) -> bool:
        return self.model in COUNTED

    @property
    def unit(self) -> str:
        """The name of one step."""
        return "step" if self.cadence == "other" else self.cadence

    def describe(self) -> dict[str, str]:
        """The settings in plain words, by title."""
        baselines = {
            "moving": "moving, estimated at each step from the steps before",
            "seasonal": "trend and season, fitted to earlier years",
        }
        period = self.period and "fixed, fitted to {} to {}".format(*map(shown, self.period))
        whom = "each flat series" if self.sharing == 1 else f"all {self.sharing:,} series together"
        promise = f"for {whom}, {describe_rate(self.false_alarm_rate, self.spacing.days)}"
        if not isinstance(self.threshold, str):
            promise = f"no rate is promised, since the threshold {self.threshold:g} was set by hand"
        elif self.threshold != "calibrated":
            promise += (
                f", by the {'paper’s formula' if self.threshold == 'paper' else 'general bound'}, "
                "which assumes a known baseline and independent data"
            )
        described = {
            "Model": self.model + (f" ({self.reason})" if self.reason else ""),
            "Baseline": period or baselines[self.baseline],
            "Looking for": {"up": "a rise", "down": "a fall", "both": "a rise or a fall"}[
                self.direction
            ],
            "False alarms": promise,
        }
        if self.smooth > 1:
            described["Smoothing"] = f"the mean of the last {self.smooth} {self.unit}s"
        if self.excluded:
            spans = (" to ".join(dict.fromkeys(map(shown, period))) for period in self.excluded)
            described["Excluded"] = ", ".join(spans)
        return described


def shown(moment: Moment) -> str:
    return str(moment).replace("T", " ")


def resolve_settings(panel: Panel, options: MonitorOptions) -> Settings:
    spacing, fixed = panel.spacing, ".." in options.baseline
    model, reason = _choose_model(panel) if options.model == "auto" else (options.model, "")
    settings = Settings(
        model=model,
        reason=reason,
        baseline="fixed" if fixed else "moving" if options.baseline == "moving" else "seasonal",
        period=_period("--baseline", options.baseline, spacing) if fixed else None,
        excluded=tuple(_period("--exclude", text, spacing) for text in options.exclude),
        direction=options.direction,
        false_alarm_rate=parse_rate(
            options.false_alarms or spacing.default_false_alarms, spacing.days
        ),
        sharing=len(panel.series) if options.across_series else 1,
        threshold=options.threshold
        if options.threshold in THRESHOLDS
        else float(options.threshold),
        window=options.window,
        smooth=options.smooth,
        seed=options.seed,
        spacing=spacing,
    )
    _check(settings, panel)
    return settings


def _period(flag: str, text: str, spacing: Spacing) -> tuple[Moment, Moment]:
    try:
        return parse_period(text, spacing)
    except UpswingError as error:
        raise UpswingError(f"{flag}: {error}") from None


def _choose_model(panel: Panel) -> tuple[str, str]:
    if any(series.denominators is not None for series in panel.series):
        return "proportion", "chosen since there are denominators"
    seen = whole = negative = np.intp(0)
    for series in panel.series:
        seen += np.count_nonzero(~np.isnan(series.values))
        whole += np.count_nonzero(series.values == np.floor(series.values))
        negative += np.count_nonzero((series.values < 0) & (series.marks == 0))
    if whole >= 0.99 * seen and negative <= 0.1 * seen:
        return "counts", "chosen since the values are whole numbers"
    logs = [np.log(series.values[series.values > 0]) for series in panel.series]
    spreads = [np.subtract(*np.percentile(part, [75, 25])) / 1.349 for part in logs if part.size]
    least = _PROPORTIONAL if (panel.spacing.days or 0) >= 1 else 2 * _PROPORTIONAL
    if negative <= 0.001 * seen and spreads and np.median(spreads) >= least:
        return "lognormal", "chosen since the values are positive and vary in proportion"
    return "gaussian", "chosen since the values are readings that vary by amounts, not factors"


def _check(settings: Settings, panel: Panel) -> None:
    trials = any(series.denominators is not None for series in panel.series)
    if trials != (settings.model == "proportion"):
        raise UpswingError(
            f"--model {settings.model} takes no --denominator. Use --model proportion."
            if trials
            else "--model proportion needs the trials behind each value. Give --denominator COLUMN."
        )
    people = any(series.populations is not None for series in panel.series)
    if people and settings.model not in ("counts", "beta-wave"):
        raise UpswingError(
            f"The model {settings.model} has no use for --population. "
            "Leave it out, or give --model counts."
        )
    if (
        settings.window == 0
        and settings.baseline == "fixed"
        and settings.model in (*COUNTED, "beta-wave")
    ):
        raise UpswingError("--window 0 leaves no step in which to grow. Give 1 or more.")
    if settings.model == "beta-wave":
        if settings.baseline != "fixed" or settings.direction != "up":
            raise UpswingError(
                "--model beta-wave looks for a rise from a fixed baseline. "
                "Give --baseline FROM..TO and no --direction, or use --model counts."
            )
        if not people and any((series.values >= 1).any() for series in panel.series):
            raise UpswingError(
                "--model beta-wave watches a fraction of the population, but there are values "
                "of 1 or more. Give --population."
            )
    if settings.baseline == "seasonal" and not has_seasons(settings.spacing):
        raise UpswingError(
            "--baseline seasonal needs dates with a step from an hour to a quarter. "
            "Use --every to get one, or --baseline moving."
        )
    if settings.baseline == "seasonal" and settings.smooth > 1:
        raise UpswingError(
            "--baseline seasonal pools neighbouring steps itself, and a mean would hide the "
            "noise that it has to measure. Leave out --smooth, or add up with --every week."
        )
