"""Years that are counted from another beginning, or cut short, written as the usual ones."""

import polars as pl

from upswing.tables.cells.table import BLANKS
from upswing.tables.cells.vocabulary import suggests
from upswing.tables.file_format import TimeFormat
from upswing.tables.remarks import Remarks

_TAIWAN, _THAILAND = "the Minguo calendar of Taiwan (ROC)", "the Buddhist calendar"
_MINGUO_YEAR, _BUDDHIST_YEAR = "1[0-3][0-9]", "25[4-9][0-9]"
_PERIOD, _MONTH_AND_DAY = "(?:[0-4][0-9]|5[0-3])", "(?:0[1-9]|1[0-2])[0-3][0-9]"
# What comes before the year, the year, what follows it, the years to add, and the calendar.
_SPELT = [
    ("", _MINGUO_YEAR, "[-/.年][wW]?[0-9]{1,2}(?:[-/.月].*|[週周])?", 1911, _TAIWAN),
    ("", _BUDDHIST_YEAR, "[-/][wW]?[0-9].*", -543, _THAILAND),
    ("[0-9]{1,2}[-/.][0-9]{1,2}[-/.]", _BUDDHIST_YEAR, "(?: .*)?", -543, _THAILAND),
]
_RUN_TOGETHER = [
    ("", _MINGUO_YEAR, f"{_MONTH_AND_DAY}|{_PERIOD}", 1911, _TAIWAN),
    ("", _BUDDHIST_YEAR, f"{_MONTH_AND_DAY}|{_PERIOD}", -543, _THAILAND),
    ("", "[0-6][0-9]", _PERIOD, 2000, "two digits"),
]
_TEXTS_EXAMINED = 200
_LEAP = 48  # from 11253 to 11301; the turn of a year of months, or of a month of days, leaps more


def with_usual_years(texts: pl.Series, name: str, known: TimeFormat, remarks: Remarks) -> pl.Series:
    """Distinct `texts` such as 113/01/31 and 11305 as 2024/01/31 and 202405; others as they are."""
    if "numbers" in known:
        return texts
    sample = texts.gather_every(len(texts) // _TEXTS_EXAMINED + 1).str.strip_chars(BLANKS)
    if sample.str.contains(r"^[0-9]+\.[0-9]+$").any():  # decimal numbers are no dates
        return texts
    numbered = int(sample.str.contains("^[0-9]").sum())
    for form in _SPELT + _RUN_TOGETHER:
        before, year, after, added, calendar = form
        pattern = f"^(?P<before>{before})(?P<year>{year})(?P<after>{after})$"
        if sample.str.contains(pattern).sum() < 0.9 * max(numbered, 1):
            continue
        if form in _RUN_TOGETHER and not _are_codes(texts, name, known):
            continue
        parts = texts.str.strip_chars(BLANKS).str.extract_groups(pattern).struct.unnest()
        usual = pl.concat_str("before", pl.col("year").cast(pl.Int64) + added, "after")
        changed = parts.select(usual).to_series()
        first = int(changed.is_not_null().arg_true()[0])
        remarks.warnings.append(
            f"The years are taken to be written in {calendar}, so {texts[first]!r} is read as "
            f"{changed[first]!r}. If they are not, write the years in full."
        )
        return changed.zip_with(changed.is_not_null(), texts)
    return texts


def _are_codes(texts: pl.Series, name: str, known: TimeFormat) -> bool:
    """Whether whole numbers leap as a year turns, or something else says that they are dates."""
    if "period" in known or (suggests(name, "year") and suggests(name, "week", "month")):
        return True
    numbers = texts.str.strip_chars(BLANKS).cast(pl.Int64, strict=False).drop_nulls().sort()
    gaps = numbers.diff()
    turns = (gaps >= _LEAP) & (numbers % 100 == 1)
    return bool(turns.any() and (gaps == 1).sum() >= 0.8 * (len(gaps) - 1))
