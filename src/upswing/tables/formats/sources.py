"""Any source, opened as a table. A file's content says what it is, whatever its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import polars as pl

from upswing.common.errors import NoRows, UpswingError, suggestion
from upswing.common.wording import listed, quoted
from upswing.tables.cells.table import RawTable
from upswing.tables.formats import frames
from upswing.tables.formats.decoding import decode
from upswing.tables.formats.delimited import read_delimited
from upswing.tables.formats.documents import from_document, read_json
from upswing.tables.formats.sheet_xml import check_extent
from upswing.tables.formats.statistics_packages import package_of, read_package_file
from upswing.tables.limits import LIMITS, check_limit, check_shape
from upswing.tables.options import ReadOptions
from upswing.tables.remarks import Remarks

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = (
    ".csv .tsv .json .jsonl .parquet .xlsx .xls .ods .gz .dta .sav .sas7bdat .xpt .rds"
)
_DEEPEST_PACKING = 3
_BYTES_AT_ONCE = 2**24


def open_table(
    source: object,
    options: ReadOptions,
    expected: Collection[str],
    remarks: Remarks,
    earlier_encoding: str | None = None,
) -> RawTable:
    """The cells of `source`. The `expected` column names help to find the header."""
    if isinstance(source, str | os.PathLike | io.IOBase):
        data, name = _contents(source)
        data, name, sheet = _unpacked(data, name, options.sheet, remarks)
        table = _from_bytes(
            data, name, replace(options, sheet=sheet), expected, remarks, earlier_encoding
        )
    else:
        table = _from_object(source, remarks)
    if not table.columns or not len(table.rows):
        raise NoRows(f"There are no rows of data in {table.name}. Check the export.")
    return table


def unpacked_contents(path: str) -> tuple[bytes, str]:
    """The bytes of a file, out of any archive, and its name for messages."""
    return _unpacked(*_contents(path), None, Remarks())[:2]


def _from_object(source: Any, remarks: Remarks) -> RawTable:
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.Series):
        source = source.to_frame(source.name or "value")
    if isinstance(source, pl.DataFrame):
        return frames.from_polars(source, "the frame")
    if hasattr(source, "iloc"):
        return frames.from_pandas(source)
    if hasattr(source, "column_names") and hasattr(source, "__arrow_c_stream__"):
        return frames.from_polars(pl.DataFrame(source), "the frame")
    if isinstance(source, Mapping) or (
        isinstance(source, list) and source and isinstance(source[0], Mapping)
    ):
        return from_document(source, "the data", None, remarks)
    return frames.from_array(source)


def _contents(source: Any) -> tuple[bytes, str]:
    if isinstance(source, io.IOBase):
        return _drained(source, "the stream"), "the stream"
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise UpswingError("Nothing is piped to standard input. Name a file instead of -.")
        return _drained(getattr(sys.stdin, "buffer", sys.stdin), "standard input"), "standard input"
    name = os.fsdecode(source)
    try:
        path = Path(name).expanduser() if name.startswith("~/") else Path(name)
        check_limit("bytes", size := path.stat().st_size, name)
        with path.open("rb") as file:
            return (file.read() if size and path.is_file() else _drained(file, name)), name
    except UpswingError:
        raise
    except (OSError, ValueError) as error:
        fix = "Download it first." if "://" in name else "Give the path of a readable file."
        reason = getattr(error, "strerror", None) or error
        raise UpswingError(f"Cannot read {name[:300]}: {reason}. {fix}") from None


def _drained(stream: Any, subject: str) -> bytes:
    gathered = io.BytesIO()
    while part := stream.read(min(_BYTES_AT_ONCE, LIMITS["bytes"] + 1)):
        gathered.write(part.encode(errors="replace") if isinstance(part, str) else part)
        check_limit("bytes", gathered.tell(), subject)
    return gathered.getvalue()


@contextmanager
def _damage_reported(name: str, kind: str) -> Iterator[None]:
    """The libraries that parse containers raise errors of many kinds, and panic in Rust."""
    try:
        yield
    except (UpswingError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        reason = str(error).partition("\n")[0][:200] or type(error).__name__
        raise UpswingError(
            f"Cannot read {name} as {kind}: {reason}. It may be damaged, cut short or protected "
            "by a password. Download or save it again."
        ) from None


def _unpacked(
    data: bytes, name: str, sheet: str | None, remarks: Remarks
) -> tuple[bytes, str, str | None]:
    """The innermost file, its name, and `sheet` unless that named a file in an archive."""
    for _ in range(_DEEPEST_PACKING + 1):
        opener = next((how for magic, how in _COMPRESSIONS.items() if re.match(magic, data)), None)
        if opener:
            with _damage_reported(name, "a compressed file"), opener(io.BytesIO(data)) as stream:
                data = _drained(stream, f"{name}, once unpacked,")
            continue
        if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return data, name, sheet
        with _damage_reported(name, "a zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                size = sum(member.file_size for member in archive.infolist())
                check_limit("bytes", size, f"{name}, once unpacked,")
                check_extent(archive, name)
                return data, name, sheet
            member, sheet = _member(archive.namelist(), name, sheet)
            check_limit("bytes", archive.getinfo(member).file_size, f"{name}, once unpacked,")
            with archive.open(member) as stream:
                data = _drained(stream, f"{name}, once unpacked,")
            remarks.notes.append(f"File in the archive: {quoted(member)}")
    raise UpswingError(f"{name} is an archive inside several archives. Unpack it first.")


def _member(members: list[str], name: str, sheet: str | None) -> tuple[str, str | None]:
    paths = {
        member: PurePosixPath(member)
        for member in members
        if not member.endswith("/") and not re.search(r"(^|/)(\.[^/.]|__MACOSX)", member)
    }
    named = [member for member, path in paths.items() if sheet in (member, path.name, path.stem)]
    if len(named) == 1:
        return named[0], None
    suffixes = _TABLE_SUFFIXES.split()
    tables = [member for member, path in paths.items() if path.suffix.lower() in suffixes]
    if len(tables := tables or list(paths)) == 1:
        return tables[0], sheet
    if not tables:
        raise UpswingError(f"The archive {name} holds no file. Download it again.")
    advice = suggestion(sheet, tables) if sheet else "Choose one with --sheet."
    raise UpswingError(f"The archive {name} holds {listed(tables, most=20)}. {advice}")


def _from_bytes(
    data: bytes,
    name: str,
    options: ReadOptions,
    expected: Collection[str],
    remarks: Remarks,
    earlier_encoding: str | None,
) -> RawTable:
    if data.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        from upswing.tables.formats.workbooks import read_workbook

        with _damage_reported(name, "a workbook"):
            return read_workbook(data, name, options.sheet, expected, remarks)
    if data.startswith(b"PAR1") and not data[4:5].isalnum():
        with _damage_reported(name, "Parquet"):
            scan = pl.scan_parquet(io.BytesIO(data))
            check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()), name)
            return frames.from_polars(scan.collect(), name, first_row=1)
    if package := package_of(data):
        with _damage_reported(name, f"a file of {package}"):
            return read_package_file(data, name, package)
    text, encoding, guessed, doubtful = decode(data, name, options.encoding, earlier_encoding)
    remarks.notes.append(f"Encoding: {encoding}{' (a guess)' if guessed else ''}")
    if not re.search(rb"\S", text):
        raise UpswingError(f"{name} is empty. Check the export or the download.")
    if re.match(rb"(?i)\s*(<!doctype|<html|<\?xml|<table|%PDF)", text):
        raise UpswingError(
            f"{name} is a web page, XML or PDF, not a table. Download the data as CSV."
        )
    if re.match(rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|(-?[0-9][-+.eE0-9]*|null|NaN)\s*[,\]]))', text):
        table = read_json(text.decode(), name, options.sheet, remarks)
    elif options.sheet is not None:
        raise UpswingError(f"{name} is plain text and has no sheets. Leave out --sheet.")
    else:
        table = read_delimited(text, name, options.separator, expected, remarks)
    return replace(
        table, guessed_encoding=encoding if guessed else None, doubtful_encoding=doubtful
    )
