"""Long CSV files to regular daily series."""

from pathlib import Path

import numpy as np
import polars as pl

from upswing.tables.options import ReadOptions
from upswing.tables.panel import Mark, Panel, Series, Spacing


def read_panel(source: str | Path, options: ReadOptions) -> Panel:
    """Read a long CSV file with ISO dates."""
    frame = pl.read_csv(source, infer_schema=False, glob=False)
    for column, text in options.conditions:
        frame = frame.filter(pl.col(column) == text)
    date = options.date or "date"
    value = options.value[0] if options.value else frame.columns[-1]
    frame = frame.with_columns(pl.col(date).str.to_date("%Y-%m-%d"), pl.col(value).cast(pl.Float64))
    if options.end:
        frame = frame.filter(pl.col(date) <= pl.lit(options.end).str.to_date())
    parts = frame.partition_by(options.by, as_dict=True) if options.by else {(): frame}
    series = []
    for key, part in parts.items():
        days = part[date].to_numpy()
        dates = np.arange(days.min(), days.max() + 1)
        places = (days - dates[0]).astype(np.int64)
        values = np.full(len(dates), np.nan)
        values[places] = part[value].to_numpy()
        marks = np.full(len(dates), Mark.ABSENT, np.uint8)
        marks[places] = np.where(np.isnan(values[places]), Mark.EMPTY, 0)
        spans = np.ones(len(dates), np.int64)
        if options.cumulative:
            known = np.flatnonzero(~np.isnan(values))
            values[known] = np.diff(values[known], prepend=np.nan)
            spans[known[1:]] = np.diff(known)
            marks[spans > 1] |= Mark.CATCH_UP.value
            marks[values < 0] |= Mark.CORRECTION.value
        people = np.full(len(dates), float(options.population)) if options.population else None
        keys = dict(zip(options.by, map(str, key), strict=True))
        name = " / ".join(keys.values()) or value
        series.append(Series(name, keys, dates, values, spans, marks, None, people))
    return Panel(series, Spacing("day"), options.by, (), ())
