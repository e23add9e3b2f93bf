"""Series whose rows change their spacing, as when daily reports become weekly."""

import math
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.common.wording import counted, quoted
from upswing.tables.options import ReadOptions
from upswing.tables.panel import Mark
from upswing.tables.remarks import Remarks
from upswing.tables.series.end_to_end import EndToEnd
from upswing.tables.time.grid import TimeGrid, duration
from upswing.tables.time.stretches import Stretch, find_stretches, same_spacing

_FEWEST_UNREPORTED = 3  # steps, without which a series cannot have changed its spacing
_CLOSE_ROWS, _WIDE_ROWS = 7, 3  # on each side of a change, whose sizes are compared
_UNBROKEN_ROWS = 14  # one step apart, which shows that rows were not missing by chance before
_SHORTEST_THIN_PERIOD = 7  # steps; a shorter one is a holiday or an outage
_LEAST_LEVEL = 5  # cases a step, below which a value several times as large comes by chance
_CHANGES_SHOWN = 3
_AS_TOTALS = "The values grow with the spacing, so each is read as the total since the row before."


def note_changes_of_spacing(
    flat: EndToEnd, names: list[str], grid: TimeGrid, options: ReadOptions, remarks: Remarks
) -> None:
    """Warn of changes. Where wider rows are totals, mark in `flat` the steps that they cover."""
    unreported = flat.marks & np.uint8(Mark.ABSENT | Mark.EMPTY) != 0
    gaps = np.add.reduceat(unreported, flat.bounds[:-1], dtype=np.int32)
    changes = []
    for series in np.flatnonzero(gaps >= _FEWEST_UNREPORTED).tolist():
        rows = np.flatnonzero(~unreported[flat.part(series)]) + flat.bounds[series]
        if len(stretches := find_stretches(rows)) < 2:
            as_given = not options.cumulative and options.missing != "zero"
            if as_given and (tail := _uneven_totals(rows, flat.values[rows])):
                changes.append(_mark_uneven_totals(flat, rows[-tail - 1 :], names[series], grid))
            continue
        covered = None if options.cumulative else _steps_covered(rows, flat.values[rows], stretches)
        if options.cumulative:
            effect = "Each difference of totals covers the steps since the row before."
        elif options.missing == "zero":
            if covered is None:  # the steps without a row may well have had no case
                continue
            effect = "The wider rows look like totals. If they are, leave out --missing zero."
        elif covered is None:
            effect = "The values keep their size, so the steps between them are missing."
        else:
            effect = _mark_totals(flat, rows, covered, grid)
        steps = flat.steps[rows]
        each = [
            f"from {_length(before, grid)} to {_length(after, grid)} at "
            f"{grid.label(steps[after.first])} (next row {grid.label(steps[after.first + 1])})"
            for before, after in pairwise(stretches)
        ]
        shown = ", then ".join(each[:_CHANGES_SHOWN])
        changes.append(f"The spacing of {quoted(names[series])} changes {shown}. {effect}")
    if changes:
        more = f" It changes in {counted(len(changes) - 1, 'more series')} too."
        remarks.warnings.append(changes[0] + (more if len(changes) > 1 else ""))


def _uneven_totals(rows: Integers, values: Floats) -> int:
    """How many of the last rows are totals over gaps too uneven, or too few, to be a stretch.

    Reports on Mondays, Wednesdays and Fridays are such, and so is the first weekly one.
    """
    gaps = np.diff(rows)
    if len(gaps) <= _UNBROKEN_ROWS:
        return 0
    unbroken = np.flatnonzero((sliding_window_view(gaps, _UNBROKEN_ROWS) == 1).all(axis=1))
    tail = gaps[unbroken[-1] + _UNBROKEN_ROWS :] if len(unbroken) else gaps[:0]
    if not len(tail) or np.median(tail) < 2 or tail.sum() < _SHORTEST_THIN_PERIOD:
        return 0
    before = values[-len(tail) - _UNBROKEN_ROWS : -len(tail)]
    after, covered = values[-len(tail) :][:_WIDE_ROWS], tail[:_WIDE_ROWS]
    growth = after.mean() / before.mean() if before.mean() >= _LEAST_LEVEL else 0
    # Nearer to growing with the gaps than to keeping their size, and not far beyond that.
    return len(tail) if covered.mean() ** 0.75 < growth < 1.5 * covered.mean() else 0


def _mark_uneven_totals(flat: EndToEnd, rows: Integers, name: str, grid: TimeGrid) -> str:
    """Let each row after the first cover the steps since the row before, and say so."""
    flat.spans[rows[1:]] = np.diff(rows)
    flat.marks[rows[flat.spans[rows] > 1]] |= np.uint8(Mark.CATCH_UP)
    last, following = map(grid.label, flat.steps[rows[:2]])
    return f"The spacing of {quoted(name)} widens at {last} (next row {following}). {_AS_TOTALS}"


def _length(stretch: Stretch, grid: TimeGrid) -> str:
    if grid.unit == "second":
        return duration(round(stretch.spacing) * grid.size)
    return counted(round(stretch.spacing) * grid.size, grid.unit)


def _steps_covered(rows: Integers, values: Floats, stretches: list[Stretch]) -> Floats | None:
    """For each row, about how many steps it is the total of; None if no row is a total."""
    if (values < 0).mean() > 0.1:
        return None
    closest = min(stretch.spacing for stretch in stretches)
    close = [stretch for stretch in stretches if same_spacing(stretch.spacing, closest)]
    covered = np.full(len(rows), closest)
    for place, wide in enumerate(stretches):
        beside = min(close, key=lambda one: max(wide.first - one.last, one.first - wide.last))
        # Halfway, on a scale of ratios, between keeping their size and growing with the spacing.
        growth = math.sqrt(wide.spacing / closest)
        if wide in close or not _is_larger(values, wide, beside, growth):
            continue
        # A row at the edge of a stretch, or between two, may be of either kind.
        first = stretches[place - 1].last if place else 0
        last = stretches[place + 1].first if place + 1 < len(stretches) else len(rows) - 1
        around = np.arange(first, last + 1)
        inside = np.clip(around, wide.first + 1, wide.last - 1)
        is_total: Booleans = (around == inside) | (values[around] * growth > values[inside])
        is_total[-1] |= last == wide.last == len(rows) - 1
        covered[around[is_total]] = wide.spacing
    return covered if (covered > closest).any() else None


def _is_larger(values: Floats, wide: Stretch, close: Stretch, factor: float) -> bool:
    """Whether the `wide` rows are `factor` times the `close` ones, where the two are nearest."""
    wider, closer = (values[one.first + 1 : one.last] for one in (wide, close))
    if close.first < wide.first:
        wider, closer = wider[:_WIDE_ROWS], closer[-_CLOSE_ROWS:]
    else:
        wider, closer = wider[-_WIDE_ROWS:], closer[:_CLOSE_ROWS]
    wider, closer = wider[~np.isnan(wider)], closer[~np.isnan(closer)]
    return bool(len(wider) and len(closer) and wider.mean() > factor * closer.mean())


def _mark_totals(flat: EndToEnd, rows: Integers, covered: Floats, grid: TimeGrid) -> str:
    """Let each total cover the steps since the row before, and say what was done."""
    since = np.diff(rows, prepend=rows[0] - 1)
    spans = np.where(np.abs(since - covered) <= np.where(covered >= 4, 0.2 * covered, 0), since, 0)
    spans = np.where(since > 1.2 * covered, np.round(covered).astype(np.int64), spans)
    totals, unplaced = rows[spans > 1], rows[spans == 0]
    flat.spans[totals] = spans[spans > 1]
    flat.marks[totals] |= np.uint8(Mark.CATCH_UP)
    flat.values[unplaced] = np.nan
    flat.marks[unplaced] |= np.uint8(Mark.EMPTY)
    effect = _AS_TOTALS
    if len(unplaced):
        effect += (
            f" That leaves out {counted(len(unplaced), 'total')} with no whole gap before it, "
            f"from {grid.label(flat.steps[unplaced[0]])}."
        )
    return effect
