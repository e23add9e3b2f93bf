"""What the finished series show: counts of gaps and corrections, and signs of a wrong option."""

import unicodedata
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.common.wording import counted, listed
from upswing.tables.options import ReadOptions
from upswing.tables.panel import Mark, Series

_MARKS = {
    Mark.ABSENT: "absent step",
    Mark.EMPTY: "empty cell",
    Mark.SUPPRESSED: "suppressed cell",
    Mark.CORRECTION: "downward correction",
    Mark.CATCH_UP: "catch-up",
}
_STAND_INS = (-9, -99, -999, -9999, -99999, -999999)
_UNREPORTED = np.uint8(Mark.ABSENT | Mark.EMPTY)
_MANY_SUPPRESSED = 0.2  # of a series' steps, without which its usual level looks too high
_ENOUGH_CHANGES = 7
_ENOUGH_ONES = 5  # counts of 1, beside which a lack of zeros is odd


def panel_notes(series: list[Series], marks: NDArray[np.uint8], options: ReadOptions) -> list[str]:
    """The size of the panel, and how many steps carry each mark."""
    first, last = min(one.dates[0] for one in series), max(one.dates[-1] for one in series)
    marked = marks[marks != 0]
    counts = [counted(int(np.count_nonzero(marked & mark)), noun) for mark, noun in _MARKS.items()]
    gaps = " (read as 0)" if options.missing == "zero" else ""
    stand_in = "" if options.suppressed is None else f" (read as {options.suppressed:g})"
    return [
        f"Series: {len(series):,}, with {counted(len(marks), 'step')} from {first} to {last}",
        f"Gaps: {', '.join(counts[:2])}{gaps}, {counts[2]}{stand_in}",
        *([f"Running totals: {', '.join(counts[3:])}"] if options.cumulative else []),
    ]


def panel_warnings(
    series: list[Series], values: Floats, bounds: Integers, options: ReadOptions
) -> list[str]:
    """Warnings about the series, whose `values` lie end to end between `bounds`."""

    def names(mask: Booleans | list[Any]) -> list[str]:
        return [series[place].name for place in np.flatnonzero(mask)]

    warnings = []
    known = ~np.isnan(values)
    if empty := names(~np.logical_or.reduceat(known, bounds[:-1])):
        warnings.append(f"No value at all in {counted(len(empty), 'series')}: {listed(empty)}.")
    if alike := _spelt_alike(series):
        warnings.append(
            f"{listed(alike)} are separate series. If they are one, spell them alike in the file."
        )
    if options.cumulative:
        falls, rises = (_per_series(mask, bounds) for mask in (values < 0, values > 0))
        if falls.sum() >= max(0.5 * rises.sum(), _ENOUGH_CHANGES):
            warnings.append(
                f"The totals go down {falls.sum():,} times and up {rises.sum():,} times. "
                "If the values are new counts, leave out --cumulative."
            )
    elif not options.lists_only_cases:
        if totals := names(_running_totals(values, known, bounds)):
            warnings.append(
                f"The values of {listed(totals, 3)} hardly ever go down. "
                "If they are running totals, give --cumulative."
            )
        if options.missing != "zero" and (sparse := names(_zeros_left_out(series, values))):
            warnings.append(
                f"Some steps of {listed(sparse, 3)} have no row or an empty cell, and the counts "
                "go down to 1 but never to 0. If those steps had no cases, give --missing zero."
            )
        if len(negative := np.unique(values[values < 0])) == 1 and negative[0] in _STAND_INS:
            warnings.append(
                f"{negative[0]:.0f} is the only negative value. If it stands for a missing one, "
                "empty those cells."
            )
    if options.suppressed is None and (hidden := names(_often_suppressed(series, known, bounds))):
        warnings.append(
            f"Many cells of {listed(hidden, 3)} are suppressed, and so read as missing. "
            "To count each as a small number, give --suppressed with that number."
        )
    if unknown := names(
        [one.populations is not None and np.isnan(one.populations[-1]) for one in series]
    ):
        warnings.append(f"No population for {counted(len(unknown), 'series')}: {listed(unknown)}.")
    over = [
        one.denominators is not None and (one.values > one.denominators).any() for one in series
    ]
    if not options.cumulative and any(over):
        warnings.append(f"Some values exceed their --denominator in {listed(names(over))}.")
    return warnings


def _zeros_left_out(series: list[Series], values: Floats) -> list[bool]:
    """The series with both unreported steps and counts of 1, in a table of counts that has no 0."""
    if np.count_nonzero(values == 1) < _ENOUGH_ONES or (values < 1).any() or (values % 1 > 0).any():
        return []
    return [bool((one.marks & _UNREPORTED).any() and (one.values == 1).any()) for one in series]


def _often_suppressed(series: list[Series], known: Booleans, bounds: Integers) -> list[bool]:
    gappy = _per_series(~known, bounds) >= _MANY_SUPPRESSED * np.diff(bounds)
    return [
        bool(has_gaps and (one.marks & Mark.SUPPRESSED > 0).mean() >= _MANY_SUPPRESSED)
        for one, has_gaps in zip(series, gappy, strict=True)
    ]


def _spelt_alike(series: list[Series]) -> list[str]:
    """The first names that differ only in letter case, spacing or a full stop at the end."""
    spellings = defaultdict(list)
    for one in series:
        caseless = unicodedata.normalize("NFKC", one.name).casefold()
        spellings["".join(word.rstrip(".") for word in caseless.split())].append(one.name)
    return next((names for names in spellings.values() if len(names) > 1), [])


def _per_series(array: Floats | Booleans, bounds: Integers) -> Floats:
    sums: Floats = np.add.reduceat(
        array, bounds[:-1], dtype=np.float64 if array.dtype != bool else np.int64
    )
    return sums


def _running_totals(values: Floats, known: Booleans, bounds: Integers) -> Booleans:
    """The series that climb with only small or rare falls, if a good share of them do."""
    before = np.r_[0, np.cumsum(known)][bounds]
    changes = np.zeros(len(values))
    changes[known] = np.diff(values[known], prepend=0.0)
    changes[np.flatnonzero(known)[before[:-1][np.diff(before) > 0]]] = 0  # each series' first value
    rises, falls = _per_series(changes > 0, bounds), _per_series(changes < 0, bounds)
    gained, lost = (_per_series(np.maximum(sign * changes, 0), bounds) for sign in (1, -1))
    judged = rises + falls >= _ENOUGH_CHANGES
    climbing: Booleans = judged & (falls <= rises / 4) & (lost <= gained / 3)
    climbing &= _per_series(values < 0, bounds) == 0
    return climbing if 3 * climbing.sum() >= judged.sum() else np.zeros_like(climbing)
