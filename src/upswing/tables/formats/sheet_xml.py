"""What the workbook library does not tell about a sheet: how far it reaches, and what is merged."""

import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from upswing.tables.limits import LIMITS, check_limit

_STATED_SIZE = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]{1,9})"[^>]*(?<!/)>(?!\s*</)')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,9}):[A-Z]{1,3}([0-9]{1,9})"')
_COPIES = 4  # of a sheet's rectangle that are in memory while it is read


class Merged(NamedTuple):
    """Rows count from 0, and columns from the first that holds a value."""

    column: int
    first_row: int
    last_row: int


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet with a value so far out that its rectangle would not fit in memory."""
    for member in archive.namelist():
        if not (member.startswith("xl/worksheets/") and member.endswith(".xml")):
            continue
        sheet = archive.read(member)
        stated = _STATED_SIZE.search(sheet, 0, 4096)
        if stated and _COPIES * _column_number(stated[1]) * int(stated[2]) <= LIMITS["cells"]:
            continue  # the stated size includes cells that are only formatted
        letters, last_row = _filled_extent(sheet)
        last_column = max(letters, key=_column_number, default=b"A")
        corner = f"{last_column.decode()}{last_row}"
        fix = f"Its values reach as far as {corner}. Delete any that is far from the table."
        cells = _COPIES * _column_number(last_column) * last_row
        check_limit("cells", cells, f"A sheet of {name}", fix)


def merged_down(workbook: bytes, sheet_name: str) -> list[Merged]:
    """The cells of an .xlsx sheet that cover several rows."""
    if not workbook.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        member = _member_of(archive, sheet_name)
        sheet = archive.read(member) if member else b""
    ranges = [found for found in _MERGED.findall(sheet) if found[1] != found[2]]
    if not ranges:
        return []
    leftmost = min(map(_column_number, _filled_extent(sheet)[0]), default=1)
    return [
        Merged(_column_number(letters) - leftmost, int(first) - 1, int(last) - 1)
        for letters, first, last in ranges
    ]


def _filled_extent(sheet: bytes) -> tuple[set[bytes], int]:
    """The letters of the columns that hold a value, and the last row that does."""
    letters, last_row = set(), 0
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    return letters, last_row


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(letters[::-1]))


def _member_of(archive: zipfile.ZipFile, sheet_name: str) -> str | None:
    """The file in the archive that holds a sheet."""
    index, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not {index, links} <= set(archive.namelist()):
        return None
    targets = {
        link.get("Id"): PurePosixPath(link.get("Target", "")).name
        for link in ElementTree.fromstring(archive.read(links))
    }
    for sheet in ElementTree.fromstring(archive.read(index)).iterfind(".//{*}sheet"):
        if sheet.get("name") == sheet_name:
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            member = f"xl/worksheets/{targets.get(link)}"
            return member if member in archive.namelist() else None
    return None
