"""Records made into regular series. No step depends on a later record."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from upswing.common.arrays import Floats, Integers
from upswing.common.errors import UpswingError
from upswing.common.wording import counted
from upswing.tables.cells.dates import DAY
from upswing.tables.cells.table import renumbered
from upswing.tables.limits import check_limit
from upswing.tables.options import ReadOptions
from upswing.tables.panel import Mark, Panel, Series
from upswing.tables.remarks import Remarks
from upswing.tables.series.records import FileRecords
from upswing.tables.series.review import panel_notes, panel_warnings
from upswing.tables.time.extent import check_stray_dates, last_step
from upswing.tables.time.grid import TimeGrid


@dataclass(frozen=True)
class _EndToEnd:
    """All series end to end: series i is at `bounds[i]:bounds[i + 1]`."""

    bounds: Integers
    steps: Integers
    values: Floats
    marks: NDArray[np.uint8]
    denominators: Floats | None
    populations: Floats | None

    @property
    def owners(self) -> Integers:
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    def take(self, entries: NDArray[Any], bounds: Integers) -> "_EndToEnd":
        trials, people = self.denominators, self.populations
        return _EndToEnd(
            bounds,
            self.steps[entries],
            self.values[entries],
            self.marks[entries],
            None if trials is None else trials[entries],
            None if people is None else people[entries],
        )


def build_panel(records: FileRecords, options: ReadOptions) -> Panel:
    """Cut at `--end`, fill gaps, add up to `--every`, and difference running totals."""
    remarks = Remarks(list(records.notes), list(records.warnings))
    file_format = records.file_format
    grid = TimeGrid(**file_format["grid"])
    last = last_step(grid, options)
    frame, flat = _flattened(records.frame, grid, last, options)
    flat = _filled(flat, grid, last, options)
    weeks = options.weeks or file_format["time"].get("weeks")
    if options.step and (wanted := TimeGrid.every(options.step, weeks)).length > grid.length:
        flat = _coarsened(flat, grid, wanted, options, remarks)
        grid = wanted
    spans = np.ones(len(flat.values), dtype=np.int64)
    if options.cumulative:
        flat = _differenced(flat, spans, fill=options.missing == "zero")

    dates = grid.dates(flat.steps)
    by = tuple(file_format["by"])
    labels = frame.select("series", *(f"key_{place}" for place in range(len(by)))).rows()
    parts = map(slice, flat.bounds[:-1].tolist(), flat.bounds[1:].tolist())
    series = [
        Series(
            name,
            dict(zip(by, keys, strict=True)),
            dates[part],
            flat.values[part],
            spans[part],
            flat.marks[part],
            None if flat.denominators is None else flat.denominators[part],
            None if flat.populations is None else flat.populations[part],
        )
        for (name, *keys), part in zip(labels, parts, strict=True)
    ]
    remarks.notes += [f"Step: {grid}", *panel_notes(series, flat.marks, options)]
    remarks.warnings += panel_warnings(series, flat.values, flat.bounds, options)
    notes, warnings = tuple(remarks.notes), tuple(remarks.warnings)
    return Panel(series, grid.spacing, by, notes, warnings, tuple(file_format["value"]))


def _flattened(
    frame: pl.DataFrame, grid: TimeGrid, last: int | None, options: ReadOptions
) -> tuple[pl.DataFrame, _EndToEnd]:
    """The first record of each series, and all records up to `last` in order."""
    steps = _steps(frame["time"], grid)
    if last is not None and len(steps):
        if steps.min() > last:
            raise UpswingError(
                f"--end {options.end} is before the first row, of {grid.label(steps.min())}."
            )
        frame, steps = frame.filter(pl.Series(steps <= last)), steps[steps <= last]
    if frame.is_empty():
        raise UpswingError("There are no records to make series from.")
    for is_sorted in (False, True):
        runs = frame["series"].cast(pl.String).rle().struct.unnest()
        bounds = np.r_[0, np.cumsum(runs["len"].to_numpy(), dtype=np.int64)]
        rising = np.diff(steps) > 0
        rising[bounds[1:-1] - 1] = True
        if rising.all() and runs["value"].is_sorted():
            break
        if is_sorted:
            twice = int(rising.argmin())
            raise UpswingError(
                f"Two records are for {frame['series'][twice]!r} on {grid.label(steps[twice])}."
            )
        frame = frame.sort(pl.col("series").cast(pl.String), "time")
        steps = _steps(frame["time"], grid)

    def numbers(name: str) -> Floats:
        return frame[name].cast(pl.Float64).to_numpy()

    flat = _EndToEnd(
        bounds,
        steps,
        numbers("value"),
        frame["mark"].cast(pl.UInt8).to_numpy(),
        numbers("denominator") if options.denominator else None,
        numbers("population") if options.population else None,
    )
    return frame[bounds[:-1]], flat


def _steps(time: pl.Series, grid: TimeGrid) -> Integers:
    if time.dtype == pl.Date:
        return grid.steps(time.to_physical().to_numpy().astype(np.int64) * DAY)
    moments = time if grid.unit == "step" else time.dt.epoch("s")
    return grid.steps(moments.cast(pl.Int64).to_numpy())


def _filled(flat: _EndToEnd, grid: TimeGrid, last: int | None, options: ReadOptions) -> _EndToEnd:
    """An entry for every step. Where absence means zero, all series cover the whole period."""
    zeros = options.line_list or options.missing == "zero"
    firsts, lasts = flat.steps[flat.bounds[:-1]], flat.steps[flat.bounds[1:] - 1]
    earliest = firsts.min()
    check_stray_dates(renumbered(flat.steps - earliest)[0] + earliest, grid, grid.label)
    if zeros:
        lasts = np.full_like(lasts, lasts.max() if last is None else last)
        firsts = firsts if options.cumulative else np.full_like(firsts, earliest)
    lengths = lasts - firsts + 1
    period = f"{len(lengths):,} series from {grid.label(earliest)} to {grid.label(lasts.max())}"
    fix = "Check those dates, or choose fewer series with --where."
    check_limit("steps", sum(lengths.tolist()), f"The table, with {period},", fix)
    bounds = np.r_[0, np.cumsum(lengths)]
    origins = bounds[:-1] - firsts
    places = np.repeat(origins, np.diff(flat.bounds))
    places += flat.steps

    def spread(array: NDArray[Any], absent: float) -> NDArray[Any]:
        whole = np.full(bounds[-1], absent, dtype=array.dtype)
        whole[places] = array
        return whole

    absent = 0.0 if zeros and not options.cumulative else np.nan
    values = spread(flat.values, absent)
    marks = spread(flat.marks, 0 if options.line_list else Mark.ABSENT)
    if absent == 0:
        values[marks == Mark.EMPTY] = np.nan_to_num(values[marks == Mark.EMPTY])
    trials = None if flat.denominators is None else spread(flat.denominators, absent)
    people = None
    if flat.populations is not None:
        people = spread(np.where(flat.populations > 0, flat.populations, np.nan), np.nan)
        people[bounds[:-1]] = people[places[flat.bounds[:-1]]]
        people = people[_latest(~np.isnan(people), bounds)]
    steps = np.arange(bounds[-1])
    steps -= np.repeat(origins, lengths)
    return _EndToEnd(bounds, steps, values, marks, trials, people)


def _latest(known: NDArray[np.bool_], bounds: Integers) -> Integers:
    """For each entry, the last known one of its series up to it, or else the series' first."""
    entries = np.where(known, np.arange(len(known)), 0)
    entries[bounds[:-1]] = bounds[:-1]
    return np.maximum.accumulate(entries)


def _coarsened(
    flat: _EndToEnd, fine: TimeGrid, coarse: TimeGrid, options: ReadOptions, remarks: Remarks
) -> _EndToEnd:
    """Sums over longer steps; of running totals, the last one in each."""

    def coarse_step(steps: Integers) -> Integers:
        return coarse.steps(fine.starts(steps))

    steps = coarse_step(flat.steps)
    opens = np.r_[True, np.diff(steps) != 0]
    opens[flat.bounds[:-1]] = True
    starts = np.flatnonzero(opens)
    ends = np.r_[starts[1:], len(steps)] - 1
    bounds = np.searchsorted(starts, flat.bounds)
    began_late = coarse_step(flat.steps[starts] - 1) == steps[starts]
    unfinished = coarse_step(flat.steps[ends] + 1) == steps[starts]
    marks = np.bitwise_or.reduceat(flat.marks, starts)
    if options.cumulative:
        closing = np.maximum(_latest(~np.isnan(flat.values), flat.bounds)[ends], starts)
        result = flat.take(closing, bounds)
    else:
        trials = None if flat.denominators is None else np.add.reduceat(flat.denominators, starts)
        values = np.add.reduceat(flat.values, starts)
        result = replace(flat.take(ends, bounds), values=values, marks=marks, denominators=trials)
        if holes := int((np.isnan(values) & (marks & Mark.ABSENT > 0)).sum()):
            remarks.warnings.append(
                f"--every {options.step}: absent rows leave {counted(holes, 'step')} with no "
                "sum. If no row means no case, give --missing zero."
            )
    result = replace(result, steps=steps[starts])
    if options.line_list:
        if unfinished.any():
            remarks.notes.append(f"The step from {coarse.label(steps.max())} is not over yet")
        return result
    partial = unfinished if options.cumulative else unfinished | began_late
    if options.missing == "zero":
        partial = unfinished
    result.values[partial] = np.nan
    result.marks[partial] |= np.uint8(Mark.ABSENT)
    dropped = unfinished.copy()
    dropped[bounds[:-1]] = False  # a series keeps one step, to be reported by
    if dropped.any():
        remarks.notes.append(
            f"Left out an unfinished last step in {counted(dropped.sum(), 'series')}"
        )
    return result.take(~dropped, np.r_[0, np.cumsum(~dropped)][bounds])


def _differenced(flat: _EndToEnd, spans: Integers, *, fill: bool) -> _EndToEnd:
    """New counts from running totals. `spans` is set to the steps that each one covers."""
    totals, trials = flat.values, flat.denominators
    if fill:  # no report means no new case, so the total stands
        latest = _latest(
            (flat.marks & (Mark.ABSENT | Mark.EMPTY) == 0) | ~np.isnan(totals), flat.bounds
        )
        totals, trials = totals[latest], None if trials is None else trials[latest]
    previous = np.r_[0, _latest(~np.isnan(totals), flat.bounds)[:-1]]

    def differences(array: Floats) -> Floats:
        new = array - array[previous]
        new[flat.bounds[:-1]] = np.nan
        return new

    values = differences(totals)
    covered = np.arange(len(values)) - previous
    late = np.flatnonzero((covered > 1) & ~np.isnan(values))
    spans[late] = covered[late]
    flat.marks[late] |= np.uint8(Mark.CATCH_UP)
    flat.marks[values < 0] |= np.uint8(Mark.CORRECTION)
    return replace(
        flat, values=values, denominators=None if trials is None else differences(trials)
    )
