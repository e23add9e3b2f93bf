"""Numbers, dates and names as a reader wants them."""

import math
from datetime import date, datetime

import epiweeks

from upswing.common.wording import counted, printable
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


def signed(text: str) -> str:
    """A number with a plus sign, unless it has a minus or is 0."""
    return text if text.startswith("-") or text == "0" else f"+{text}"


def told_apart(one: float, other: float) -> tuple[str, str]:
    """Two numbers, rounded so that their difference keeps two figures.

    >>> told_apart(50.031, 60.12), told_apart(1013.248, 1013.771)
    (('50', '60'), ('1,013.25', '1,013.77'))
    """
    if one == other or not math.isfinite(one - other):
        return number(one), number(other)
    decimals = 1 - math.floor(math.log10(abs(one - other)))
    return number(round(one, decimals), 12), number(round(other, decimals), 12)


def level(value: float | None, settings: Settings) -> str:
    """A value in the data's units. Proportions are percentages."""
    if value is not None and settings.model == "proportion":
        return number(100 * value) + "%"
    if value is not None and settings.model == "counts":
        return number(round(value, 2), 2)
    return number(value, 4 if settings.model == "gaussian" else 3)


def evidence(score: float | None) -> str:
    if score is None:
        return ""
    return f"{score:+,.1f}" if abs(score) < 100 else f"{score:+,.0f}"


def moment(when: When | None, settings: Settings) -> str:
    if isinstance(when, datetime):
        return when.isoformat(" ", "seconds" if settings.spacing.size % 60 else "minutes")
    if isinstance(when, date) and settings.spacing.weeks:
        week = epiweeks.Week.fromdate(when, "iso" if settings.spacing.weeks == "iso" else "cdc")
        return f"{week.year}-W{week.week:02}"
    if isinstance(when, date):
        return when.isoformat()[: len("2024-01")] if settings.spacing.unit == "month" else str(when)
    return "" if when is None else f"step {when}"


def on(when: When | None, settings: Settings) -> str:
    """A moment with its preposition."""
    if settings.spacing.weeks:
        return f"in {moment(when, settings)} (the week of {when})"
    words = {"day": "on", "week": "in the week of", "month": "in"}
    return f"{words.get(settings.spacing.unit, 'at')} {moment(when, settings)}"


def step_in_unit(steps: float, settings: Settings) -> tuple[float, str]:
    """How long one step is, in the unit that suits a span of `steps`."""
    unit, size = settings.spacing.unit, settings.spacing.size
    if unit == "week" and steps * size < 2:
        return 7 * size, "day"
    if unit != "second":
        return (1 if unit == "step" else size), unit
    name = next((name for name, each in _SECONDS.items() if steps * size >= 2 * each), "second")
    return size / _SECONDS[name], name


def duration(steps: float, settings: Settings) -> str:
    size, unit = step_in_unit(steps, settings)
    text = number(steps * size, 2)
    return f"1 {unit}" if text == "1" else f"{text} {unit}s"


def time_since(days: int) -> str:
    """
    >>> time_since(20), time_since(200), time_since(870)
    ('20 days', '7 months', '2.4 years')
    """
    years = days / 365.25
    if years >= 2:
        return f"{number(years, 2)} years"
    return counted(round(12 * years), "month") if days > 60 else counted(days, "day")
