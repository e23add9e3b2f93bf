"""The stretches over which a series' rows keep one spacing."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from upswing.common.arrays import Integers

_VARIATION = 0.12  # between successive gaps of one spacing, as months have 28 to 31 days
_SAME_SPACING = 1.3  # the largest ratio of two spacings that count as one
_REGULAR_SHARE = 0.7  # of a series' gaps must be in stretches, or its rows are simply irregular
# Rows that are missing by chance make runs of gaps too, and the more easily the shorter these are.
_CLEARLY_OTHER = 4  # times the usual spacing
_GAPS_IF_CLEAR, _GAPS_IF_CLEAR_AND_LAST, _GAPS_OTHERWISE = 3, 2, 6


@dataclass(frozen=True)
class Stretch:
    """Rows `first` to `last`, both included, which are about `spacing` apart."""

    first: int
    last: int
    spacing: float


def same_spacing(one: float, other: float) -> bool:
    return max(one, other) <= _SAME_SPACING * min(one, other)


def find_stretches(times: Integers) -> list[Stretch]:
    """The stretches of distinct, sorted `times`. Each has another spacing than the one before.

    >>> find_stretches(np.array([0, 1, 2, 3, 4, 11, 18, 25]))
    [Stretch(first=0, last=4, spacing=1.0), Stretch(first=4, last=7, spacing=7.0)]
    """
    gaps = np.diff(times)
    shorter = np.minimum(gaps[1:], gaps[:-1])
    allowed = np.where(shorter >= _CLEARLY_OTHER, np.maximum(1, _VARIATION * shorter), 0)
    edges = np.r_[0, np.flatnonzero(np.abs(np.diff(gaps)) > allowed) + 1, len(gaps)]
    runs = [
        Stretch(int(first), int(last), float(times[last] - times[first]) / int(last - first))
        for first, last in pairwise(edges)
        if last - first >= _GAPS_IF_CLEAR_AND_LAST
    ]
    if not runs:
        return []
    usual = max(runs, key=lambda run: run.last - run.first).spacing
    runs = [run for run in runs if run.last - run.first >= _gaps_needed(run, usual, len(gaps))]
    if sum(run.last - run.first for run in runs) < _REGULAR_SHARE * len(gaps):
        return []
    stretches = runs[:1]
    for run in runs[1:]:
        if same_spacing(run.spacing, stretches[-1].spacing):
            stretches[-1] = replace(stretches[-1], last=run.last)
        else:
            stretches.append(run)
    return stretches


def _gaps_needed(run: Stretch, usual: float, last_row: int) -> int:
    if same_spacing(run.spacing, usual):
        return 0
    if max(run.spacing / usual, usual / run.spacing) < _CLEARLY_OTHER:
        return _GAPS_OTHERWISE
    return _GAPS_IF_CLEAR_AND_LAST if run.last == last_row else _GAPS_IF_CLEAR
