"""Counts against a baseline that is learnt as they arrive.

Each report is judged with what was known before it, and only then learnt from.
"""

import math

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.kernels import reports
from upswing.kernels.compiling import compiled, inlined
from upswing.kernels.reports import Counting, History, total
from upswing.kernels.unknown_level import (
    DATA,
    NEWEST,
    WEIGHTS,
    Lagged,
    cells_at,
    level_free_sums,
    new_buffers,
)
from upswing.kernels.verdicts import (
    CATCH_UP,
    CRITICAL,
    EXPECTED,
    NO_REPORT,
    NOTE,
    OUTLIER,
    USED,
    WEIGHT,
    Goal,
    distance_to_alarm,
    judge,
    no_verdicts,
)

_UNLIKELY_NONE = 3.0  # expected cases beyond which none at all suggests a missed report


@inlined
def _fill(window: Floats, past: History, first: int, now: int, chance: float, noise: float) -> None:
    """Each step's count and weight over its dispersion, chance + noise × size."""
    share, size, trust = 1 / total(past.weight, first, now + 1), 0.0, 0.0
    for lag in range(min(window.shape[1], now + 1)):
        at = np.uint64(now - lag)
        if past.size[at] != size and past.size[at] > 0:
            size = past.size[at]
            trust = 1 / (chance + noise * size)
        window[DATA, lag] = trust * past.kept[at]
        window[WEIGHTS, lag] = trust * past.weight[at]
        window[NEWEST, lag] = window[WEIGHTS, lag] * share if now - lag >= first else 0.0
    for lag in range(now + 1, window.shape[1]):
        window[DATA, lag] = window[WEIGHTS, lag] = window[NEWEST, lag] = 0.0


@inlined
def _learn(
    past: History, now: int, span: int, done: tuple[int, int], settings: Counting
) -> tuple[int, int]:
    """`done` is how far the pattern and the dispersion have got; both wait for later steps."""
    patterned, dispersed = done
    reports.cap_again(past, now, settings)
    while settings.cycle > 1 and patterned <= now - settings.cycle // 2:
        reports.learn_pattern(past, patterned, now - span - 2 * settings.longest_silence, now)
        patterned += 1
    while dispersed < now:
        last = past.last[dispersed]
        reach = max(settings.neighbours // 2, last + 1 - dispersed)
        if last + reach > now:
            break
        reports.learn_dispersion(past, dispersed, reach, settings)
        dispersed = last + 1
    return patterned, dispersed


@compiled
def judge_counts(
    values: Floats, spans: Integers, exposure: Floats, table: Lagged, settings: Counting, goal: Goal
) -> Floats:
    """Verdicts for each step. `spans` says how many steps each value covers."""
    points, (window, work) = table.log_weights.size, new_buffers(table)
    span = window.shape[1]
    verdicts, past = no_verdicts(values.size), reports.new_history(values.size, settings.cycle)
    zeros_from, seen, learnt, doubted = 0, 0, (0, 0), False
    owed = long_run = 0.0
    for now in range(values.size):
        value, size = values[now], exposure[now]
        if math.isnan(value) or not size > 0:
            zeros_from += zeros_from == now
            continue
        first = max(now + 1 - spans[now], 0)
        for at in range(first, now + 1):
            past.size[at], past.weight[at] = size, size * past.pattern[at % settings.cycle]
        seen += now + 1 - first

        waiting = now - zeros_from <= 2 * settings.longest_silence
        known = min(zeros_from, first) if waiting else first
        behind = total(past.weight, known - span, known)
        level = total(past.kept, known - span, known) / behind if behind > 0 else long_run
        # Rare, large reports are all capped at first, and would never come to count as catch-ups.
        pace = max(level, 0.1 * total(past.reported, known - span, known) / max(behind, size))
        overdue = value == 0 and waiting and settings.longest_silence > 0
        overdue &= pace * total(past.weight, known, now + 1) > _UNLIKELY_NONE
        if value < 0 or (overdue and now - zeros_from <= settings.longest_silence):
            owed += value
            verdicts[NOTE, now], verdicts[EXPECTED, now] = NO_REPORT, level * past.weight[now]
            if not waiting or settings.longest_silence == 0:
                past.size[first : now + 1] = past.weight[first : now + 1] = 0
            continue
        if (
            waiting
            and not overdue
            and (owed < 0 or pace * total(past.weight, known, first) > _UNLIKELY_NONE)
        ):
            first = known

        covered, excess = total(past.weight, first, now + 1), reports.excess_variance(past)
        expected, noise = (
            level * covered,
            excess + reports.allowance(excess, level, size, settings),
        )
        count = max(value + owed, min(value, expected))  # a rebound first repays a correction
        past.first[first : now + 1], past.last[first : now + 1] = first, now
        reports.share(past, past.reported, first, now, count)
        if doubted:
            reports.cap_again(past, now, settings)
        predicted = covered * reports.neighbours_level(past, first, now, now, settings.neighbours)
        cap = reports.cap_for(predicted)
        backlog = reports.largest_backlog(cap, max(level, long_run) * size, excess, settings)
        outlier = 1.5 * cap + 3 * math.sqrt(noise) * expected < count <= backlog
        confirms, doubted = doubted, outlier and settings.waits and not doubted
        kept = predicted if doubted else count if count > backlog else min(count, cap)
        reports.share(past, past.kept, first, now, kept)
        verdicts[NOTE, now] = CATCH_UP if first < now else 0

        if seen > settings.warm_up and behind >= table.baseline * size / 8:
            _fill(window, past, first, now, reports.chance_variance(level, settings), noise * level)
            level_free_sums(table, window, True, work)
            cells = cells_at(table, now)
            judge(work[0], cells, points, goal, now, verdicts)
            verdicts[EXPECTED, now] = expected
            if outlier:
                verdicts[NOTE, now] = OUTLIER
            if not (math.isnan(goal.threshold) or confirms):
                needed = kept + distance_to_alarm(work[0], work[1], cells, goal)
                needed = max(needed, backlog) if needed > cap else needed
                if goal.side > 0 and settings.longest_silence > 0 and expected > _UNLIKELY_NONE:
                    needed = max(needed, 1.0)  # a 0 would go unjudged
                verdicts[CRITICAL, now] = needed - owed * (needed > expected)

        if value > 0 or first < now or settings.longest_silence == 0:
            zeros_from = now + 1
        owed = 0.0
        long_run += (kept / covered - long_run) / min(seen, settings.memory)
        if not overdue:
            learnt = _learn(past, now, span, learnt, settings)

    for now in range(values.size):
        if past.last[now] == now and past.size[now] > 0 and verdicts[NOTE, now] != NO_REPORT:
            count = total(past.reported, past.first[now], now + 1)
            kept = total(past.kept, past.first[now], now + 1)
            verdicts[USED, now] = count if count <= 2 * kept else kept
            verdicts[WEIGHT, now] = total(past.weight, past.first[now], now + 1)
    return verdicts
