"""Cleaning counts as they arrive: missed reports, catch-ups, corrections and backlogs.

This stage comes before the sums. `docs/method.md` gives the reason for each rule.
"""

import math
from typing import NamedTuple

from upswing.kernels.compiling import inlined
from upswing.kernels.moving import caps
from upswing.kernels.moving.dispersion import allowance, excess_variance, learn_dispersion
from upswing.kernels.moving.history import (
    AWAITING_CONFIRMATION,
    ORDINARY,
    CountSettings,
    Cycle,
    History,
    Progress,
    share_out,
    total,
)
from upswing.kernels.moving.pattern import learn_pattern

UNLIKELY_NONE = 3.0  # expected cases beyond which none at all suggests a missed report
# Rare, large reports are all capped at first, and would never come to count as catch-ups. So the
# pace of reporting is at least this share of the cases as reported.
_SHARE_OF_UNCAPPED = 0.1
_OUTLIER_CAPS, _OUTLIER_DEVIATIONS = 1.5, 3.0  # an outlier exceeds the sum of these


class Background(NamedTuple):
    """What the steps before a report say about it."""

    level: float  # cases for each unit of weight
    weight: float  # of the steps that the level rests on
    first: int  # the first step that the report covers
    overdue: bool  # whether it is a 0 where cases were expected by now
    held_over: bool  # whether it is left for the next report to cover


class Report(NamedTuple):
    """A report once cleaned."""

    kept: float  # the count that is judged
    expected: float
    noise: float  # κ with its allowance
    cap: float
    largest_backlog: float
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
    settings: CountSettings,
) -> Background:
    """`first` is the first step that the file says this count covers."""
    silence = now - progress.silent_from
    may_catch_up = silence <= 2 * settings.longest_silence
    known_to = min(progress.silent_from, first) if may_catch_up else first
    begin = known_to - settings.reach
    weight = total(history.weight, begin, known_to)
    level = total(history.kept, begin, known_to) / weight if weight > 0 else progress.long_run_level
    uncapped = _SHARE_OF_UNCAPPED * total(history.reported, begin, known_to)
    pace = max(level, uncapped / max(weight, history.exposure[now]))

    may_be_late = may_catch_up and settings.longest_silence > 0
    overdue = count == 0 and may_be_late
    overdue = overdue and pace * total(history.weight, known_to, now + 1) > UNLIKELY_NONE
    held_over = count < 0 or (overdue and silence <= settings.longest_silence)
    if may_catch_up and not (overdue or held_over):
        missed_cases = pace * total(history.weight, known_to, first)
        if progress.owed < 0 or missed_cases > UNLIKELY_NONE:
            first = known_to
    return Background(level, weight, first, overdue, held_over)


@inlined
def hold_over(
    history: History,
    progress: Progress,
    first: int,
    now: int,
    count: float,
    settings: CountSettings,
) -> None:
    """Leave a 0 or a correction to the next report. Steps that it cannot cover are missing."""
    progress.owed += count
    if settings.longest_silence == 0 or now - progress.silent_from > 2 * settings.longest_silence:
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
    covered, excess = total(history.weight, first, now + 1), excess_variance(progress)
    expected = level * covered
    noise = excess + allowance(excess, level, exposure, settings)
    count = max(count + progress.owed, min(count, expected))  # a rebound repays a correction
    for step in range(first, now + 1):
        history.first[step], history.last[step] = first, now
    share_out(history, history.reported, first, now, count)

    follows_outlier = progress.confirmation == AWAITING_CONFIRMATION
    if follows_outlier:  # this report shows whether that one stood alone
        caps.revise_caps(history, progress, now, settings)
    predicted = covered * caps.neighbours_level(history, first, now, now, settings.neighbours)
    cap = caps.cap_for(predicted)
    usual = max(level, progress.long_run_level) * exposure
    largest_backlog = caps.largest_backlog(cap, usual, excess, settings)
    far_above = count > _OUTLIER_CAPS * cap + _OUTLIER_DEVIATIONS * math.sqrt(noise) * expected
    outlier = far_above and count <= largest_backlog

    if outlier and settings.waits and not follows_outlier:
        progress.confirmation, kept = AWAITING_CONFIRMATION, predicted
    else:
        progress.confirmation = ORDINARY
        kept = count if count > largest_backlog else min(count, cap)
    share_out(history, history.kept, first, now, kept)
    return Report(kept, expected, noise, cap, largest_backlog, outlier, follows_outlier)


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
    if count > 0 or background.first < now or settings.longest_silence == 0:
        progress.silent_from = now + 1
    progress.owed = 0.0
    level = report.kept / total(history.weight, background.first, now + 1)
    memory = min(progress.steps_seen, settings.memory)
    progress.long_run_level += (level - progress.long_run_level) / memory
    if not background.overdue:
        caps.revise_caps(history, progress, now, settings)
        learn_pattern(history, cycle, progress, now, settings)
        learn_dispersion(history, progress, now, settings)
