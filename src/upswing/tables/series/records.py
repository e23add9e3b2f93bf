"""Entries placed on a grid, with one record for each series and step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from upswing.common.arrays import Integers
from upswing.common.errors import UpswingError
from upswing.common.wording import counted, listed, quoted
from upswing.tables.cells.dates import DAY
from upswing.tables.cells.table import distinct_rows, sorted_set
from upswing.tables.file_format import FileFormat
from upswing.tables.layout.rows import TOTAL
from upswing.tables.options import ReadOptions
from upswing.tables.panel import Mark
from upswing.tables.remarks import Remarks
from upswing.tables.series.entries import Entries
from upswing.tables.time.extent import check_stray_dates, last_step
from upswing.tables.time.grid import TimeGrid, time_column
from upswing.tables.time.spacing import choose_grid, neighbours


@dataclass(frozen=True)
class FileRecords:
    """What a table says, before totals are differenced and gaps are filled.

    `frame` has one row for each `series` and `time`. Its other columns are `key_0`, `key_1` and
    so on (the values of `file_format["by"]`), `value`, `denominator`, `population` (null where
    unknown) and `mark`. `time` is a Date, a Datetime for steps below a day, or a step number.
    """

    frame: pl.DataFrame
    file_format: FileFormat
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def place_on_grid(
    entries: Entries,
    options: ReadOptions,
    earlier: FileFormat | None,
    weeks: str | None,
    remarks: Remarks,
) -> tuple[TimeGrid, Integers]:
    """The grid, and the step of each entry."""
    times = entries.times
    used = np.bincount(times.codes, minlength=len(times.valid)) > 0
    shifted = times.moments if times.shifts is None else times.moments + times.shifts

    def place(position: int) -> str:
        entry = int(np.argmax(times.codes == position))
        where = (
            entries.table.place(entries.row(entry)) if entries.columns.date else entries.table.name
        )
        return f"{where}: {quoted(times.texts[position])}"

    def inferred(moments: Integers) -> TimeGrid:
        pairs = neighbours(entries.series, times.codes, moments)
        return choose_grid(sorted_set(moments[used]), pairs, times.resolution, options, weeks)

    if earlier:
        grid = TimeGrid(**earlier["grid"])
        if (grid.unit == "step") != (times.resolution == "step"):
            raise UpswingError(f"{place(int(used.argmax()))} is unlike the times of earlier runs.")
    else:
        grid = inferred(shifted)
        if grid.unit != "second" and times.shifts is not None and times.shifts.any():
            grid = inferred(times.moments)
    moments = shifted if grid.unit == "second" else times.moments
    steps = grid.steps(moments)
    distance = np.where(used, np.abs(moments - grid.starts(steps)), 0)
    if grid.fit == "exact" and (off := distance >= (1 if grid.unit == "step" else DAY)).any():
        raise UpswingError(
            f"{place(int(off.argmax()))} falls between the steps of earlier runs ({grid}). "
            "Correct it, or start afresh with the whole file."
        )
    if grid.fit == "nearest" and distance.any():
        remarks.notes.append(f"Times are moved to the nearest step, by at most {distance.max()} s")
    if grid.unit in ("week", "month") and (distance >= DAY).any():
        remarks.notes.append(f"Each row is dated by the first day of its {grid.unit}")
    if grid.unit == "second" and times.shifts is not None and times.shifts[used].any():
        remarks.notes.append("UTC offsets vary, so all times are given on the clock of the first")
    last = last_step(grid, options)
    read = used if last is None else used & (steps <= last)
    remarks.warnings += check_stray_dates(
        sorted_set(steps[read]), grid, lambda step: place(int(np.argmax(used & (steps == step))))
    )
    return grid, steps[times.codes]


def record_frame(
    entries: Entries, grid: TimeGrid, steps: Integers, options: ReadOptions, remarks: Remarks
) -> pl.DataFrame:
    """The frame of `FileRecords`, in order of series and time."""
    order, series, steps = _sorted(entries.series, steps)
    repeats = (series[1:] == series[:-1]) & (steps[1:] == steps[:-1])
    values, marks = entries.values[order], entries.marks[order]
    trials = None if entries.denominators is None else entries.denominators[order]
    people = None if entries.populations is None else entries.populations[order]
    if repeats.any():
        if not (options.sum or options.line_list):
            first = int(repeats.argmax())
            pair = order[first : first + 2]
            raise _repeated(entries, sorted(pair.tolist()), grid.label(steps[first]))
        starts = np.flatnonzero(np.r_[True, ~repeats])
        if options.missing == "zero":
            values = np.where(marks == Mark.EMPTY, 0.0, values)
        values, marks = np.add.reduceat(values, starts), np.bitwise_or.reduceat(marks, starts)
        trials = None if trials is None else np.add.reduceat(trials, starts)
        if people is not None:
            own = entries.columns.population and not options.line_list
            people = np.add.reduceat(people, starts) if own else np.fmax.reduceat(people, starts)
        series, steps = series[starts], steps[starts]
        if not options.line_list:
            _describe_sums(
                entries, series, np.diff(starts, append=len(repeats) + 1), options, remarks
            )

    def numbers(array: NDArray[Any] | None) -> pl.Series | pl.Expr:
        return pl.lit(None, pl.Float64) if array is None else pl.Series(array, nan_to_null=True)

    keys = {
        f"key_{place}": [key[place] for key in entries.keys]
        for place in range(len(entries.columns.by))
    }
    labels = {"series": entries.names, **keys}
    named = pl.DataFrame(labels, schema=dict.fromkeys(labels, pl.String))[series.astype(np.uint32)]
    return named.with_columns(
        time=time_column(grid.dates(steps)),
        value=numbers(values),
        denominator=numbers(trials),
        population=numbers(people),
        mark=pl.Series(marks),
    )


def _sorted(series: Integers, steps: Integers) -> tuple[Integers, Integers, Integers]:
    """The order by series and step, and both in that order."""
    counts = np.bincount(series)
    owners = np.repeat(np.arange(len(counts)), counts)
    # Most files have each series' rows in order already, and 16 bits get a radix sort.
    order = np.argsort(series.astype(np.uint16) if len(counts) <= 2**16 else series, kind="stable")
    ordered = steps[order]
    if ((ordered[1:] < ordered[:-1]) & (owners[1:] == owners[:-1])).any():
        rows = pl.DataFrame({"series": owners, "step": ordered, "order": order})
        rows = rows.sort("series", "step", maintain_order=True)
        order, ordered = rows["order"].to_numpy(), rows["step"].to_numpy()
    return order, owners, ordered


def _repeated(entries: Entries, pair: list[int], date: str) -> UpswingError:
    table, columns = entries.table, entries.columns
    first, second = map(entries.row, pair)
    name = quoted(entries.names[entries.series[pair[0]]])
    if first == second:
        both = [columns.value[entry // len(table.rows)] for entry in pair]
        return UpswingError(
            f"{table.name}: the columns {listed(both)} are both for {date}. "
            "Remove one, or add them up with --sum."
        )
    one, other = table.cells(first), table.cells(second)
    roles = {*columns.value, *columns.date, columns.denominator, columns.population}
    differing = [key for key in one if one[key] != other[key] and key not in roles]
    differing.sort(key=lambda key: not any(map(str.isalpha, one[key] + other[key])))
    if differing:
        key = differing[0]
        fix = (
            f"They differ in {quoted(key)}: tell them apart with --by {quoted(key)}, keep one with "
            f"--where {quoted(f'{key}={one[key]}')}, or add them up with --sum."
        )
    else:
        fix = "Remove one, tell them apart with --by or --where, or add them up with --sum."
    if any(one[key] != other[key] for key in columns.date):
        fix += " If they are for different steps, give a shorter --every, or --date none."
    return UpswingError(
        f"{table.name}, rows {table.rows[first]} and {table.rows[second]} are both for the series "
        f"{name} on {date}. {fix}"
    )


def _describe_sums(
    entries: Entries, series: Integers, counts: Integers, options: ReadOptions, remarks: Remarks
) -> None:
    low, high = counts.min(), counts.max()
    remarks.notes.append(f"--sum: {high if low == high else f'{low} to {high}'} rows in each value")
    fewer = int(((np.diff(counts) < 0) & (np.diff(series) == 0)).sum())
    if fewer and (options.cumulative or options.missing != "zero"):
        effect = "the total dips there" if options.cumulative else "the sum is too low there"
        remarks.warnings.append(
            f"--sum finds fewer rows than on the date before on {counted(fewer, 'date')}. "
            f"If those rows are missing, {effect}."
        )
    table, columns = entries.table, entries.columns
    roles = {*columns.value, *columns.date, *columns.by}
    for name in [name for name in table.columns if name not in roles][:20]:
        if any(map(str.isalpha, "".join(table.sample(name)))):
            cells = [cell for (cell,) in distinct_rows(table, [name])[0]]
            if len(cells) > 1 and (totals := list(filter(TOTAL.fullmatch, cells))):
                remarks.warnings.append(
                    f"--sum includes rows with {quoted(totals[0])} in the column {quoted(name)}, "
                    "which may count the others twice. Choose the rows with --where."
                )
