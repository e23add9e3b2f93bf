"""Counts against a moving baseline: each report is cleaned, then judged, and then learnt from."""

import math

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.kernels.assessment import Assessment, Goal, Note, distance_to_alarm, record_statistic
from upswing.kernels.compiling import compiled, inlined
from upswing.kernels.moving import cleaning
from upswing.kernels.moving.cleaning import Background, Report
from upswing.kernels.moving.dispersion import chance_variance
from upswing.kernels.moving.history import CountSettings, Cycle, History, Progress, total
from upswing.kernels.moving.level_free import (
    DATA,
    NEWEST,
    SLOPES,
    SUMS,
    WEIGHTS,
    LagTable,
    cells_at,
    level_free_sums,
    new_buffers,
)

LEAST_BASELINE = 1 / 8  # the share of a baseline that must have data for a step to be judged
_MILD_CAP = 2.0  # a report of up to so many times its cap is fitted as it came


@compiled
def assess_counts(
    counts: Floats,
    spans: Integers,
    exposure: Floats,
    incomplete: Booleans,
    start: int,
    history: History,
    cycle: Cycle,
    progress: Progress,
    table: LagTable,
    settings: CountSettings,
    without_silences: CountSettings,
    goal: Goal,
    assessment: Assessment,
) -> None:
    """Fill in `assessment` for these counts, the first of which is step `start` of the history."""
    points, (window, work) = table.log_weights.size, new_buffers(table)
    for step in range(counts.size):
        now, count = start + step, counts[step]
        if math.isnan(count) or not exposure[step] > 0:
            cleaning.skip_missing(progress, now)
            continue
        first = max(now + 1 - spans[step], 0)
        cleaning.open_steps(history, cycle, progress, first, now, exposure[step])
        # A 0 on an incomplete step is no missed report, and no later step catches up for it. Caps
        # and the wait after an outlier do apply: a brisk day of reporting looks like a backlog.
        rules = without_silences if incomplete[step] else settings
        background = cleaning.look_back(history, progress, first, now, count, rules)
        if background.held_over:
            assessment.note[step] = Note.NO_REPORT
            assessment.expected[step] = background.level * history.weight[now]
            cleaning.hold_over(history, progress, first, now, count, rules)
            continue
        report = cleaning.clean_report(history, progress, background, now, count, settings)
        if background.first < now:
            assessment.note[step] = Note.CATCH_UP

        has_baseline = background.weight >= table.baseline * exposure[step] * LEAST_BASELINE
        if progress.steps_seen > settings.warm_up and has_baseline:
            chance = chance_variance(background.level, settings)
            _fill(window, history, background, now, chance, report.noise)
            level_free_sums(table, window, True, work)
            cells = cells_at(table, now)
            record_statistic(work[SUMS], cells, points, goal, assessment, step)
            assessment.expected[step] = report.expected
            if report.outlier:
                assessment.note[step] = Note.OUTLIER
            # After an outlier, this count would move that one's cap too, and the sums with it.
            if math.isfinite(goal.threshold) and not report.follows_outlier:
                distance = distance_to_alarm(work[SUMS], work[SLOPES], cells, goal)
                assessment.alarm_value[step] = _before_cleaning(
                    report.kept + distance, report, progress.owed, goal, rules
                )
        cleaning.learn_from_report(history, cycle, progress, background, report, now, count, rules)


@inlined
def _fill(
    window: Floats, history: History, background: Background, now: int, chance: float, noise: float
) -> None:
    """Each step's count and weight over its dispersion, chance + κ × its mean."""
    first, level = background.first, background.level
    share, exposure, variance, trust = 1 / total(history.weight, first, now + 1), 0.0, 0.0, 0.0
    for lag in range(min(window.shape[1], now + 1)):
        at = np.uint64(now - lag)
        is_alike = history.exposure[at] == exposure and history.exposure_variance[at] == variance
        if history.exposure[at] > 0 and not is_alike:
            exposure, variance = history.exposure[at], history.exposure_variance[at]
            trust = 1 / (chance + (noise + variance) * level * exposure)
        window[DATA, lag] = trust * history.kept[at]
        window[WEIGHTS, lag] = trust * history.weight[at]
        window[NEWEST, lag] = window[WEIGHTS, lag] * share if now - lag >= first else 0.0
    for lag in range(now + 1, window.shape[1]):
        window[DATA, lag] = window[WEIGHTS, lag] = window[NEWEST, lag] = 0.0


@inlined
def _before_cleaning(
    needed: float, report: Report, owed: float, goal: Goal, settings: CountSettings
) -> float:
    """The count that has to be reported for `needed` to be left after cleaning."""
    if needed > report.cap:
        needed = max(needed, report.largest_backlog)
    zero_is_held_over = settings.longest_silence > 0 and report.expected > cleaning.UNLIKELY_NONE
    if goal.side > 0 and zero_is_held_over:
        needed = max(needed, 1.0)
    return needed - owed if needed > report.expected else needed


@compiled
def clean_in_hindsight(history: History, start: int, assessment: Assessment) -> None:
    """Each report with the cap and the weight that its later neighbours have left it."""
    for step in range(assessment.note.size):
        now = start + step
        ends_a_report = history.last[now] == now and history.exposure[now] > 0
        if ends_a_report and assessment.note[step] != Note.NO_REPORT:
            count = total(history.reported, history.first[now], now + 1)
            kept = total(history.kept, history.first[now], now + 1)
            assessment.cleaned[step] = count if count <= _MILD_CAP * kept else kept
            assessment.weight[step] = total(history.weight, history.first[now], now + 1)
