"""One series as a model takes it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.common.errors import UpswingError
from upswing.monitoring.settings import Settings, shown
from upswing.tables.panel import Mark, Series


class NotMonitored(UpswingError):
    """One series cannot be monitored. The others go on."""


@dataclass(frozen=True)
class Observations:
    """`values` are NaN where they are missing, excluded or impossible."""

    dates: NDArray[Any]
    values: Floats
    spans: Integers
    exposure: Floats  # trials or people; 1 where there are neither
    excluded: Booleans
    impossible: Booleans

    @classmethod
    def simulated(cls, values: Floats) -> "Observations":
        steps, nowhere = values.size, np.zeros(values.size, bool)
        exposure = np.full(steps, 2.0**30)  # as trials, so many that the counts are unbounded
        return cls(np.arange(steps), values, np.ones(steps, int), exposure, nowhere, nowhere)

    def evened(self) -> Floats:
        """Counts for baselines that take one step at a time. A catch-up counts as its mean, a
        correction is missing, and a rebound that repays it is a catch-up for both steps."""
        counts, spans = self.values.copy(), self.spans.copy()
        seen = np.flatnonzero(~np.isnan(counts))
        for place in np.flatnonzero(counts[seen[:-1]] < 0):
            correction, rebound = seen[place : place + 2]
            if counts[rebound] + counts[correction] > 0:
                counts[rebound] += counts[correction]
                spans[rebound] += spans[correction]
        return np.where(counts < 0, np.nan, counts / spans)

    def logarithms(self) -> Floats:
        """A reading of 0, below the limit of detection, counts as half the lowest one so far."""
        lowest = np.fmin.accumulate(np.where(self.values > 0, self.values, np.nan))
        return np.log(np.where(self.values == 0, lowest / 2, self.values) / self.spans)


def observe(series: Series, settings: Settings) -> Observations:
    values, exposure = series.values, np.ones(series.values.size)
    impossible, excluded = np.abs(values) > 1e60, np.zeros(values.size, bool)
    if series.denominators is not None:
        exposure = series.denominators / series.spans
        impossible |= (values > series.denominators) | (series.denominators < 0)
        values = np.where(exposure > 0, values, np.nan)
    elif series.populations is not None and settings.model in ("counts", "beta-wave"):
        exposure = np.where(series.populations > 0, series.populations, np.nan)
        if values.size and np.isnan(exposure).all():
            raise NotMonitored("It has no population. Add one, or leave out --population.")
        impossible |= ~np.isnan(values) & np.isnan(exposure)
    if settings.model == "lognormal":
        impossible |= values < 0
    if settings.model == "beta-wave":
        impossible |= values >= exposure
    for first, last in settings.excluded:
        excluded |= (series.dates >= first) & (series.dates <= last)
    values = np.where(excluded | impossible, np.nan, values)
    return Observations(series.dates, values, series.spans, exposure, excluded, impossible)


def doubts(data: Observations, series: Series, settings: Settings) -> list[str]:
    """Ways in which the values plainly do not suit the model."""
    found, seen = [], np.count_nonzero(~np.isnan(data.values))
    if data.impossible.any():
        first = int(data.impossible.argmax())
        limits = {
            "proportion": "is above its denominator",
            "lognormal": "is negative",
            "beta-wave": "is not below the population",
            "counts": "has no population, or is far too large",
        }
        found.append(
            f"{np.count_nonzero(data.impossible):,} of its values are treated as missing: the "
            f"first, {series.values[first]:g} on {shown(data.dates[first])}, "
            f"{limits.get(settings.model, 'is far too large')}."
        )
    if settings.counted and np.count_nonzero(data.values > np.floor(data.values)) > 0.01 * seen:
        found.append(
            "Its values are not whole numbers, but the model takes them for counts. "
            "Give the counts behind them, or use --model lognormal."
        )
    if settings.counted and np.count_nonzero(data.values < 0) > 0.1 * seen:
        found.append(
            "Its total is corrected downward on over a tenth of its steps, so its rises may be "
            "bookkeeping too."
            if (series.marks & Mark.CORRECTION.value).any()
            else "Over a tenth of its counts are negative. For readings use --model gaussian."
        )
    if settings.model == "lognormal" and np.count_nonzero(data.values == 0) > 0.1 * seen:
        found.append(
            "Over a tenth of its values are 0, each taken as half the lowest one before it. "
            "Alarms from so low a level are doubtful."
        )
    return found
