"""Signs that the latest steps are incomplete, in a run that takes them for complete."""

from dataclasses import replace

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.wording import quoted
from upswing.monitoring.one_series.advisories import Advisory
from upswing.monitoring.one_series.result import NOT_MONITORED, SeriesResult
from upswing.monitoring.settings import Settings
from upswing.tables.panel import Arrivals, Panel, Series

# The last steps fall away if, against their trend, they drop to less than this share, by this many
# standard deviations of the same measure over the steps before.
_FALLEN_TO, _DEVIATIONS, _STEPS_COMPARED = 0.75, 3.5, 56
_FEWEST_COMPARED = 6
_LARGEST_NORMAL_DEVIATION = 0.6745  # of the nearer half of a normal law's values
# A history shows late reports if its last steps were first seen with less than this share of
# their cases, in a few versions and by a few cases.
_FIRST_SEEN_SHARE, _FEWEST_REVISED, _FEWEST_LATE_CASES = 0.9, 2, 10


def with_hints(
    panel: Panel, settings: Settings, results: list[SeriesResult]
) -> tuple[list[SeriesResult], str | None]:
    """The results with their doubts, and a sentence on the table as a whole if one is due."""
    if settings.model != "counts" or settings.allows_for_late_reports:
        return results, None
    hint, unit = _hint_on_table(panel, settings), settings.unit
    advice = f"If reports come late, give --incomplete with the number of {unit}s, or --reported."

    def with_doubt(result: SeriesResult, series: Series) -> SeriesResult:
        if settings.of(series.name).model != "counts" or Advisory.STOPPED in result.advisories:
            return result
        if result.status in ("easing", "falling") and hint:
            doubt = f"It may only seem to be {result.status}, as its last {unit}s look incomplete."
        elif result.status != NOT_MONITORED and not hint and _falls_away(series.values, settings):
            doubt = f"Its last {unit}s fall away, and may be incomplete. {advice}"
        else:
            return result
        return replace(result, doubts=[*result.doubts, doubt])

    pairs = zip(results, panel.series, strict=True)
    return [with_doubt(result, series) for result, series in pairs], hint


def _hint_on_table(panel: Panel, settings: Settings) -> str | None:
    unit = settings.unit
    harm = "which can hide a rise or pass for a fall"
    if column := panel.later_date_column:
        return (
            f"The last {unit}s may be incomplete, {harm}: the column {quoted(column)} has later "
            f"dates. If it says when each case was reported, give --reported {quoted(column)}."
        )
    revised = [(one.arrivals, one.values) for one in panel.series if one.arrivals is not None]
    first_seen, now, versions = np.reshape([_first_seen(*one) for one in revised], (-1, 3)).T
    late_cases = now.sum() - first_seen.sum()
    if versions.max(initial=0) >= _FEWEST_REVISED and late_cases >= max(
        (1 - _FIRST_SEEN_SHARE) * now.sum(), _FEWEST_LATE_CASES
    ):
        return (
            f"The last {unit}s look incomplete, {harm}: in earlier runs the last {unit} had at "
            f"most {first_seen.sum() / now.sum():.0%} of its cases. Give --incomplete learn."
        )
    if len(panel.series) > 1 and _falls_away(_total(panel), settings):
        return (
            f"The last {unit}s fall away across the series and may be incomplete, {harm}. If "
            f"reports come late, give --incomplete with the number of {unit}s, or --reported."
        )
    return None


def _first_seen(arrivals: Arrivals, counts: Floats) -> tuple[float, float, int]:
    """Of the steps that were once the last: their cases then and now, and how many have grown."""
    lag, ages = arrivals.present + 1 - counts.size, arrivals.versions - arrivals.steps
    was_last = np.unique(arrivals.versions[arrivals.versions < arrivals.present]) - lag
    was_last = was_last[was_last >= 0]
    early = ages <= lag
    then = np.bincount(arrivals.steps[early], arrivals.counts[early], counts.size)[was_last]
    now = np.nan_to_num(counts[was_last])
    return float(then.sum()), float(now.sum()), int((now > then).sum())


def _total(panel: Panel) -> Floats:
    """Over the last steps, of the series that reach the end of the table and have no gap there."""
    last = max(series.dates[-1] for series in panel.series)
    current = [series.values for series in panel.series if series.dates[-1] == last]
    steps = min(int(np.median([values.size for values in current])), 2 * _STEPS_COMPARED)
    tails = np.array([values[-steps:] for values in current if values.size >= steps])
    return np.asarray(tails[~np.isnan(tails).any(axis=1)].sum(axis=0))


def _falls_away(counts: Floats, settings: Settings) -> bool:
    """Days are taken two at a time, against the same weekdays a week before. A longer step is held
    against the one before it, and against the one before that in case both are incomplete."""
    if settings.spacing.days is None or settings.spacing.days < 1:
        return False
    if settings.cadence == "day":
        return _bends_down(counts, lag=7, together=2)
    return _bends_down(counts, lag=1, together=1) or _bends_down(counts, lag=2, together=1)


def _bends_down(counts: Floats, lag: int, together: int) -> bool:
    counts = np.maximum(counts[-_STEPS_COMPARED - 2 * lag - together :], 0)
    if counts.size < 2 * lag + together + _FEWEST_COMPARED:
        return False
    sums = np.convolve(counts, np.ones(together), "valid") + 1
    growth = np.log(sums[lag:] / sums[:-lag])
    if not growth[-1] < np.log(_FALLEN_TO):
        return False
    bends = growth[lag:] - growth[:-lag]
    earlier = np.abs(bends[:-together][~np.isnan(bends[:-together])])
    if earlier.size < _FEWEST_COMPARED:
        return False
    by_chance = np.sqrt(4 / sums[-1 - lag])
    deviation = max(float(np.median(earlier)) / _LARGEST_NORMAL_DEVIATION, by_chance)
    return bool(bends[-1] < min(np.log(_FALLEN_TO), -_DEVIATIONS * deviation))
