"""What the input layer hands on: regular series that share one step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upswing.common.arrays import Floats, Integers
from upswing.common.spacing import Spacing


class Mark(IntFlag):
    """What is unusual about one step of a series."""

    ABSENT = 1  # no row for this step
    EMPTY = 2  # a row whose cell is empty or spells "missing"
    SUPPRESSED = 4  # a cell such as "<5"
    CORRECTION = 8  # a running total went down
    CATCH_UP = 16  # a difference of totals that covers several steps


@dataclass(frozen=True)
class Arrivals:
    """When a series' counts came in. Times are positions in the series, and may lie beyond it."""

    steps: Integers  # for each addition, the step that it belongs to, ...
    versions: Integers  # ... the step during which it was reported, ...
    counts: Floats  # ... and its cases, which are negative for a correction
    present: int  # the step during which the table was as it is


@dataclass(frozen=True)
class Series:
    """One series, with an entry in each array for every step from its first to its last."""

    name: str
    keys: dict[str, str]  # the --by columns and their values, as typed
    dates: NDArray[Any]  # datetime64[D]; datetime64[s] below a day; int64 for plain steps
    values: Floats  # new counts or readings; NaN is missing; a negative difference is kept
    spans: Integers  # how many steps each value covers: 1, or more for a catch-up
    marks: NDArray[np.uint8]
    denominators: Floats | None = None
    populations: Floats | None = None
    arrivals: Arrivals | None = None
    is_total: bool = False  # of other series, under --totals; its `populations` are its exposure
    # For a total of proportions: the denominators, scaled for the mix of parts that reported.
    adjusted_denominators: Floats | None = None


@dataclass(frozen=True)
class Panel:
    """Every series of one input, and how the input was understood."""

    series: list[Series]
    spacing: Spacing
    by: tuple[str, ...]
    notes: tuple[str, ...]  # encoding, columns, date format, step, counts of gaps and so on
    warnings: tuple[str, ...]
    values: tuple[str, ...] = ()  # the names of the columns that were measured
    has_report_dates: bool = False  # from --reported or --as-of
    later_date_column: str | None = None  # of a line list, which --reported might name
    no_cases_before: bool = False  # whether there were none before each series' first step
    part_of: Mapping[str, str] = field(default_factory=dict)  # the total just above each series
