"""Cleaning counts as they arrive: missed reports, catch-ups, corrections and backlogs.

This stage comes before the sums. `docs/method.md` gives the reason for each rule.
"""

import math
from typing import NamedTuple

from upswing.kernels.compiling import inlined
from upswing.kernels.moving import caps
from upswing.kernels.moving.dispersion import (
    LEAST_EXCESS,
    chance_variance,
    excess_variance,
    learn_dispersion,
)
from upswing.kernels.moving.history import (
    AWAITING_CONFIRMATION,
    ORDINARY,
    CountSettings,
    Cycle,
    History,
    Progress,
    share_out,
    total,
    totals,
)
from upswing.kernels.moving.pattern import learn_pattern

_UNLIKELY_NONE = 3.0  # expected cases beyond which none at all suggests a missed report
# Rare, large reports are all capped at first, and would never come to count as catch-ups. So the
# pace of reporting is at least this share of the cases as reported.
_SHARE_OF_UNCAPPED = 0.1
_OUTLIER_CAPS, _OUTLIER_DEVIATIONS = 2.0, 3.0  # an outlier exceeds the sum of these


class Background(NamedTuple):
    """What the steps before a report say about it."""

    level: float  # cases for each unit of weight
    steps: float  # with data shortly before it, each counted by its exposure over the report's
    first: int  # the first step that the report covers
    silence: int  # zeros in a row that may be missed reports
    overdue: bool  # whether it is a 0 where cases were expected by now
    held_over: bool  # whether it is left for the next report to cover


class Report(NamedTuple):
    """A report once cleaned."""

    cases: float  # less the corrections that it repays
    kept: float  # the count that is judged
    expected: float
    level: float  # of the steps before it
    chance: float  # variance over mean, from chance alone
    excess: float  # κ as estimated
    noise: float  # κ as it is used
    cap: float
    outlier: bool
    follows_outlier: bool


@inlined
def skip_missing(progress: Progress, now: int) -> None:
    """A missing step begins no silence."""
    if progress.silent_from == now:
        progress.silent_from += 1


@inlined
def open_steps(
    history: History, cycle: Cycle, progress: Progress, first: int, now: int, exposure: float
) -> None:
    for step in range(first, now + 1):
        history.exposure[step] = exposure
        history.weight[step] = exposure * cycle.pattern[step % cycle.pattern.size]
    progress.steps_seen += now + 1 - first


@inlined
def look_back(
    history: History,
    progress: Progress,
    first: int,
    now: int,
    count: float,
    silence: int,
    settings: CountSettings,
) -> Background:
    """`first` is the first step that the file says this count covers."""
    silent_for = now - progress.silent_from
    may_catch_up = silent_for <= 2 * silence
    known_to = min(progress.silent_from, first) if may_catch_up else first
    begin = known_to - settings.level_span
    cases, weight = totals(history.kept, history.weight, begin, known_to)
    level = cases / weight if weight > 0 else 0.0
    steps = (weight + total(history.weight, known_to, first)) / history.exposure[now]
    if not may_catch_up or (count > 0 and known_to == first):
        return Background(level, steps, first, silence, False, count < 0)

    uncapped = _SHARE_OF_UNCAPPED * total(history.reported, begin, known_to)
    pace = max(level, uncapped / max(weight, history.exposure[now]))
    overdue = count == 0 and silence > 0
    overdue = overdue and pace * total(history.weight, known_to, now + 1) > _UNLIKELY_NONE
    held_over = count < 0 or (overdue and silent_for <= silence)
    missed_cases = pace * total(history.weight, known_to, first)
    if not (overdue or held_over) and (progress.owed < 0 or missed_cases > _UNLIKELY_NONE):
        first = known_to
    return Background(level, steps, first, silence, overdue, held_over)


@inlined
def hold_over(
    history: History, progress: Progress, first: int, now: int, count: float, silence: int
) -> None:
    """Leave a 0 or a correction to the next report. Steps that it cannot cover are missing."""
    progress.owed += count
    if silence == 0 or now - progress.silent_from > 2 * silence:
        for step in range(first, now + 1):
            history.exposure[step] = history.weight[step] = 0


@inlined
def clean_report(
    history: History,
    progress: Progress,
    background: Background,
    now: int,
    count: float,
    settings: CountSettings,
) -> Report:
    """Enter a report in the history, shared among its steps and capped."""
    first, level, exposure = background.first, background.level, history.exposure[now]
    covered = total(history.weight, first, now + 1)
    expected, excess = level * covered, excess_variance(progress, level * exposure)
    chance = chance_variance(level, settings)
    noise = max(excess, LEAST_EXCESS * chance**2)
    count = max(count + progress.owed, min(count, expected))  # a rebound repays a correction
    for step in range(first, now + 1):
        history.first[step], history.last[step] = first, now
    share_out(history, history.reported, first, now, count)

    follows_outlier = progress.confirmation == AWAITING_CONFIRMATION
    if follows_outlier:  # this report shows whether that one stood alone
        caps.revise_caps(history, now, excess, settings)
    predicted = covered * caps.neighbours_level(history, first, now, now, settings.neighbours)
    cap = caps.cap_for(predicted)
    outlier = count > _OUTLIER_CAPS * cap + _OUTLIER_DEVIATIONS * math.sqrt(noise) * expected
    # Within a week there is time to wait for the next report, and backlogs are common.
    if outlier and settings.week > 1 and not follows_outlier:
        progress.confirmation, kept = AWAITING_CONFIRMATION, predicted
    else:
        progress.confirmation, kept = ORDINARY, min(count, cap)
    share_out(history, history.kept, first, now, kept)
    return Report(
        count, kept, expected, level, chance, excess, noise, cap, outlier, follows_outlier
    )


@inlined
def learn_from_report(
    history: History,
    cycle: Cycle,
    progress: Progress,
    background: Background,
    report: Report,
    now: int,
    count: float,
    settings: CountSettings,
) -> None:
    """Called once the report has been judged, so that it never vouches for itself."""
    if count > 0 or background.first < now or background.silence == 0:
        progress.silent_from = now + 1
    progress.owed = 0.0
    if not background.overdue:
        caps.revise_caps(history, now, report.excess, settings)
        learn_pattern(history, cycle, progress, now, report.excess, settings)
        learn_dispersion(history, progress, now, settings)
