"""Monitoring one series: its rows, its episodes and what there is to say about it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from upswing.common.arrays import Floats, Integers
from upswing.kernels import episode_fits
from upswing.kernels import episodes as kernel
from upswing.kernels import verdicts as row
from upswing.monitoring.baselines.fixed import Fixed
from upswing.monitoring.case_study import trailing_mean
from upswing.monitoring.flat_series import Method
from upswing.monitoring.observations import NotMonitored, Observations, doubts, observe
from upswing.monitoring.settings import Settings
from upswing.monitoring.watch import Watch
from upswing.tables.panel import Mark, Series

# By code. Those of the kernel come first, at the kernel's codes.
NOTES = (
    None,
    "no report",
    "catch-up",
    "outlier",
    "no row",
    "empty",
    "suppressed",
    "correction",
    "impossible",
    "excluded",
    "zero",
)
_MARKS = {
    Mark.ABSENT: "no row",
    Mark.EMPTY: "empty",
    Mark.CATCH_UP: "catch-up",
    Mark.SUPPRESSED: "suppressed",
    Mark.CORRECTION: "correction",
}
COLUMNS = ("value", "expected", "statistic", "alarm_value")


@dataclass(frozen=True)
class Outcome:
    columns: Floats  # one row for each of COLUMNS
    notes: NDArray[np.uint8]
    numbers: Integers  # of each step's episode; 0 for none
    onsets: Integers
    episodes: Floats  # with the columns of `kernels.episodes.FIELDS`
    threshold: float
    status: str
    problem: str | None  # why nothing could be judged
    doubts: list[str]


def not_monitored(series: Series, problem: str) -> Outcome:
    columns, nothing = np.full((len(COLUMNS), series.values.size), np.nan), 0 * series.spans
    columns[0] = series.values
    if series.denominators is not None:
        columns[0] /= np.where(series.denominators > 0, series.denominators, np.nan)
    episodes = np.empty((0, len(kernel.FIELDS)))
    notes = _marked(series)
    return Outcome(columns, notes, nothing, nothing, episodes, np.nan, "not monitored", problem, [])


def monitor_series(
    series: Series, settings: Settings, method: Method | Fixed, threshold: float
) -> Outcome:
    """One bad series must not stop the rest, so whatever goes wrong becomes its `problem`."""
    try:
        with np.errstate(all="ignore"):
            data = observe(series, settings)
            return _outcome(series, data, settings, method.watch(data, threshold))
    except NotMonitored as error:
        return not_monitored(series, str(error))
    except (ArithmeticError, ValueError) as error:
        return not_monitored(series, f"Its values could not be computed with: {error}")


def _outcome(series: Series, data: Observations, settings: Settings, watch: Watch) -> Outcome:
    verdicts, found = watch.verdicts, doubts(data, series, settings) + watch.doubts
    judged = ~np.isnan(verdicts[row.STATISTIC])
    cases = trailing_mean(data.values, settings.smooth)
    openings = watch.openings(cases, settings.counted or settings.model == "beta-wave")
    episodes, numbers, onsets = kernel.find_episodes(verdicts, *openings, watch.closing)
    scale = episode_fits.READINGS if settings.model == "gaussian" else episode_fits.LOGARITHMS
    scale = episode_fits.COUNTS if settings.counted else scale
    moving = settings.baseline == "moving"
    episode_fits.measure_episodes(episodes, verdicts, scale, moving, watch.closing.window)
    _into_users_units(episodes, data, settings)

    notes = _marked(series, np.nan_to_num(verdicts[row.NOTE]))
    if settings.counted:
        notes[data.values < 0] = NOTES.index("correction")
    if settings.model in ("lognormal", "beta-wave"):
        notes[(cases if settings.model == "beta-wave" else data.values) == 0] = NOTES.index("zero")
    notes[data.impossible] = NOTES.index("impossible")
    notes[data.excluded] = NOTES.index("excluded")

    problem, steps = None, np.count_nonzero(judged)
    if not steps:
        has = np.count_nonzero(~np.isnan(data.values))
        problem = f"{watch.needs}, and it has {has:,} in all." if has else "It has no values."
        if (
            has > 1
            and settings.model == "gaussian"
            and np.nanmin(data.values) == np.nanmax(data.values)
        ):
            problem = "Its values never vary, so there is no noise to compare a change with."
    elif (
        len(episodes) > 2
        and settings.baseline != "moving"
        and np.count_nonzero(numbers) > steps / 2
    ):
        found.append(
            "It spends over half its time in an episode, so its baseline has probably stopped "
            "describing it. Consider --baseline moving."
        )
    elif len(episodes) >= max(10, steps * max(0.02, 5 * settings.rate)):
        found.append(
            f"It has {len(episodes):,} episodes, far more than chance or separate waves would "
            "give. It may have a cycle that the baseline lacks: consider a longer --every."
        )
    elif steps >= 50 and np.count_nonzero(notes == row.OUTLIER) > 0.08 * steps:
        found.append(
            "Over 8% of its values are outliers, so its reporting is too irregular for early "
            "alarms. Consider adding it up with --every week."
        )
    columns = _columns(series, data, settings, verdicts)
    threshold = watch.closing.threshold
    status = "not monitored" if problem else "quiet"
    if numbers.size and numbers[-1]:
        status = _course(episodes[-1], watch, np.flatnonzero(judged), moving)
    return Outcome(columns, notes, numbers, onsets, episodes, threshold, status, problem, found)


def _course(episode: Floats, watch: Watch, judged: Integers, moving: bool) -> str:
    """An open episode eases once it is out of alarm, or has come half way back from its crest."""
    verdicts, side, crest = watch.verdicts, episode[kernel.SIDE], int(episode[kernel.PEAK])
    if verdicts[row.STATISTIC, judged[-1]] < watch.closing.threshold:
        return "easing"
    since = judged[judged >= crest]
    beyond = side * (verdicts[row.USED, since] - verdicts[row.EXPECTED, since])
    recent = beyond[1:][-watch.closing.patience :]
    if not moving and recent.size == watch.closing.patience and recent.max() < beyond[0] / 2:
        return "easing"
    return "rising" if side > 0 else "falling"


def _columns(series: Series, data: Observations, settings: Settings, verdicts: Floats) -> Floats:
    value, expected, needed = series.values, verdicts[row.EXPECTED], verdicts[row.CRITICAL]
    if settings.counted:
        if settings.smooth == 1 or settings.baseline == "moving":
            needed = np.floor(needed) if settings.direction == "down" else np.ceil(needed)
        needed = np.where(needed < 0, np.nan if settings.direction == "down" else 0.0, needed)
    if series.denominators is not None:
        trials = np.where(series.denominators > 0, series.denominators, np.nan)
        judged_on = (
            trailing_mean(trials, settings.smooth) if settings.baseline == "fixed" else trials
        )
        value, expected, needed = value / trials, expected / judged_on, needed / judged_on
        needed[needed > 1] = np.nan
    if settings.model == "beta-wave" or (settings.baseline == "fixed" and settings.smooth > 1):
        value = verdicts[row.USED] / (verdicts[row.WEIGHT] if settings.model == "proportion" else 1)
    elif settings.smooth > 1:
        value = trailing_mean(np.where(data.excluded, np.nan, value), settings.smooth)
        expected = trailing_mean(expected, settings.smooth)
    needed = np.where(np.isinf(needed), np.nan, needed)
    return np.array([value + 0.0, expected, verdicts[row.STATISTIC], needed + 0.0])  # no -0


def _into_users_units(episodes: Floats, data: Observations, settings: Settings) -> None:
    """The fitted wave in the units of `value`, and the case study's excess in cases."""
    people = data.exposure[episodes[:, kernel.ALARM].astype(np.int64)]
    if settings.model == "counts":
        episodes[:, kernel.FIT_START] *= people
    if settings.model == "beta-wave":
        episodes[:, kernel.EXCESS] *= people


def _marked(series: Series, codes: Floats | None = None) -> NDArray[np.uint8]:
    notes = np.zeros(series.marks.size, np.uint8) if codes is None else codes.astype(np.uint8)
    present = int(np.bitwise_or.reduce(series.marks))
    for mark, note in _MARKS.items():
        if present & mark.value:
            notes[series.marks & mark.value > 0] = NOTES.index(note)
    return notes
