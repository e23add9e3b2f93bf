"""How to read a table, as given on the command line or to `up.monitor`."""

import codecs
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from upswing.common.errors import UpswingError
from upswing.common.options import (
    InHistory,
    Options,
    Refers,
    Section,
    one_of,
    option,
    switch,
    text,
    texts,
    whole_number,
)
from upswing.common.spacing import Unit, parse_spacing

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_LONGEST_STEP = 366  # days


def parse_every(text: str) -> tuple[Unit, int]:
    """The unit and size of a step of `--every`, in one form for all its spellings.

    >>> parse_every("week"), parse_every("10min"), parse_every("3 days"), parse_every("14d")
    (('week', 1), ('second', 600), ('day', 3), ('week', 2))
    """
    step = parse_spacing("--every", text)
    if step.days is None or step.days > _LONGEST_STEP:
        raise UpswingError(
            f"--every {text!r} is not a step from a second to a year. "
            "Give day, week, month, or a time such as 30s, 10min, 6h or 2weeks."
        )
    if step.unit == "day" and step.size % 7 == 0:
        return "week", step.size // 7
    return step.unit, step.size


def _count(flag: str, given: object) -> float:
    try:
        number = float(text(flag, given))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise UpswingError(f"{flag} is {given!r}. Give a number of 0 or more, such as 0 or 2.5.")
    return number


def _time_columns(flag: str, given: object) -> str:
    return ",".join(texts(flag, given))


def _conditions(flag: str, given: object) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        return tuple(
            f"{column}={one}" for column, wanted in given.items() for one in texts(flag, wanted)
        )
    conditions = texts(flag, given)
    for condition in conditions:
        if "=" not in condition[1:]:
            raise UpswingError(f"{flag} {condition!r} must have the form COLUMN=TEXT.")
    return conditions


def _step(flag: str, given: object) -> str:
    step = text(flag, given)
    parse_every(step)
    return step


def _encoding(flag: str, given: object) -> str:
    name = text(flag, given)
    try:
        codecs.lookup(name)
        "a".encode(name)  # codecs such as "zip" are not text encodings
    except (LookupError, ValueError):
        raise UpswingError(
            f"{flag} {name!r} is not known. Common ones are utf-8, utf-16, cp1252 and cp1250."
        ) from None
    return name


def _separator(flag: str, given: object) -> str:
    name = text(flag, given)
    character = _SEPARATOR_NAMES.get(name, name)
    if len(character.encode(errors="replace")) != 1 or character in '"\r\n':
        raise UpswingError(f"{flag} {character!r} must be one ASCII character, 'tab' or 'space'.")
    return character


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """What to read from a table, and how its rows become series."""

    date: str | None = option(
        None,
        Section.SELECTION,
        'The time column, or two such as YEAR,WEEK. "none" numbers the rows from 0.',
        _time_columns,
    )
    value: tuple[str, ...] = option(
        (),
        Section.SELECTION,
        'The column to watch. Repeat it for several, or use a pattern such as "Cases_*".',
        texts,
    )
    by: tuple[str, ...] = option(
        (),
        Section.SELECTION,
        "A column whose values name the series. Repeat it for several.",
        texts,
    )
    where: tuple[str, ...] = option(
        (),
        Section.SELECTION,
        "Keep the rows where COLUMN=TEXT. Repeat it to narrow down, or to allow another text.",
        _conditions,
        meaning=sorted,
    )
    sheet: str | None = option(
        None, Section.SELECTION, "The sheet of a workbook, or the file inside a zip archive.", text
    )
    cumulative: bool = option(
        False, Section.SERIES, "The values are running totals: take their differences.", switch
    )
    no_cases_before: bool = option(
        False,
        Section.SERIES,
        "There were no cases before each series' first row, as in a file about a new outbreak.",
        switch,
    )
    line_list: bool = option(False, Section.SERIES, "Each row is one case: count the rows.", switch)
    reported: str | None = option(
        None,
        Section.LATE_REPORTS,
        "The column with the date on which a case, or a row's count, was reported.",
        text,
        refers=Refers.COLUMN,
    )
    as_of: str | None = option(
        None,
        Section.LATE_REPORTS,
        "The column with the date of each version, where versions repeat the whole count so far.",
        text,
        refers=Refers.COLUMN,
    )
    every: str | None = option(
        None,
        Section.SERIES,
        "The step: day, week, month, or a length such as 10min, 3days or 2weeks. Shorter steps "
        "are added up, unless --combine says otherwise.",
        _step,
        meaning=parse_every,
    )
    weeks: Literal["iso", "mmwr"] | None = option(
        None,
        Section.SERIES,
        "Count by weeks that start on Monday (iso) or on Sunday (mmwr).",
        one_of("iso", "mmwr"),
    )
    missing: Literal["zero"] | None = option(
        None, Section.SERIES, '"zero" reads an absent row or an empty cell as 0.', one_of("zero")
    )
    sum: bool = option(
        False, Section.SERIES, "Add up the rows that share a series and a date.", switch
    )
    combine: Literal["sum", "mean", "first", "last", "max"] | None = option(
        None,
        Section.SERIES,
        "How rows that share a step become one value, under --every too. --sum is --combine sum.",
        one_of("sum", "mean", "first", "last", "max"),
    )
    suppressed: float | None = option(
        None, Section.SERIES, "What <5 and the like count as. Without it they are missing.", _count
    )
    population: str | None = option(
        None,
        Section.SERIES,
        "People at risk: a number, a column, or a file that has the --by columns.",
        text,
        refers=Refers.COLUMN_OR_FILE,
    )
    denominator: str | None = option(
        None,
        Section.SERIES,
        "The column of trials behind a proportion, such as tests done.",
        text,
        refers=Refers.COLUMN,
    )
    start: str | None = option(
        None,
        Section.SELECTION,
        "The first date to show. Earlier rows still serve as history.",
        text,
        history=InHistory.FREE,
    )
    end: str | None = option(
        None,
        Section.SELECTION,
        "The last date to read. With --reported or --as-of, read what was known on that day.",
        text,
        history=InHistory.FREE,
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = option(
        None,
        Section.FORMAT,
        "Whether 01/02/03 has the day, the month or the year first.",
        one_of("dmy", "mdy", "ymd"),
    )
    year: int | None = option(
        None,
        Section.FORMAT,
        "The year of the first week or month, in a table that has none.",
        whole_number(1600, 2499),
        history=InHistory.FREE,
    )
    decimal: Literal["point", "comma"] | None = option(
        None,
        Section.FORMAT,
        "Whether 1,234 has a decimal comma, or 1.234 a decimal point.",
        one_of("point", "comma", spellings={".": "point", ",": "comma"}),
    )
    encoding: str | None = option(
        None,
        Section.FORMAT,
        "The file's text encoding, such as cp1250.",
        _encoding,
        history=InHistory.FREE,
    )
    separator: str | None = option(
        None,
        Section.FORMAT,
        'The character between columns, or "tab" or "space".',
        _separator,
        history=InHistory.FREE,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.line_list and (self.value or self.cumulative or self.denominator):
            raise UpswingError(
                "--line-list counts rows, so it takes no --value, --cumulative or --denominator."
            )
        if self.combine == "sum":  # one form for both spellings, which is the one histories hold
            object.__setattr__(self, "sum", True)
            object.__setattr__(self, "combine", None)
        if self.combine and (self.sum or self.line_list):
            adding = "--sum" if self.sum else "--line-list"
            raise UpswingError(
                f"{adding} adds rows up, which contradicts --combine {self.combine}. Leave one out."
            )
        if self.reported and self.as_of:
            raise UpswingError(
                "Give --reported if each row adds to a count, or --as-of if it has the count so "
                "far, but not both."
            )
        if self.report_column and (self.cumulative or self.combine):
            other = "--cumulative" if self.cumulative else f"--combine {self.combine}"
            raise UpswingError(
                f"{self.report_flag} is for the new cases of each date, so it takes no {other}."
            )

    @property
    def report_column(self) -> str | None:
        """The column that says when each row became known."""
        return self.reported or self.as_of

    @property
    def report_flag(self) -> str:
        return "--as-of" if self.as_of else "--reported"

    @property
    def combining(self) -> str | None:
        """How the rows of one series and step become one value. With None they must not differ."""
        return "sum" if self.sum or self.line_list or self.reported else self.combine

    @property
    def absence_is_zero(self) -> bool:
        """Whether a step with no row had no cases."""
        return self.lists_only_cases or self.missing == "zero"

    @property
    def lists_only_cases(self) -> bool:
        """Whether it is in the table's nature to have no row for a step with no case."""
        return self.line_list or self.report_column is not None

    @property
    def step(self) -> str | None:
        """`every`, which `weeks` alone implies."""
        return self.every or ("week" if self.weeks else None)

    @property
    def conditions(self) -> list[tuple[str, str]]:
        """`where` as pairs of a column and a text."""
        splits = [(condition, condition.index("=", 1)) for condition in self.where]
        return [(text[:place].strip(), text[place + 1 :].strip()) for text, place in splits]
