"""Weeks, months or quarters without their year, along a header or down a column."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from upswing.tables.cells.periods import (
    PERIODS_IN_A_YEAR,
    Period,
    begins_a_year,
    kind_by_numbers,
    kind_named,
    period_of,
)
from upswing.tables.cells.table import RawTable, as_text, cleaned, without_ordinal
from upswing.tables.layout.contents import holds_periods, is_unnamed

_FEWEST_ACROSS = 3  # columns named like periods, which other names hardly ever are by chance


@dataclass(frozen=True)
class Periods:
    """The weeks, months or quarters along a header or down a column; None for any other label."""

    kind: str
    numbers: list[int | None]
    is_guess: bool  # no word says what they are

    def label(self, year: int, number: int) -> str:
        """A period with its year, as a date is spelt."""
        return f"{year}-{self.kind[0].upper()}{number:0{1 if self.kind == 'quarter' else 2}}"

    @property
    def direction(self) -> int:
        """1 if the periods mostly run forward, -1 if backward, and 0 if they are in no order."""
        distinct = dict.fromkeys(filter(None, self.numbers))
        rises = [after > before for before, after in pairwise(distinct)]
        wraps = 1 + len(rises) // 10
        if sum(rises) >= max(len(rises) - wraps, len(rises) / 2):
            return 1
        return -1 if sum(rises) <= wraps else 0

    def years_passed(self) -> list[int]:
        """For each label, its year less that of the first."""
        passed, count, before, direction = [], 0, None, self.direction
        for number in self.numbers:
            if number and before and begins_a_year(direction * (before - number), self.kind):
                count += direction
            before = number or before
            passed.append(count)
        return passed


def periods_in(labels: Sequence[str], name: str = "") -> Periods | None:
    """The periods in `labels`, by their words, by their column's `name` or by their numbers."""
    parsed = {label: period_of(label) for label in dict.fromkeys(labels)}
    parsed |= _other_months(parsed)
    spellings = Counter(period[1:] for period in parsed.values() if period)
    if not spellings:
        return None
    spelling = spellings.most_common(1)[0][0]

    def number(period: Period | None) -> int | None:
        return period.number if period and period[1:] == spelling else None

    kind = spelling[0] or kind_named(name)
    distinct = list(dict.fromkeys(filter(None, map(number, parsed.values()))))
    guess = kind or kind_by_numbers(distinct)
    return Periods(guess, [number(parsed[label]) for label in labels], not kind) if guess else None


def _other_months(parsed: dict[str, Period | None]) -> dict[str, Period | None]:
    """Twelve labels in a row are months if all that are known as months are in their places."""
    labels = list(parsed)
    januaries = [
        place - period.number + 1
        for place, period in enumerate(parsed.values())
        if period and period.kind == "month"
    ]
    if len(januaries) < _FEWEST_ACROSS or len(set(januaries)) > 1 or januaries[0] < 0:
        return {}
    year = labels[januaries[0] :][: PERIODS_IN_A_YEAR["month"]]
    known = [number for number, label in enumerate(year, start=1) if parsed[label]]
    between = enumerate(year[: known[-1]], start=1)  # what follows the last may be a total
    return {label: Period(n, "month", "") for n, label in between if n > known[0] and label}


def labels_of(table: RawTable, name: str) -> list[str]:
    return [cleaned(text) for text in as_text(table.columns[name]).fill_null("")]


def periods_down(table: RawTable, names: Sequence[str]) -> tuple[str, Periods] | None:
    """The column that holds periods. One that says so is preferred to one that is guessed."""
    found = [
        (name, periods)
        for name in names
        if holds_periods(table, name) and (periods := periods_in(labels_of(table, name), name))
    ]
    return min(found, key=lambda one: one[1].is_guess, default=None)


def periods_across(table: RawTable) -> Periods | None:
    """The periods that the columns are named after."""
    periods = periods_in(["" if is_unnamed(n) else without_ordinal(n) for n in table.columns])
    count = sum(number is not None for number in periods.numbers) if periods else 0
    return periods if count >= _FEWEST_ACROSS else None
