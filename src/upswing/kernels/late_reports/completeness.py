"""The share of a step's cases that is reported by each age, and the error of that share.

A version is the data as known at one step. `known[step, age]` is that step's count in version
`step + age`, and the last column is taken as final. Whatever is estimated for a step rests on
earlier steps alone.
"""

from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Booleans, Floats
from upswing.kernels.compiling import compiled, inlined

_LARGE_COUNT = 200.0  # cases; beyond it a step tells little more, since reporting varies by itself
# The cases' worth of weight that each estimate gives to the broader one behind it.
_CASES_FOR_OLDER_AGE, _CASES_FOR_LONG_RUN, _CASES_FOR_ALL_WEEKDAYS = 2.0, 30.0, 10.0
_ENOUGH_CASES = 300.0  # for the long run. A sparse series looks further back to find them.
_CASES_FOR_NO_DRIFT = 500.0
_SLOW_FADING, _RECENT_FADING = 0.84, 0.25  # for each cycle: half-lives of four, and of half a one
_MOST_DRIFT = 2.0  # of one weekday, as a multiple of that of all
_LEAST_KNOWN = 0.05  # a step that is less complete than this is no yardstick for earlier versions
_FEWEST_TO_ERR = 3  # versions behind an estimate whose error is worth learning from

# A share F varies between versions by unevenness × (F + _NEAR_NONE) × (|1 − F| + _NEAR_ALL). The
# two offsets leave room for a surprise where next to nothing, or everything, is usually in.
_NEAR_NONE, _NEAR_ALL = 0.05, 0.02
_ASSUMED_UNEVENNESS = 0.1  # times the share still to come, until versions show otherwise
_HIGHEST_UNEVENNESS = 1.0  # of one version: all or nothing. So a faulty one is soon forgotten.
_CASES_TO_SHOW_ERROR = 20.0  # in fewer, chance hides it


class Memory(NamedTuple):
    """In versions."""

    error_half_life: float
    versions: int  # that are always looked back over, for the delays and for their errors
    cycle: int  # 7 where reporting follows the weekday, or else 1


@compiled
def completeness_by_age(known: Floats, published: Booleans, memory: Memory) -> Floats:
    """A row for each of the last versions, as each would have estimated it, and a column for each
    age. Rows of versions that were not published are NaN."""
    rows, ages = min(memory.versions + 1, published.size), known.shape[1] - 1
    shares = np.full((rows, ages + 1), np.nan)
    for row in range(rows):
        version = published.size - rows + row
        if published[version]:
            shares[row, ages] = 1.0
            for age in range(ages - 1, -1, -1):
                shares[row, age] = _share_at(known, published, version, age, shares[row], memory)
    return shares


@inlined
def _share_at(
    known: Floats, published: Booleans, version: int, age: int, shares: Floats, memory: Memory
) -> float:
    """What earlier versions knew at this age, over what `version` expects those steps to come to.
    `shares` is filled in for the older ages.

    A weekday has few versions, so its share is learnt slowly, and then moved by as much as that
    of all weekdays has lately drifted.
    """
    long_then = long_all = slow_then = slow_all = 0.0
    recent_then = recent_all = weekday_then = weekday_all = 0.0
    slow = recent = 1.0  # weights that fade by whole cycles, so that no weekday outweighs another
    phase, has_versions = 0, False
    for back in range(1, version - age + 1):
        if back > memory.versions and long_all >= _ENOUGH_CASES:
            break
        phase += 1
        step, age_now = version - back - age, min(age + back, shares.size - 1)
        if published[version - back] and shares[age_now] >= _LEAST_KNOWN:
            in_all = max(known[step, age_now], 0.0) / shares[age_now]
            trust = min(shares[age_now], 1.0) / (1 + in_all / _LARGE_COUNT)
            # A version with far too many cases was faulty.
            then = trust * min(max(known[step, age], 0.0), 2 * in_all + 3)
            in_all, has_versions = trust * in_all, True
            long_then, long_all = long_then + then, long_all + in_all
            slow_then, slow_all = slow_then + slow * then, slow_all + slow * in_all
            recent_then, recent_all = recent_then + recent * then, recent_all + recent * in_all
            if phase == memory.cycle:
                weekday_then, weekday_all = weekday_then + slow * then, weekday_all + slow * in_all
        if phase == memory.cycle:
            if has_versions:
                slow, recent = slow * _SLOW_FADING, recent * _RECENT_FADING
            phase, has_versions = 0, False
    usual = _shrunk(long_then, long_all, shares[age + 1], _CASES_FOR_OLDER_AGE)
    usual = _shrunk(slow_then, slow_all, usual, _CASES_FOR_LONG_RUN)
    lately = _shrunk(recent_then, recent_all, usual, _CASES_FOR_NO_DRIFT)
    on_weekday = _shrunk(weekday_then, weekday_all, usual, _CASES_FOR_ALL_WEEKDAYS)
    drift = (lately - usual) * min(_room_to_vary(on_weekday) / _room_to_vary(usual), _MOST_DRIFT)
    return max(on_weekday + drift, 0.0)


@inlined
def _shrunk(part: float, whole: float, broader: float, cases: float) -> float:
    return (part + cases * broader) / (whole + cases)


@compiled
def completeness_variance(
    known: Floats, published: Booleans, shares: Floats, memory: Memory
) -> Floats:
    """For each age in the last version, from how far the earlier rows of `shares` were off by
    more than chance. It is at least what so few cases leave uncertain."""
    version, latest, final_age = published.size - 1, shares[-1], shares.shape[1] - 1
    variance, earlier_versions = np.zeros(final_age + 1), np.cumsum(published) - 1
    fading = 0.5 ** (1 / memory.error_half_life)
    for age in range(final_age):
        unevenness, weight, cases, recency = 0.0, 0.0, 0.0, 1.0
        for back in range(1, version - age + 1):
            step, age_now = version - back - age, min(age + back, final_age)
            if not published[version - back] or latest[age_now] < _LEAST_KNOWN:
                continue
            cases += max(known[step, age_now], 0.0)
            in_all = known[step, age_now] / latest[age_now]
            is_known = back < len(shares) and earlier_versions[version - back] >= _FEWEST_TO_ERR
            if is_known and in_all > 0:
                used = shares[-1 - back, age]
                chance = used * abs(1 - used / latest[age_now]) / in_all
                excess = (known[step, age] / in_all - used) ** 2 - chance
                trust = recency * min(latest[age_now], 1.0)
                trust *= (in_all / (in_all + _CASES_TO_SHOW_ERROR)) ** 2
                unevenness += trust * min(excess / _room_to_vary(used), _HIGHEST_UNEVENNESS)
                weight += trust
            recency *= fading
        assumed = 1 / (1 + weight)  # its weight, which gives way to what the versions show
        unevenness += assumed * _ASSUMED_UNEVENNESS * abs(1 - latest[age])
        unevenness = max(unevenness / (weight + assumed), 1 / (cases + 1))
        variance[age] = unevenness * _room_to_vary(latest[age])
    return variance


@inlined
def _room_to_vary(share: float) -> float:
    return (share + _NEAR_NONE) * (abs(1 - share) + _NEAR_ALL)
