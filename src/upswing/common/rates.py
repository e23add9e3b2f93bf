"""False-alarm rates: for each step, and in calendar terms."""

import math
import re

from upswing.common.errors import UpswingError

YEAR = 365.25
_DAYS = {
    "decade": 10 * YEAR,
    "year": YEAR,
    "month": YEAR / 12,
    "week": 7.0,
    "day": 1.0,
    "hour": 1 / 24,
    "minute": 1 / 1440,
    "second": 1 / 86400,
}
_NUMBER = r"\d*\.?\d+(?:e[-+]?\d+)?"
_PHRASE = re.compile(
    rf"({_NUMBER}) *(?:per|in|every|an?|/) *({_NUMBER})? *({'|'.join(_DAYS)}|step|)s?"
)
_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def parse_rate(text: str | float, step_days: float | None) -> float:
    """The rate for each step, from a number or a phrase. `step_days` is None without a calendar.

    >>> parse_rate("0.001", None), parse_rate("1 per 20 weeks", 7), parse_rate("1 in 500 steps", 1)
    (0.001, 0.05, 0.002)
    """
    spelt = str(text).strip().lower()
    if re.fullmatch(_NUMBER, spelt):
        rate = float(spelt)
    elif (found := _PHRASE.fullmatch(spelt)) and (found[2] or found[3]):
        period = float(found[2] or 1)
        if found[3] in _DAYS:
            if step_days is None:
                raise UpswingError(
                    f"--false-alarms {text!r} is in calendar terms, but the steps have no dates. "
                    'Give a rate for each step, such as 0.001 or "1 per 1000 steps".'
                )
            period *= _DAYS[found[3]] / step_days
        rate = float(found[1]) / period if period else math.inf
    else:
        raise UpswingError(
            f"--false-alarms {text!r} is not a rate. "
            'Give one for each step, such as 0.001, or a phrase such as "1 per 2 years".'
        )
    if not 0 < rate < 1:
        raise UpswingError(
            f"--false-alarms {text!r} is {rate:g} for each step. Give a rate above 0 and below 1, "
            'such as 0.001, or a phrase such as "2 per year".'
        )
    return rate


def times_a_year(text: str) -> float:
    """From a phrase with a calendar, or a bare number of times a year. NaN for anything else.

    >>> times_a_year("6"), times_a_year("1 per month"), times_a_year("1 per 9 steps")
    (6.0, 12.0, nan)
    """
    spelt = text.strip().lower()
    found = _PHRASE.fullmatch(f"{spelt} a year" if re.fullmatch(_NUMBER, spelt) else spelt)
    if not found or found[3] not in _DAYS or not (periods := float(found[2] or 1)):
        return math.nan
    return float(found[1]) / periods * (YEAR / _DAYS[found[3]])


def describe_rate(rate: float, step_days: float | None) -> str:
    """What a rate for each step means.

    >>> describe_rate(parse_rate("1 per 2 years", 7), 7)
    'one false alarm in two years, a 39% chance of one within a year'
    >>> describe_rate(parse_rate("2 per year", 1), 1)
    'two false alarms a year, a 15% chance of one within a month'
    """
    if step_days is None:
        horizon = 10 ** max(math.floor(math.log10(0.5 / rate)), 0)
        within = _chance(rate * horizon, _count(horizon, "step"))
        return f"one false alarm in {_count(1 / rate, 'step')}, {within}"
    between = step_days / rate
    units = [unit for unit in _DAYS if unit != "decade"]
    unit = next((unit for unit in units if _DAYS[unit] <= between * 1.001), "second")
    within = _chance(_DAYS[unit] / between, f"a{'n' * (unit == 'hour')} {unit}")
    if unit == "month":
        return f"{_count(YEAR / between, 'false alarm')} a year, {within}"
    return f"one false alarm in {_count(between / _DAYS[unit], unit)}, {within}"


def _count(number: float, noun: str) -> str:
    rounded = float(f"{number:.3g}" if number >= 100 else f"{number:.2g}")
    word = _WORDS[int(rounded)] if rounded in range(len(_WORDS)) else f"{rounded:,.12g}"
    return f"{word} {noun}{'s' * (rounded != 1)}"


def _chance(expected: float, period: str) -> str:
    percent = f"{-100 * math.expm1(-expected):.2g}"
    article = "an" if percent.startswith("8") or percent in ("11", "18") else "a"
    return f"{article} {percent}% chance of one within {period}"
