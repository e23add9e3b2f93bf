"""What the chart of one series shows, whichever way it is drawn. Time is a step's position."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from upswing.common.arrays import Booleans, Floats
from upswing.monitoring.findings import Findings
from upswing.monitoring.plan import Plan
from upswing.report.episode import Episode
from upswing.report.wording import When

STEP_COLUMNS = ("series", "date", "value", "expected", "statistic", "threshold", "note")
RECENT_STEPS = {"day": 120, "week": 104, "month": 60, "other": 1000}

_WEEK = 7
_EVIDENCE_CAP = 20  # in thresholds


@dataclass(frozen=True)
class Wave:
    """An episode's place in a chart."""

    episode: Episode
    onset: int
    alarm: int
    end: int
    fitted: Floats  # from the onset on


@dataclass(frozen=True)
class Chart:
    """One series, of which the steps from `first` on are to be shown.

    Daily counts are `averaged`: `trend` and `expected` are then means over a week. Otherwise
    `trend` is the data.
    """

    plan: Plan
    dates: NDArray[Any]
    values: Floats
    trend: Floats
    expected: Floats
    statistic: Floats
    threshold: float
    waves: list[Wave]
    baseline: tuple[int, int] | None
    true_onsets: list[int]
    first: int
    averaged: bool

    @property
    def last(self) -> int:
        return len(self.dates) - 1

    def recent(self) -> int:
        """The first step of a view that has the present in focus, and all of an open episode."""
        steps = RECENT_STEPS[self.plan.cadence]
        first = self.last + 1 - steps
        if self.waves and self.waves[-1].end >= first:
            first = min(first, self.waves[-1].onset - steps // 6)
        return first if first - self.first > steps / 2 else self.first

    def limits(self, first: int) -> tuple[float, float]:
        """The range of the value axis, which a backlog in daily counts may not stretch."""
        lines = [self.trend[first:], self.expected[first:]]
        low, high = _extent(np.concatenate(lines))
        if self.averaged:
            high = max(high, min(_extent(self.values[first:])[1], 1.6 * high))
        for wave in self.waves:
            if (fitted := wave.fitted[max(first - wave.onset, 0) :]).size:
                high = max(high, min(_extent(fitted)[1], high + 0.2 * (high - low)))
        if self.plan.model != "gaussian":
            return 0.0, high if high > 0 else 1.0
        margin = 0.04 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
        return low - margin, high + margin

    def evidence(self, first: int) -> tuple[Floats, float, dict[float, float]]:
        """Heights from 0 to 1 for the statistic and the threshold, and the values at some heights.

        Evidence grows without limit in a wave, so the scale is compressed above the threshold.
        """
        floor = min(0.0, self.threshold - 1)
        unit = self.threshold - floor
        scaled = np.clip((self.statistic[first:] - floor) / unit, 0, _EVIDENCE_CAP)
        most = max(_extent(scaled)[1], 1.5)
        line = float(np.arcsinh(1) / np.arcsinh(most))
        marks = {0.0: floor, line: self.threshold}
        if line < 0.6:
            marks[1.0] = floor + most * unit
        return np.arcsinh(scaled) / np.arcsinh(most), line, marks


def _extent(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)


def make_chart(
    findings: Findings,
    steps: pl.DataFrame,
    episodes: Sequence[Episode],
    true_onsets: Sequence[When] = (),
) -> Chart:
    """`steps` and `episodes` are those of one series."""
    plan, dates = findings.plan, steps["date"].to_numpy()
    values, expected = steps["value"].to_numpy(), steps["expected"].to_numpy()
    averaged = is_averaged(plan)
    trend = trend_of(steps, plan)
    if averaged:
        expected = trend_of(steps, plan, "expected")

    def place(when: Any) -> int:
        return int(np.searchsorted(dates, np.array(when).astype(dates.dtype)))

    waves = []
    for episode in episodes:
        onset = place(episode.onset)
        end = len(dates) - 1 if episode.end is None else place(episode.end)
        ages = np.arange(0 if episode.fit_end is None else place(episode.fit_end) - onset + 1)
        waves.append(Wave(episode, onset, place(episode.alarm), end, _fitted(episode, ages)))
    first, baseline = 0 if findings.start is None else place(findings.start), None
    if plan.period is not None:
        baseline = place(plan.period[0]), max(place(plan.period[1] + 1) - 1, 0)
        if findings.start == (plan.period[1] + 1).item():
            first = baseline[0]
    threshold = steps["threshold"].fill_null(1.0)[0]
    statistic, truth = steps["statistic"].to_numpy(), [place(when) for when in true_onsets]
    return Chart(
        plan,
        dates,
        values,
        trend,
        expected,
        statistic,
        threshold,
        waves,
        baseline,
        truth,
        first,
        averaged,
    )


def _fitted(episode: Episode, ages: NDArray[Any]) -> Floats:
    if episode.fit_start is None or episode.rate is None:
        return np.empty(0)
    if episode.slope is not None:
        return np.asarray(episode.fit_start + episode.slope * ages)
    return np.asarray(episode.fit_start * np.exp(np.minimum(episode.rate * ages, 200)))


def is_averaged(plan: Plan) -> bool:
    return plan.counted and plan.cadence == "day" and plan.smooth == 1


def trend_of(steps: pl.DataFrame, plan: Plan, column: str = "value") -> Floats:
    """A column, with the weekday pattern and catch-ups of daily counts evened out."""
    values = steps[column].to_numpy()
    if not is_averaged(plan):
        return values
    notes = steps["note"].fill_null("")
    gaps = (notes == "no report").to_numpy() | steps["value"].is_null().to_numpy()
    catch_ups = (notes == "catch-up").to_numpy() & (plan.model == "counts")
    values = _shared_out(values, gaps, catch_ups)
    values[(notes == "excluded").to_numpy() | (values < 0)] = np.nan
    return _weekly_mean(values)


def _shared_out(values: Floats, gaps: Booleans, catch_ups: Booleans) -> Floats:
    """Each catch-up, shared with the gap before it. Other gaps are NaN."""
    shared = np.where(gaps, np.nan, values)
    reports = np.flatnonzero(~gaps)
    if reports.size:
        spans = np.diff(reports, prepend=-1)
        covered = np.repeat(catch_ups[reports], spans)
        shared[: covered.size][covered] = np.repeat(values[reports] / spans, spans)[covered]
    return shared


def _weekly_mean(values: Floats) -> Floats:
    """Centred, so that it does not lag behind the fitted wave, and over whole weeks only."""
    means, known = np.full(values.size, np.nan), ~np.isnan(values)
    if values.size >= _WEEK:
        totals = np.convolve(np.where(known, values, 0), np.ones(_WEEK), "valid")
        counts = np.convolve(known, np.ones(_WEEK), "valid")
        means[_WEEK // 2 : -(_WEEK // 2)] = totals / np.where(counts > 0, counts, np.nan)
        reported = np.flatnonzero(known)
        means[max(reported[-1] + 1 - _WEEK // 2, 0) if reported.size else 0 :] = np.nan
    return means
