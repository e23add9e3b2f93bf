"""The way in: a file, a frame or an array to regular series."""

from upswing.common.errors import UpswingError
from upswing.tables.build import build_panel
from upswing.tables.columns import Columns, choose_columns
from upswing.tables.observations import Observations, observe
from upswing.tables.options import ReadOptions
from upswing.tables.panel import Panel
from upswing.tables.records import Records, place_on_grid, tidy
from upswing.tables.remarks import Remarks, listed, quoted
from upswing.tables.settled import Settled, TimeFormat
from upswing.tables.sources import open_table
from upswing.tables.table import Table

__all__ = ["Records", "Settled", "build_panel", "read_panel", "read_records"]


def read_panel(source: object, options: ReadOptions) -> Panel:
    """The series in a path, "-", a pandas or Polars frame, a pandas Series or an array.

    >>> totals = {"date": ["2024-01-01", "2024-01-02", "2024-01-04"], "cases": [100, 110, 140]}
    >>> (series,) = read_panel(totals, ReadOptions(cumulative=True)).series
    >>> series.values.tolist(), series.spans.tolist()
    ([nan, 10.0, nan, 30.0], [1, 1, 1, 2])
    """
    return build_panel(read_records(source, options), options)


def read_records(source: object, options: ReadOptions, settled: Settled | None = None) -> Records:
    """The observations in `source`, whatever `--start` and `--end` say.

    With the `settled` of an earlier file, nothing that it holds is inferred again, so a file of
    one day's rows is read as the whole file would be.
    """
    remarks = Remarks()
    expected = _expected_columns(options, settled)
    table = open_table(source, options, expected, remarks, settled["encoding"] if settled else None)
    columns = choose_columns(table, options, settled, remarks)
    time_format: TimeFormat = settled["time"].copy() if settled else {}
    found = observe(table, columns, options, settled, time_format, remarks)
    remarks.notes += _summary(columns, found)
    weeks = options.weeks or time_format.get("weeks")
    grid, steps = place_on_grid(found, options, settled, weeks, remarks)
    frame = tidy(found, grid, steps, options, remarks)
    _check_encoding(table, found.names, remarks)
    if settled and len(settled["by"]) != len(columns.by):
        raise UpswingError(
            f"Earlier runs named their series by {listed(settled['by'])}: keep --by."
        )
    now: Settled = {
        "layout": columns.layout,
        "date": columns.date,
        "value": columns.value if columns.layout == "long" else [],
        "by": columns.by,
        "time": time_format,
        "grid": grid.format,
        "decimal": found.decimal,
        "encoding": table.guessed_encoding,
    }
    if settled:
        now = settled | {"time": time_format, "decimal": found.decimal}
        now["encoding"] = settled["encoding"] or table.guessed_encoding
    return Records(frame, now, tuple(remarks.notes), tuple(remarks.warnings))


def _check_encoding(table: Table, names: list[str], remarks: Remarks) -> None:
    """A guessed code page matters only where it shows in the series' names."""
    foreign = [name for name in names if not name.isascii()] if table.guessed_encoding else []
    if foreign and table.doubtful_encoding:
        raise UpswingError(
            f"{table.name} is not UTF-8, and its names fit several encodings. "
            f"{table.guessed_encoding} gives {listed(foreign, 3)}: confirm it with --encoding "
            f"{table.guessed_encoding}, or give another, such as cp1250, cp1251, gbk or cp932."
        )
    if foreign:
        remarks.warnings.append(
            f"{table.name} is not UTF-8, and its encoding is taken to be {table.guessed_encoding}. "
            f"If {listed(foreign, 3)} looks wrong, give --encoding."
        )


def _expected_columns(options: ReadOptions, settled: Settled | None) -> list[str]:
    names = [*options.value, *options.by, *(column for column, _ in options.conditions)]
    names += [options.date, *options.date.split(",")] if options.date else []
    names += [options.denominator] if options.denominator else []
    names += [*settled["date"], *settled["value"], *settled["by"]] if settled else []
    return names


def _summary(columns: Columns, found: Observations) -> list[str]:
    roles = {
        "time": "the header" if columns.layout == "dates across" else listed(columns.date),
        "value": listed(columns.value) if columns.layout == "long" else "",
        "by": listed(columns.by),
        "denominator": quoted(columns.denominator) if columns.denominator else "",
        "population": quoted(columns.population) if columns.population else "",
    }
    example = found.times.texts[int(found.times.codes[0])]
    return [
        f"Layout: {columns.layout}, {len(found.table.rows):,} rows",
        "Columns: " + "; ".join(f"{role} {names}" for role, names in roles.items() if names),
        f"Time: {found.times.reading}, such as {quoted(example)}",
        *([f"Numbers: decimal {found.decimal}"] if found.decimal else []),
    ]
