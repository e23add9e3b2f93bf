"""How to read a table, as given on the command line or to `up.monitor`."""

import codecs
import datetime
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from upswing.common.errors import UpswingError, suggestion

_CHOICES = {
    "weeks": ("iso", "mmwr"),
    "missing": ("zero",),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
}
_SPELLINGS = {
    "decimal": {".": "point", ",": "comma"},
    "separator": {"tab": "\t", "\\t": "\t", "space": " "},
}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_DAY = 86400


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What to read from a table, and how its rows become series.

    Parameters
    ----------
    date
        The time column, or two such as YEAR,WEEK. "none" numbers the rows from 0.
    value
        The column to watch. Repeat it for several, or use a pattern such as "Cases_*".
    by
        A column whose values name the series. Repeat it for several.
    where
        Keep the rows where COLUMN=TEXT. Repeat it to narrow down, or to allow another text.
    sheet
        The sheet of a workbook, or the file inside a zip archive.
    cumulative
        The values are running totals: take their differences.
    line_list
        Each row is one case: count the rows.
    every
        The step: day, week, month or a time such as 10min. Shorter steps are added up.
    weeks
        Count by weeks that start on Monday (iso) or on Sunday (mmwr).
    missing
        "zero" reads an absent row or an empty cell as 0.
    sum
        Add up the rows that share a series and a date.
    population
        People at risk: a number, a column, or a file that has the --by columns.
    denominator
        The column of trials behind a proportion, such as tests done.
    start
        The first date to show. Earlier rows still serve as history.
    end
        The last date to read.
    date_order
        Whether 01/02/03 has the day, the month or the year first.
    decimal
        Whether 1,234 has a decimal comma, or 1.234 a decimal point.
    encoding
        The file's text encoding, such as cp1250.
    separator
        The character between columns, or "tab" or "space".
    """

    date: str | None = None
    value: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    sheet: str | None = None
    cumulative: bool = False
    line_list: bool = False
    every: str | None = None
    weeks: Literal["iso", "mmwr"] | None = None
    missing: Literal["zero"] | None = None
    sum: bool = False
    population: str | None = None
    denominator: str | None = None
    start: str | None = None
    end: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    separator: str | None = None

    def __post_init__(self) -> None:
        """Turn Python values into the text that the command line would give, and check it."""
        for name, given in list(vars(self).items()):
            object.__setattr__(self, name, _normalised(name, given))
        for condition in self.where:
            if "=" not in condition[1:]:
                raise UpswingError(f"--where {condition!r} must have the form COLUMN=TEXT.")
        if self.every is not None:
            parse_every(self.every)
        if self.line_list and (self.value or self.cumulative or self.denominator):
            raise UpswingError(
                "--line-list counts rows, so it takes no --value, --cumulative or --denominator."
            )
        if self.separator is not None and (
            len(self.separator.encode(errors="replace")) != 1 or self.separator in '"\r\n'
        ):
            raise UpswingError(
                f"--separator {self.separator!r} must be one ASCII character, 'tab' or 'space'."
            )
        if self.encoding is not None:
            _check_encoding(self.encoding)

    @property
    def step(self) -> str | None:
        """`every`, which `weeks` alone implies."""
        return self.every or ("week" if self.weeks else None)

    @property
    def conditions(self) -> list[tuple[str, str]]:
        """`where` as pairs of a column and a text."""
        splits = [(condition, condition.index("=", 1)) for condition in self.where]
        return [(text[:place].strip(), text[place + 1 :].strip()) for text, place in splits]


def parse_every(text: str) -> tuple[Literal["second", "day", "week", "month"], int]:
    """The unit and size of a step.

    >>> parse_every("week"), parse_every("10min")
    (('week', 1), ('second', 600))
    """
    named: dict[str, Literal["day", "week", "month"]]
    named = {"day": "day", "week": "week", "month": "month"}
    if unit := named.get(text.strip().lower()):
        return unit, 1
    found = re.fullmatch(r"([0-9]{0,6}) *([a-z]+?)s?", text.strip().lower())
    if found and found[2] in _SECONDS:
        seconds = int(found[1] or 1) * _SECONDS[found[2]]
        if 0 < seconds <= _DAY:
            return ("day", 1) if seconds == _DAY else ("second", seconds)
    raise UpswingError(
        f"--every {text!r} is not a step. Give day, week, month or a time such as 30s, 10min or 6h."
    )


def _normalised(name: str, given: object) -> object:
    flag = "--" + name.replace("_", "-")
    if name in ("cumulative", "line_list", "sum"):
        if not isinstance(given, bool):
            raise UpswingError(f"{flag} is True or False, not {given!r}.")
        return given
    if name in ("value", "by", "where"):
        return _texts(flag, given)
    if given is None:
        return None
    text = ",".join(_texts(flag, given)) if name == "date" else _text(flag, given)
    text = _SPELLINGS.get(name, {}).get(text, text)
    if name in _CHOICES:
        if text.lower() not in _CHOICES[name]:
            raise UpswingError(f"{flag} cannot be {text!r}. {suggestion(text, _CHOICES[name])}")
        return text.lower()
    return text


def _texts(flag: str, given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, Mapping) and flag == "--where":
        return tuple(
            f"{column}={text}" for column, texts in given.items() for text in _texts(flag, texts)
        )
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        return tuple(dict.fromkeys(_text(flag, item) for item in given))
    return (_text(flag, given),)


def _text(flag: str, given: object) -> str:
    if isinstance(given, os.PathLike):
        return os.fsdecode(given)
    if isinstance(given, datetime.date):
        return given.isoformat()
    if isinstance(given, str | Real) or type(given).__name__ == "datetime64":
        return str(given)
    raise UpswingError(f"{flag} takes text, a number or a date, not a {type(given).__name__}.")


def _check_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "a".encode(name)  # codecs such as "zip" are not text encodings
    except (LookupError, ValueError):
        raise UpswingError(
            f"--encoding {name!r} is not known. Common ones are utf-8, utf-16, cp1252 and cp1250."
        ) from None
