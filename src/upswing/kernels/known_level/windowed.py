"""The statistic along whole paths, for a table that stays the same from step to step.

    Z = slopes[age, θ] × first[time] + offsets[age, θ] × second[time]

A tile of a few vectors of onsets by four values of θ keeps its running sums in registers
while the age advances. What a tile gives at each age goes into `by_age`, whose diagonals (onset
+ age = time) are then reduced into the result.
"""

from typing import Any

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import allocating, compiled, inlined
from upswing.kernels.reductions import IMPOSSIBLE, MAXIMUM, TOTAL
from upswing.kernels.simd.vectors import (
    LANES,
    add,
    add_powers_of_two,
    load,
    load_one,
    maximum,
    multiply_add,
    spread,
    store,
    subtract,
)

_POINTS = 4
_WIDE = LANES == 8  # AVX-512 has the registers for four vectors, unless they go on into exp
_CHUNK = 64  # onsets at a time, so that `by_age` stays in the first-level cache
_ROW = _CHUNK + LANES  # each row of `by_age` begins with a neutral margin


def pack(slopes: Floats, offsets: Floats, log_weights: Floats) -> tuple[Floats, Floats]:
    """Lay out tables of ages × points as `scan_paths` reads them: four points at a time."""
    ages, points = slopes.shape
    padded = -(-points // _POINTS) * _POINTS
    table = np.zeros((2, ages, padded))
    table[0, :, :points], table[1, :, :points] = slopes, offsets
    starts = np.full(padded, IMPOSSIBLE)
    starts[:points] = log_weights
    return np.ascontiguousarray(table.reshape(2, ages, -1, _POINTS).transpose(2, 1, 0, 3)), starts


@allocating
def _aligned(size: int, value: float) -> Floats:
    buffer = np.full(size + LANES, value)
    skip = (-(buffer.ctypes.data // 8)) % LANES
    return buffer[np.int64(skip) :]


@inlined
def _four(values: Floats, at: int) -> Any:
    return (
        load_one(values, at),
        load_one(values, at + 1),
        load_one(values, at + 2),
        load_one(values, at + 3),
    )


@inlined
def _advanced(
    sums: Any,
    terms: Any,
    inputs: tuple[Floats, Floats, Floats],
    onset: int,
    age: int,
    way: tuple[bool, float],
    by_age: Floats,
) -> Any:
    """Four points' sums for a vector of onsets, one observation later and reduced into `by_age`."""
    (slopes, offsets), (summed, drift), time = terms, way, onset + age
    first, second = load(inputs[0], time), load(inputs[1], time)
    a = multiply_add(offsets[0], second, multiply_add(slopes[0], first, sums[0]))
    b = multiply_add(offsets[1], second, multiply_add(slopes[1], first, sums[1]))
    c = multiply_add(offsets[2], second, multiply_add(slopes[2], first, sums[2]))
    d = multiply_add(offsets[3], second, multiply_add(slopes[3], first, sums[3]))
    at = age * _ROW + LANES + onset
    if summed:
        level = subtract(load(inputs[2], time), spread(drift * (age + 1)))
        bits = subtract(a, level), subtract(b, level), subtract(c, level), subtract(d, level)
        store(by_age, at, add_powers_of_two(load(by_age, at), bits))
    else:
        # The old value goes in first; as the last operand, LLVM makes a slow masked store of it.
        store(by_age, at, maximum(maximum(maximum(load(by_age, at), a), b), maximum(c, d)))
    return a, b, c, d


@inlined
def _fill_tile(
    table: Floats,
    starts: Floats,
    inputs: tuple[Floats, Floats, Floats],
    onset: int,
    ages: int,
    way: tuple[bool, float],
    by_age: Floats,
) -> None:
    for block in range(table.shape[0]):
        one = two = three = four = _four(starts, block * _POINTS)
        for age in range(ages):
            cell = (block * table.shape[1] + age) * 2 * _POINTS
            terms = _four(table, cell), _four(table, cell + _POINTS)
            one = _advanced(one, terms, inputs, onset, age, way, by_age)
            two = _advanced(two, terms, inputs, onset + LANES, age, way, by_age)
            if _WIDE and not way[0]:
                three = _advanced(three, terms, inputs, onset + 2 * LANES, age, way, by_age)
                four = _advanced(four, terms, inputs, onset + 3 * LANES, age, way, by_age)


@inlined
def _fill_for_one_point(
    table: Floats,
    start: float,
    inputs: tuple[Floats, Floats, Floats],
    ages: int,
    summed: bool,
    drift: float,
    by_age: Floats,
) -> None:
    """A known change has no four points to share a tile, so each row grows from the one before."""
    first, second, levels = inputs
    for age in range(ages):
        cell = age * 2 * _POINTS
        slope, offset = load_one(table, cell), load_one(table, cell + _POINTS)
        for onset in range(0, _CHUNK, LANES):
            at, time = age * _ROW + LANES + onset, onset + age
            total = load(by_age, at - _ROW) if age else spread(start)
            total = multiply_add(slope, load(first, time), total)
            store(by_age, at, multiply_add(offset, load(second, time), total))
    for age in range(ages if summed else 0):
        for onset in range(0, _CHUNK, LANES):
            at = age * _ROW + LANES + onset
            level = subtract(load(levels, onset + age), spread(drift * (age + 1)))
            store(by_age, at, add_powers_of_two(spread(0.0), (subtract(load(by_age, at), level),)))


@inlined
def _merge_diagonals(
    by_age: Floats, ages: int, steps: int, reduction: int, drift: float, pending: Floats
) -> None:
    for time in range(0, steps, LANES):
        merged = load(pending, time)
        for age in range(max(0, time - _CHUNK + 1), min(ages, time + LANES)):
            part = load(by_age, age * _ROW + LANES + time - age)
            if reduction == TOTAL:
                merged = add(merged, part)
            elif reduction == MAXIMUM and drift != 0:
                merged = maximum(merged, add(part, spread(drift * (age + 1))))
            else:
                merged = maximum(merged, part)
        store(pending, time, merged)


@inlined
def _copy(source: Floats, begin: int, count: int, target: Floats) -> None:
    whole = count - count % LANES
    for at in range(0, whole, LANES):
        store(target, at, load(source, begin + at))
    for at in range(whole, count):
        target[at] = source[begin + at]


@compiled
def scan_paths(
    table: Floats,
    starts: Floats,
    first: Floats,
    second: Floats,
    levels: Floats,
    reduction: int,
    drift: float,
) -> Floats:
    """Reduce start[θ] + λ(onset, θ) + drift × (age + 1) at every step of paths × time.

    MAXIMUM gives the largest of them. MIXTURE and TOTAL add up 2^(that − levels[time]), so
    their tables are in bits, and their result is not a logarithm.
    """
    paths, length = first.shape
    window = min(table.shape[1], length)
    summed = reduction != MAXIMUM
    neutral = 0.0 if summed else IMPOSSIBLE
    single = starts.size == _POINTS and max(starts[1], starts[2], starts[3]) <= IMPOSSIBLE
    reach, tile = _CHUNK + window + 2 * LANES, LANES * (4 if _WIDE and not summed else 2)
    inputs = (_aligned(reach, 0.0), _aligned(reach, 0.0), _aligned(reach, 0.0))
    by_age = _aligned(window * _ROW + LANES, neutral)
    pending = _aligned(reach + _CHUNK + LANES, neutral)
    result = np.empty((paths, length))
    for path in range(paths):
        pending.fill(neutral)
        for begin in range(0, length, _CHUNK):
            left = length - begin
            steps, ages = min(left, _CHUNK + window - 1), min(left, window)
            _copy(first[path], begin, steps, inputs[0])
            _copy(second[path], begin, steps, inputs[1])
            if summed:
                _copy(levels[path], begin, steps, inputs[2])
            if single:
                _fill_for_one_point(table, starts[0], inputs, ages, summed, drift, by_age)
            else:
                for at in range(0, ages * _ROW, LANES):
                    store(by_age, at, spread(neutral))
                for onset in range(0, min(left, _CHUNK), tile):
                    rows = min(ages, left - onset)
                    if summed:  # two calls, so that each is compiled for its own constant
                        _fill_tile(table, starts, inputs, onset, rows, (True, drift), by_age)
                    else:
                        _fill_tile(table, starts, inputs, onset, rows, (False, drift), by_age)
            _merge_diagonals(by_age, ages, steps, reduction, drift, pending)
            _copy(pending, 0, min(left, _CHUNK), result[path, begin:])
            for at in range(0, reach, LANES):
                store(pending, at, load(pending, at + _CHUNK))
    return result
