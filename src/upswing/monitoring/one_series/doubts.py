"""Sentences on why a series could not be judged, or why its results may mislead."""

import numpy as np

from upswing.detectors.baselines.baseline import Baseline
from upswing.detectors.baselines.results import BaselineTrace
from upswing.kernels.assessment import Note
from upswing.monitoring.settings import shown
from upswing.tables.panel import Mark, Series

# Shares of a series' steps.
_MANY_FRACTIONS, _MANY_ODD_VALUES, _MANY_OUTLIERS = 0.01, 0.1, 0.08
_ENOUGH_TO_COUNT_OUTLIERS = 50  # judged steps
# Episodes are too many from this number on, if they also begin at this rate for each step and so
# many times as often as chance allows.
_MANY_EPISODES, _HIGH_EPISODE_RATE, _TIMES_CHANCE = 10, 0.02, 5

_WHY_IMPOSSIBLE = {
    "proportion": "is above its denominator",
    "lognormal": "is negative",
    "beta-wave": "is not below the population",
    "counts": "has no population, or is far too large",
}
_LONGER_STEP = {"second": "day", "day": "week"}


def problem(detector: Baseline, trace: BaselineTrace) -> str | None:
    """Why no step was judged, if none was."""
    if np.count_nonzero(np.isnan(trace.statistic)) < trace.statistic.size:
        return None
    values = trace.workings.observations.values
    values = values[~np.isnan(values)]
    if not values.size:
        impossible = trace.workings.observations.impossible.any()
        return "It has no values that the model can take." if impossible else "It has no values."
    if values.size > 1 and detector.model == "gaussian" and not np.ptp(values):
        return "Its values never vary, so there is no noise to compare a change with."
    return detector.why_unjudged(values.size)


def about_values(detector: Baseline, trace: BaselineTrace, series: Series) -> list[str]:
    """Ways in which the values plainly do not suit the model."""
    values, impossible = trace.workings.observations.values, trace.workings.observations.impossible
    found, present = [], np.count_nonzero(~np.isnan(values))
    if count := np.count_nonzero(impossible):
        first = int(impossible.argmax())
        found.append(
            f"{count:,} of its values are treated as missing: the first, {series.values[first]:g} "
            f"on {shown(series.dates[first])}, "
            f"{_WHY_IMPOSSIBLE.get(detector.model, 'is far too large')}."
        )
        if detector.model == "proportion" and count > _MANY_ODD_VALUES * (present + count):
            found.append(
                "If one unit of the denominator can have several events, give that column as "
                "--population in place of --denominator."
            )
    if detector.counted and np.count_nonzero(values > np.floor(values)) > _MANY_FRACTIONS * present:
        found.append(
            "Its values are not whole numbers, but the model takes them for counts. "
            "Give the counts behind them, or use --model lognormal."
        )
    if detector.counted and np.count_nonzero(values < 0) > _MANY_ODD_VALUES * present:
        found.append(
            "Its total is corrected downward on over a tenth of its steps, so its rises may be "
            "bookkeeping too."
            if (series.marks & Mark.CORRECTION.value).any()
            else "Over a tenth of its counts are negative. For readings use --model gaussian."
        )
    if detector.model == "lognormal" and np.count_nonzero(values == 0) > _MANY_ODD_VALUES * present:
        found.append(
            "Over a tenth of its values are 0, each taken as half the lowest one before it. "
            "Alarms from so low a level are doubtful."
        )
    return found


def about_alarms(detector: Baseline, trace: BaselineTrace, false_alarm_rate: float) -> list[str]:
    """Signs in the results that the baseline does not describe the series."""
    judged, episodes = np.count_nonzero(~np.isnan(trace.statistic)), len(trace.workings.episodes)
    if episodes > 2 and not detector.follows_level and np.count_nonzero(trace.episode) > judged / 2:
        return [
            "It spends over half its time in an episode, so its baseline has probably stopped "
            "describing it. Consider --baseline moving."
        ]
    high_rate = max(_HIGH_EPISODE_RATE, _TIMES_CHANCE * false_alarm_rate)
    if episodes >= max(_MANY_EPISODES, judged * high_rate):
        advice = _longer_step(detector) or "Consider --baseline seasonal."
        return [
            f"It has {episodes:,} episodes, far more than chance or separate waves would give. "
            f"It may have a cycle that the baseline lacks. {advice}"
        ]
    outliers = np.count_nonzero(trace.note_codes == Note.OUTLIER.value)
    if judged >= _ENOUGH_TO_COUNT_OUTLIERS and outliers > _MANY_OUTLIERS * judged:
        advice = _longer_step(detector) or "If they come with the season, use --baseline seasonal."
        return [
            f"Over {_MANY_OUTLIERS:.0%} of its values are outliers, so its reporting is too "
            f"irregular for early alarms. {advice}"
        ]
    return []


def _longer_step(detector: Baseline) -> str | None:
    spacing = detector.spacing
    if spacing.unit == "step":
        return "Consider a smoother series, with --smooth."
    if spacing.unit == "month" or (spacing.days or 0) > 1:
        return None
    every = f"--every {_LONGER_STEP[spacing.unit]}"
    if detector.counted:
        return f"Consider adding it up with {every}."
    return f"Consider averaging it with {every} --combine mean."
