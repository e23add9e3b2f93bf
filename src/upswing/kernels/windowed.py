"""The statistic along whole paths, for a table that stays the same from step to step.

    Z = slopes[age, θ] × first[time] + offsets[age, θ] × second[time]

A tile of two vectors of onsets by four values of θ keeps its eight running sums in registers
while the age advances. What a tile gives at each age goes into `by_age`, whose diagonals (onset
+ age = time) are then reduced into the result.
"""

from typing import Any

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.compiling import compiled, inlined
from upswing.kernels.reductions import IMPOSSIBLE, MAXIMUM, TOTAL
from upswing.kernels.vectors import (
    LANES,
    add,
    add_power_of_two,
    load,
    load_one,
    maximum,
    multiply_add,
    spread,
    store,
    subtract,
)

_POINTS = 4
_TILE = 2 * LANES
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


@inlined
def _aligned(size: int, value: float) -> Floats:
    buffer = np.full(size + LANES, value)
    skip = (-(buffer.ctypes.data // 8)) % LANES
    return buffer[np.int64(skip) :]


@inlined
def _grown(sums: Any, table: Floats, cell: int, first: Any, second: Any) -> Any:
    """The four points' sums, one observation later."""
    a, b, c, d = sums
    return (
        _term(a, table, cell, first, second),
        _term(b, table, cell + 1, first, second),
        _term(c, table, cell + 2, first, second),
        _term(d, table, cell + 3, first, second),
    )


@inlined
def _term(total: Any, table: Floats, cell: int, first: Any, second: Any) -> Any:
    total = multiply_add(load_one(table, cell), first, total)
    return multiply_add(load_one(table, cell + _POINTS), second, total)


@inlined
def _starts(starts: Floats, block: int) -> Any:
    at = block * _POINTS
    return (
        load_one(starts, at),
        load_one(starts, at + 1),
        load_one(starts, at + 2),
        load_one(starts, at + 3),
    )


@inlined
def _keep_largest(by_age: Floats, at: int, sums: Any) -> None:
    a, b, c, d = sums
    store(by_age, at, maximum(maximum(maximum(a, b), maximum(c, d)), load(by_age, at)))


@inlined
def _add_powers(by_age: Floats, at: int, sums: Any, level: Any) -> None:
    a, b, c, d = sums
    total = add_power_of_two(load(by_age, at), subtract(a, level))
    total = add_power_of_two(total, subtract(b, level))
    total = add_power_of_two(total, subtract(c, level))
    store(by_age, at, add_power_of_two(total, subtract(d, level)))


@inlined
def _fill_tile(
    table: Floats,
    starts: Floats,
    inputs: tuple[Floats, Floats, Floats],
    onset: int,
    ages: int,
    reduction: int,
    drift: float,
    by_age: Floats,
) -> None:
    first, second, levels = inputs
    for block in range(table.shape[0]):
        left = right = _starts(starts, block)
        for age in range(ages):
            cell, time = (block * table.shape[1] + age) * 2 * _POINTS, onset + age
            left = _grown(left, table, cell, load(first, time), load(second, time))
            right = _grown(
                right, table, cell, load(first, time + LANES), load(second, time + LANES)
            )
            at = age * _ROW + LANES + onset
            if reduction == MAXIMUM:
                _keep_largest(by_age, at, left)
                _keep_largest(by_age, at + LANES, right)
            else:
                prior = spread(drift * (age + 1))
                _add_powers(by_age, at, left, subtract(load(levels, time), prior))
                _add_powers(by_age, at + LANES, right, subtract(load(levels, time + LANES), prior))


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
    neutral = IMPOSSIBLE if reduction == MAXIMUM else 0.0
    reach = _CHUNK + window + _TILE
    inputs = (_aligned(reach, 0.0), _aligned(reach, 0.0), _aligned(reach, 0.0))
    by_age = _aligned(window * _ROW + LANES, neutral)
    pending = _aligned(reach + _CHUNK + LANES, neutral)
    result = np.empty((paths, length))
    for path in range(paths):
        pending[:] = neutral
        for begin in range(0, length, _CHUNK):
            left = length - begin
            steps, ages = min(left, _CHUNK + window - 1), min(left, window)
            _copy(first[path], begin, steps, inputs[0])
            _copy(second[path], begin, steps, inputs[1])
            if reduction != MAXIMUM:
                _copy(levels[path], begin, steps, inputs[2])
            for at in range(0, ages * _ROW, LANES):
                store(by_age, at, spread(neutral))
            for onset in range(0, min(left, _CHUNK), _TILE):
                tile_ages = min(ages, left - onset)
                _fill_tile(table, starts, inputs, onset, tile_ages, reduction, drift, by_age)
            _merge_diagonals(by_age, ages, steps, reduction, drift, pending)
            _copy(pending, 0, min(left, _CHUNK), result[path, begin:])
            for at in range(0, reach, LANES):
                store(pending, at, load(pending, at + _CHUNK))
    return result
