"""What a count series' past says about its reporting: caps, a weekday pattern and dispersion.

A report is one step's count, or a catch-up that covers several steps and is shared among them.
`docs/method.md` gives the reasons for each rule.
"""

import math
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.kernels.compiling import allocating, inlined

_CAP_SHARE, _CAP_DEVIATIONS = 0.7, 3.0  # above the neighbours' level, added as variances
_NEVER_CAPPED = _CAP_DEVIATIONS * math.sqrt(0.5)
_ALONE = 2.5  # times its cap and the later reports: such a report counts as an ordinary one
_SMALLEST_OUTBREAK = 10.0  # cases; fewer are never too many for a backlog
_PATTERN_MEMORY, _PATTERN_PRIOR, _LIGHTEST_DAY = 0.85, 2.0, 0.05
_TYPICAL_NOISE = 0.05  # squared relative noise; beyond 1 / this, more cases tell little more
_LARGEST_SQUARE = 9.0  # a residual counts for at most three standard deviations


class Counting(NamedTuple):
    warm_up: int  # steps with data before the first verdict
    cycle: int  # steps in the pattern of reporting: 7 for days, or 1
    neighbours: int  # steps on each side that a report is compared with
    longest_silence: int  # zeros in a row that go unjudged; a catch-up may cover twice as many
    longest_backlog: float  # in steps' worth of cases
    memory: float  # steps over which the dispersion is learnt
    drift: float  # squared relative noise that is always allowed for
    waits: bool  # whether an outlier counts only once the next report is high too
    binomial: bool = False


class History(NamedTuple):
    size: Floats  # the exposure; 0 where missing
    weight: Floats  # size × the cycle's pattern
    reported: Floats
    kept: Floats  # as reported, but capped
    first: Integers  # the first and last step of the report that covers this one
    last: Integers
    pattern: Floats  # by phase of the cycle: its weight, and the two tallies behind that
    seen: Floats
    usual: Floats
    odd: Floats  # whether its latest step was far too high
    dispersion: Floats  # tallies of excess variance, of the mean, and of reports


@allocating
def new_history(steps: int, cycle: int) -> History:
    by_step, by_phase = np.zeros((4, steps)), np.zeros((3, cycle))
    return History(
        by_step[0],
        by_step[1],
        by_step[2],
        by_step[3],
        np.arange(steps),
        np.arange(steps),
        np.ones(cycle),
        by_phase[0],
        by_phase[1],
        by_phase[2],
        np.zeros(3),
    )


@inlined
def total(values: Floats, begin: int, end: int) -> float:
    """Two chains of additions overlap, and unsigned indices spare the check for negative ones."""
    even, odd, at = 0.0, 0.0, max(begin, 0)
    while at + 1 < end:
        even, odd, at = even + values[np.uint64(at)], odd + values[np.uint64(at + 1)], at + 2
    return float(even + odd + values[np.uint64(at)] if at < end else even + odd)


@inlined
def share(past: History, into: Floats, first: int, last: int, count: float) -> None:
    rate = count / total(past.weight, first, last + 1)
    for at in range(first, last + 1):
        into[at] = rate * past.weight[at]


@inlined
def neighbours_level(past: History, first: int, last: int, now: int, reach: int) -> float:
    """Cases for each unit of weight around a report, up to `now`. NaN without neighbours."""
    begin, end = first - reach, min(last + reach, now) + 1
    around = total(past.weight, begin, first) + total(past.weight, last + 1, end)
    return (total(past.kept, begin, first) + total(past.reported, last + 1, end)) / around


@inlined
def cap_for(predicted: float) -> float:
    if math.isnan(predicted):
        return np.inf
    return predicted + math.sqrt(
        (_CAP_SHARE * predicted) ** 2 + _CAP_DEVIATIONS**2 * (predicted + 0.5)
    )


@inlined
def largest_backlog(cap: float, each_step: float, excess: float, settings: Counting) -> float:
    """A backlog holds cases that went unreported, so it cannot be many times all recent ones."""
    return cap + settings.longest_backlog * each_step * (1 + 5 * excess) + _SMALLEST_OUTBREAK


@inlined
def cap_again(past: History, now: int, settings: Counting) -> None:
    """Later neighbours show whether a high report stood alone or began a rise."""
    margin = _ALONE * (1 + excess_variance(past)) if settings.waits else np.inf
    first = past.first[max(past.first[now] - settings.neighbours, 0)]
    while first < past.first[now]:
        last = past.last[first]
        uncapped = first == last and past.kept[last] == past.reported[last] <= _NEVER_CAPPED
        if past.size[last] > 0 and not uncapped:
            level = neighbours_level(past, first, last, now, settings.neighbours)
            weight, count = (
                total(past.weight, first, last + 1),
                total(past.reported, first, last + 1),
            )
            end = min(last + settings.neighbours, now) + 1
            later = total(past.reported, last + 1, end) / total(past.weight, last + 1, end)
            cap = cap_for(level * weight)
            alone = count > margin * max(cap, later * weight)
            share(past, past.kept, first, last, level * weight if alone else min(count, cap))
        first = last + 1


@inlined
def learn_pattern(past: History, at: int, oldest: int, now: int) -> None:
    """Compare a step with the cycle centred on it, and weigh the steps from `oldest` anew."""
    cycle = past.pattern.size
    begin, phase = at - cycle // 2, at % cycle
    if begin < 0 or past.size[at] == 0:
        return
    usual = total(past.kept, begin, begin + cycle) / total(past.size, begin, begin + cycle)
    first, end = past.first[at], past.last[at] + 1
    seen = total(past.reported, first, end) / total(past.size, first, end)
    usual, seen = usual * past.size[at], seen * past.size[at]
    trust = 1 / (1 + _TYPICAL_NOISE * usual)
    again, past.odd[phase] = (
        past.odd[phase],
        seen > _ALONE * (1 + excess_variance(past)) * cap_for(usual),
    )
    if past.odd[phase] and not again:
        return
    past.seen[phase] = _PATTERN_MEMORY * past.seen[phase] + trust * min(seen, cycle * usual + 3)
    past.usual[phase] = _PATTERN_MEMORY * past.usual[phase] + trust * usual
    ratio = (past.seen[phase] + _PATTERN_PRIOR) / (past.usual[phase] + _PATTERN_PRIOR)
    past.pattern[phase] = max(ratio, _LIGHTEST_DAY)
    for step in range(now - (now - phase) % cycle, max(oldest, 0) - 1, -cycle):
        past.weight[step] = past.size[step] * past.pattern[phase]


@inlined
def learn_dispersion(past: History, first: int, reach: int, settings: Counting) -> None:
    """Tally a report's squared residual from its two sides, beyond what chance alone gives."""
    end, tally = past.last[first] + 1, past.dispersion
    own, around = total(past.weight, first, end), total(past.weight, first - reach, end + reach)
    level = total(past.kept, first - reach, end + reach) / around
    if first < reach or own <= 0 or around <= own * 1.01 or level <= 0:
        return
    squared = (total(past.kept, first, end) - level * own) ** 2 / (level * own * (1 - own / around))
    mean, chance = level * past.size[end - 1], chance_variance(level, settings)
    if tally[2] >= 5:
        squared = min(squared, _LARGEST_SQUARE * (chance + excess_variance(past) * mean))
    trust, fading = 1 / (1 + _TYPICAL_NOISE * mean), (1 - 1 / settings.memory) ** (end - first)
    tally[0] = fading * tally[0] + trust * (squared - chance)
    tally[1] = fading * tally[1] + trust * mean
    tally[2] = fading * tally[2] + 1


@inlined
def excess_variance(past: History) -> float:
    """κ in variance = mean + κ mean², raised while it rests on few reports."""
    tally = past.dispersion
    return float(max(tally[0], 0.0) / (tally[1] + 1e-9) * (1 + 4 / (tally[2] + 1)))


@inlined
def chance_variance(level: float, settings: Counting) -> float:
    """Variance over mean, from chance alone."""
    return max(1 - level, 0.05) if settings.binomial else 1.0


@inlined
def allowance(excess: float, level: float, size: float, settings: Counting) -> float:
    """Added to κ: for drift (in a proportion, of the odds), or if more for the counts' skew."""
    skew = (0.15 + 0.35 * min(excess, 1.0)) * min(excess + 1 / (level * size + 1e-9), 2.5 * excess)
    return max(settings.drift * chance_variance(level, settings) ** 2, skew)
