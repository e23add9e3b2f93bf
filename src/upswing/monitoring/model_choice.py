"""The model that `auto` chooses for a series, from that series alone."""

from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.spacing import Spacing
from upswing.tables.panel import Mark, Series

# The spread of their logarithms from which positive readings are logged. Without a calendar they
# may well be a sensor's, and need twice as much.
_PROPORTIONAL = 0.25
# Counts vary by at least their mean. Chance gives a stretch of them less than a quarter of that
# about once in 100,000.
_STRETCH, _STEADIER_THAN_COUNTS = 28, 0.25
# Unless they come by the day or more rarely, values that vary by less than this share of their
# level are readings too: the method for counts would overlook a change of many such shares.
_STEADY_SHARE = 0.03
_MOST_CORRECTIONS = 0.25  # the share of steps, and the share of them that follow another
_MARKS_OF_CASES = int(Mark.SUPPRESSED | Mark.CORRECTION | Mark.CATCH_UP)


class ChosenModel(NamedTuple):
    model: str
    reason: str  # empty where the user named it


def choose_model(series: Series, spacing: Spacing, comes_late: bool = False) -> ChosenModel:
    """Whole numbers whose reports come late are cases, however steady they are."""
    if series.denominators is not None:
        return ChosenModel("proportion", "chosen since there are denominators")
    values, days = series.values[~np.isnan(series.values)], spacing.days
    negative = np.count_nonzero((series.values < 0) & (series.marks == 0))
    whole = np.count_nonzero(values == np.floor(values))
    few_negative = negative <= 0.1 * values.size or ((days or 0) >= 1 and _are_corrections(values))
    if whole >= 0.99 * values.size and few_negative:
        is_of_cases = series.populations is not None or (series.marks & _MARKS_OF_CASES).any()
        if not (is_of_cases or comes_late) and _too_steady_for_counts(values, (days or 0) >= 1):
            return ChosenModel("gaussian", "chosen since the values vary too little to be counts")
        return ChosenModel("counts", "chosen since the values are whole numbers")
    if series.populations is not None:
        return ChosenModel("counts", "chosen since there is a population")
    if days is not None and days < 1:
        return ChosenModel("gaussian", "chosen since the values are readings within the day")
    if negative <= 0.001 * values.size and (values > 0).any():
        spread = np.subtract(*np.percentile(np.log(values[values > 0]), [75, 25])) / 1.349
        if spread >= (_PROPORTIONAL if days else 2 * _PROPORTIONAL):
            reason = "chosen since the values are positive and vary in proportion"
            return ChosenModel("lognormal", reason)
    reason = "chosen since the values are readings that vary by amounts, not factors"
    return ChosenModel("gaussian", reason)


def _are_corrections(values: Floats) -> bool:
    """Whether the negative values only take back earlier cases. Readings would stay below 0 for
    several steps on end, as in a frost, or take their running total below it."""
    negative = values < 0
    count, repeated = np.count_nonzero(negative), np.count_nonzero(negative[1:] & negative[:-1])
    are_isolated = (
        count <= _MOST_CORRECTIONS * values.size and repeated <= _MOST_CORRECTIONS * count
    )
    return bool(are_isolated and values.cumsum().min() >= 0)


def _too_steady_for_counts(values: Floats, is_daily_or_rarer: bool) -> bool:
    """In most stretches. Those that never vary say nothing, since counts can stay at 0."""
    stretches = values[: values.size - values.size % _STRETCH].reshape(-1, _STRETCH)
    with np.errstate(all="ignore"):
        means, variances = stretches.mean(axis=1), stretches.var(axis=1)
        steady = variances < _STEADIER_THAN_COUNTS * means
        if not is_daily_or_rarer:
            steady |= variances < (_STEADY_SHARE * means) ** 2
    varied = variances > 0
    return bool(2 * np.count_nonzero(steady & varied) > np.count_nonzero(varied))
