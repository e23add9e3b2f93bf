"""Cells that give only a year, or only a week, month or quarter of some year."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from upswing.tables.cells.dates import month_number, without_remark
from upswing.tables.cells.vocabulary import suggests

PERIODS_IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}
LAST_WEEK = 53
_NEW_YEAR_FALL = 0.7  # of a year: a number that falls by more is in the next one
_LETTERS = {
    **dict.fromkeys(("w", "cw", "ew", "se", "sem"), "week"),
    "m": "month",
    "q": "quarter",
}
_OTHER_MONTHS = {  # Polish, Czech, Finnish, Turkish and Russian, whose names are unlike the Latin
    name: month
    for names in (
        "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad "
        "grudzień",
        "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
        "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu "
        "marraskuu joulukuu",
        "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
        "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    )
    for month, name in enumerate(names.split(), start=1)
}
_NUMBERED = re.compile(r"第?([^\W\d_]*(?: [^\W\d_]+)?)[ ._-]*([0-9]{1,2})\.? ?([^\W\d_]*)")


class Period(NamedTuple):
    number: int
    kind: str | None  # a key of PERIODS_IN_A_YEAR, if the cell says which
    word: str  # what stands beside the number, if that is no known kind


class Year(NamedTuple):
    number: int
    is_season: bool  # as in 2023/24, which begins in the year `number`


def period_of(text: str) -> Period | None:
    """The number in a label such as "Mar", "Semana 03" or "3".

    >>> period_of("März"), period_of("第3週")
    (Period(number=3, kind='month', word=''), Period(number=3, kind='week', word=''))
    """
    text = without_remark(text).casefold()
    if month := month_number(text) or _OTHER_MONTHS.get(text):
        return Period(month, "month", "")
    found = _NUMBERED.fullmatch(text)
    if not found or not 1 <= int(found[2]) <= LAST_WEEK:
        return None
    word = f"{found[1]} {found[3]}".strip()
    kind = _LETTERS.get(word) or kind_named(word)
    return Period(int(found[2]), kind, "" if kind else word)


def year_of(text: str) -> Year | None:
    """The year in a label such as "2023", "2023年" or "2023/24"."""
    found = re.fullmatch(
        r"((?:19|20)[0-9]{2})[年년]?(?: ?[-/–] ?(?:19|20)?([0-9]{2}))?", without_remark(text)
    )
    if not found or (found[2] and int(found[2]) != (int(found[1]) + 1) % 100):
        return None
    return Year(int(found[1]), bool(found[2]))


def kind_named(name: str) -> str | None:
    """The one kind of period that a name speaks of."""
    kinds = [kind for kind in PERIODS_IN_A_YEAR if suggests(name, kind)]
    return kinds[0] if len(kinds) == 1 else None


def begins_a_year(fall: int, kind: str) -> bool:
    """Whether a period's number falls by so much that it must be in the next year."""
    return fall > _NEW_YEAR_FALL * PERIODS_IN_A_YEAR[kind]


def kind_by_numbers(numbers: Sequence[int]) -> str | None:
    """Weeks or months, if distinct `numbers` count through a year, or a good part of its weeks.

    >>> kind_by_numbers(range(1, 13)), kind_by_numbers([*range(40, 53), 1, 2])
    ('month', 'week')
    """
    if not numbers:
        return None
    kind = "month" if len(numbers) == max(numbers) == PERIODS_IN_A_YEAR["month"] else "week"
    successive = [
        abs(after - before) == 1 or begins_a_year(abs(after - before), kind)
        for before, after in pairwise(numbers)
    ]
    long_enough = len(numbers) >= PERIODS_IN_A_YEAR["month"]
    return kind if long_enough and sum(successive) >= 0.9 * len(successive) else None
