"""Numbers, dates and names as a reader wants them."""

import math
from collections.abc import Sequence
from datetime import date, datetime

import epiweeks

from upswing.common.wording import joined, printable
from upswing.monitoring.settings import Settings

When = date | int  # a date, a date and time, or the number of a step

_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}


def one_line(text: str) -> str:
    """A user's text with line breaks and control characters spelt out."""
    return printable(text).replace("\n", "\\n").replace("\t", " ")


def number(value: float | None, digits: int = 3) -> str:
    """Whole from `digits` figures up, and to that many figures below.

    >>> number(1536.4), number(2.0), number(0.0608471), number(0.000052), number(-4.2e15)
    ('1,536', '2', '0.0608', '0.000052', '-4.2e+15')
    """
    if value is None or not math.isfinite(value):
        return ""
    if value == 0:
        return "0"
    if not 1e-7 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def level(value: float | None, settings: Settings) -> str:
    """A value in the data's units. Proportions are percentages."""
    if value is not None and settings.model == "proportion":
        return number(100 * value) + "%"
    if value is not None and settings.model == "counts":
        return number(round(value, 2), 2)
    return number(value, 4 if settings.model == "gaussian" else 3)


def evidence(score: float | None) -> str:
    return "" if score is None else f"{score:+,.{int(abs(score) < 100)}f}"


def some_names(names: Sequence[str], most: int = 3) -> str:
    """
    >>> some_names("ab"), some_names("abcde")
    ('a and b', 'a, b, c and 2 more')
    """
    return joined([clipped(name, 40) for name in names], most)


def clipped(text: str, most: int) -> str:
    """Cut in the middle, since names that share a beginning differ at the end."""
    if len(text) <= most:
        return text
    head = (most - 1) // 2
    return f"{text[:head]}..{text[len(text) - (most - 2 - head) :]}"


def moment(when: When | None, settings: Settings) -> str:
    if isinstance(when, datetime):
        return when.isoformat(" ", "seconds" if settings.spacing.size % 60 else "minutes")
    if isinstance(when, date) and settings.spacing.weeks:
        week = epiweeks.Week.fromdate(when, "iso" if settings.spacing.weeks == "iso" else "cdc")
        return f"{week.year}-W{week.week:02}"
    if isinstance(when, date):
        return when.isoformat()[: 7 if settings.spacing.unit == "month" else 10]
    return "" if when is None else f"step {when}"


def on(when: When | None, settings: Settings) -> str:
    """A moment with its preposition."""
    if settings.spacing.weeks:
        return f"in {moment(when, settings)} (the week of {when})"
    words = {"day": "on", "week": "in the week of", "month": "in"}
    return f"{words.get(settings.spacing.unit, 'at')} {moment(when, settings)}"


def length(steps: float, settings: Settings) -> tuple[float, str]:
    """How long one step is, in the unit that suits a span of `steps`."""
    unit, size = settings.spacing.unit, settings.spacing.size
    if unit == "week" and steps * size < 2:
        return 7 * size, "day"
    if unit != "second":
        return (1 if unit == "step" else size), unit
    name = next((name for name, each in _SECONDS.items() if steps * size >= 2 * each), "second")
    return size / _SECONDS[name], name


def duration(steps: float, settings: Settings) -> str:
    size, unit = length(steps, settings)
    text = number(steps * size, 2)
    return f"{text} {unit}{'s' * (text != '1')}"
