"""CSV and its relatives, read as text so that no cell is changed."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from upswing.common.errors import UpswingError
from upswing.tables.cells.dates import looks_like_date
from upswing.tables.cells.table import RawTable, column_names
from upswing.tables.formats.header import SAMPLE_ROWS, find_header, reach
from upswing.tables.limits import check_limit, check_shape
from upswing.tables.remarks import Remarks

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = "\t;|,"  # a tie goes to the one that is least likely inside a cell
_SAMPLE_BYTES = 2**22
_BYTES_AT_ONCE = 2**18
_CELLS_AT_ONCE = 500_000


def read_delimited(
    data: bytes, name: str, separator: str | None, expected: Collection[str], remarks: Remarks
) -> RawTable:
    """The table in UTF-8 `data`. Rows are numbered as a spreadsheet would show them."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    line_count = _count(data, "\n")
    check_limit("rows", line_count, name)
    lines = list(islice(io.BytesIO(data[:_SAMPLE_BYTES]), SAMPLE_ROWS))
    texts = [line.decode(errors="ignore") for line in lines]
    if declared := re.fullmatch(r'"?sep=([\t -!#-~])"?\s*', texts[0]):
        separator, texts[0] = separator or declared[1], "\n"
    separator = separator or _separator(texts)
    remarks.notes.append(f"Separator: {separator!r}")

    sample, ends = _sample(texts, separator, name)
    header, start = find_header(sample, expected, remarks)
    width = max([len(header or ()), 1] if header else [1, *map(len, sample[start:][:5])])
    check_shape(line_count, width, name)
    names = column_names(header or [""] * width)
    first_line = ends[start - 1] if start else 0
    offset = sum(map(len, lines[:first_line]))

    short: list[int] = []
    long: list[int] = []
    frame = _read_regular(data, offset, first_line, separator, width)
    if frame is None:
        rows = _rows(io.TextIOWrapper(io.BytesIO(data[offset:]), "utf-8"), separator, strict=True)
        needed = reach(header) if header else width
        frame = _read_ragged(_numbered(rows, start + 1, name), width, needed, short, long)
    columns = dict(zip(names, frame.get_columns(), strict=True))
    numbers = np.arange(start + 1, start + 1 + frame.height)
    return RawTable(name, columns, numbers, separator, short_rows=short, long_rows=long)


def _count(data: bytes, character: str, offset: int = 0) -> int:
    """As `bytes.count`, in a third of the time."""
    codes = np.frombuffer(data, dtype=np.uint8, offset=offset)
    parts = np.array_split(codes, len(codes) // _BYTES_AT_ONCE + 1)
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


def _rows(lines: Iterable[str], separator: str, *, strict: bool = False) -> "Reader":
    """Split lines into cells. A quote in a comment opens nothing."""
    prepared = (line.replace('"', "") if line.startswith("# ") else line for line in lines)
    if separator == " ":
        prepared = (line.strip() + "\n" for line in prepared)
    return csv.reader(prepared, delimiter=separator, skipinitialspace=True, strict=strict)


def _numbered(rows: Iterator[list[str]], first: int, name: str) -> Iterator[tuple[int, list[str]]]:
    number = first - 1
    try:
        for number, row in enumerate(rows, start=first):
            yield number, row
    except csv.Error as error:
        raise UpswingError(
            f"{name}, row {number + 1}: a quotation mark is misplaced or never closed, or a cell "
            f'is too long ({error}). Inside a quoted cell, write " as "".'
        ) from None


def _sample(lines: list[str], separator: str, name: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and how many lines have been used up at the end of each."""
    reader = _rows(lines, separator)
    parsed = [(row, reader.line_num) for _, row in _numbered(reader, 1, name)]
    return [row for row, _ in parsed], [end for _, end in parsed]


def _separator(lines: list[str]) -> str:
    """The character that splits the most lines into the same number of cells."""
    filled = [line for line in lines if line.strip() and not line.startswith("# ")]

    def agreement(separator: str) -> int:
        try:
            widths = Counter(len(row) for row in _rows(filled, separator) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max(_SEPARATORS, key=agreement)
    if 2 * agreement(best) >= len(filled):
        return best
    if agreement(" ") == len(filled) and not looks_like_date(filled[-1].strip()):
        return " "
    return best if agreement(best) > 1 else ","


def _read_regular(
    data: bytes, offset: int, first_line: int, separator: str, width: int
) -> pl.DataFrame | None:
    """The quick way, for a body in which every row has `width` cells; else None."""
    has_quotes = data.find(b'"', offset) >= 0
    if separator == " " or (has_quotes and data.find(f'{separator} "'.encode(), offset) >= 0):
        return None
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            skip_lines=first_line,
            separator=separator,
            schema={str(place): pl.String for place in range(width)},
            quote_char='"' if has_quotes else None,
            truncate_ragged_lines=False,
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    if width == 1 or not frame[:, -1].has_nulls():
        return frame
    # Polars pads a short row in silence, so count the separators.
    inside = pl.all().str.count_matches(separator, literal=True).sum()
    quoted = sum(frame.select(inside).row(0)) if has_quotes else 0
    filled = frame.select(pl.any_horizontal(pl.all().is_not_null()).sum()).item()
    expected = (width - 1) * filled
    return frame if _count(data, separator, offset) - quoted == expected else None


def _read_ragged(
    rows: Iterator[tuple[int, list[str]]],
    width: int,
    needed: int,
    short: list[int],
    long: list[int],
) -> pl.DataFrame:
    """Pad or cut each row to `width`, and add its number to `short` or `long` if that matters."""
    schema = {str(place): pl.String for place in range(width)}
    parts = [pl.DataFrame(schema=schema)]
    while batch := list(islice(rows, _CELLS_AT_ONCE // width + 1)):
        for number, row in batch:
            if len(row) == width:
                continue
            if 0 < len(row) < needed:
                short.append(number)
            elif len(row) > width and reach(row) > width:
                long.append(number)
            row[:] = row[:width] + [""] * (width - len(row))
        parts.append(pl.DataFrame([row for _, row in batch], schema=schema, orient="row"))
    return pl.concat(parts).with_columns(pl.all().replace("", None))
