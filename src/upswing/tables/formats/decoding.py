"""Bytes in any text encoding, turned into UTF-8."""

import codecs
import re
from typing import NamedTuple

from upswing.common.errors import UpswingError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 874, 932, 949)),
    *("gb18030", "big5", "euc_jp", "koi8_r", "cp850", "mac_roman"),
]
_UNLIKE_WESTERN = re.compile(r"[^\x00-\x7f]{4}|\ufffd|[A-Za-z][¡-¬®-³µ-¿ˆ˜ƒ†‡‰‹›„”Ÿ][A-Za-zà-ÿ]")
_CLEAR_LEAD = 0.3  # in charset-normalizer's coherence, which runs from 0 to 1
_SAMPLE = 2**20
_BYTES_AT_ONCE = 2**16


class Decoded(NamedTuple):
    data: bytes  # UTF-8, with no byte-order mark
    encoding: str
    guessed: bool = False
    doubtful: bool = False  # other code pages fit as well


def decode(data: bytes, name: str, given: str | None, earlier: str | None = None) -> Decoded:
    """Decode by the byte-order mark, as `given`, as UTF-8, or else in the likeliest code page.

    `earlier` is the code page that an earlier file from the same source had.
    """
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding := marked or given or _unmarked_utf16(data[:4000]):
        return Decoded(_recoded(data, encoding, name), encoding)
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4000])) > len(data[:4000]) / 10:
        raise UpswingError(
            f"{name} is not a table that upswing can read: it holds binary data. "
            "Save it as CSV, Excel, ODS, Parquet or JSON."
        )
    if _is_utf8(data):
        return Decoded(data, "utf-8")
    sample = b"\n".join(_foreign_words(data))
    as_utf8 = sample.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", as_utf8)):  # damaged UTF-8
        return Decoded(_recoded(data, "utf-8", name), "utf-8")
    encoding, doubtful = (earlier, False) if earlier else _code_page(sample)
    return Decoded(_recoded(data, encoding, name), encoding, True, doubtful)


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BYTES_AT_ONCE):  # so that no copy of it all is made
            decoder.decode(data[start : start + _BYTES_AT_ONCE])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _recoded(data: bytes, encoding: str, name: str) -> bytes:
    try:
        return data.decode(encoding).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data.count(b"\n", 0, start) + 1
        raise UpswingError(
            f"{name}, line {line}: the byte 0x{data[start : start + 1].hex()} is not valid in "
            f"the encoding {encoding}. Give the right --encoding, or save the file as UTF-8."
        ) from None


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _foreign_words(data: bytes) -> list[bytes]:
    """The distinct cells that are not ASCII, from the first such cell onwards."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 100, 0) if first else 0
    cells = re.split(rb'[,;\t\r\n"]', data[start : start + _SAMPLE])
    return [cell for cell in dict.fromkeys(cells) if not cell.isascii()]


def _code_page(sample: bytes) -> tuple[str, bool]:
    """The likeliest code page, and whether it is in doubt.

    Detectors do badly on a few names, so accents that look Western European are taken as such.
    """
    if not _UNLIKE_WESTERN.search(sample.decode("cp1252", errors="replace")):
        return "cp1252", False
    from charset_normalizer import from_bytes

    fits = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    if not fits:
        return "cp1252", True
    lead = fits[0].coherence - max((other.coherence for other in fits[1:]), default=0.0)
    return fits[0].encoding, lead < _CLEAR_LEAD and len(fits) > 1
