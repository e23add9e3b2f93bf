"""Simulated daily cases in invented regions, with the faults of real reporting."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from upswing.common.arrays import Floats

FIRST_DAY, DAYS = date(2025, 1, 6), 264  # from a Monday to a Friday

_WEEKDAYS = np.array([1.2, 1.15, 1.1, 1.05, 1.05, 0.8, 0.65])
_SIZE = 60  # of the negative binomial noise
_HALVING_DAYS = 9  # after a wave's peak


@dataclass(frozen=True)
class _Wave:
    onset: int  # the last day at the usual level
    doubling_days: float
    days_to_peak: int

    def factors(self, days: Floats) -> Floats:
        age = np.maximum(days - self.onset, 0)
        doublings = np.minimum(age, self.days_to_peak) / self.doubling_days
        halvings = np.maximum(age - self.days_to_peak, 0) / _HALVING_DAYS
        return np.asarray(1 + (2**doublings - 1) / 2**halvings)


@dataclass(frozen=True)
class _Region:
    name: str
    level: float  # cases a day
    waves: tuple[_Wave, ...] = ()
    weekends_on_monday: bool = False
    backlog: int | None = None  # the day on which old cases are added
    gap: range = range(0)  # days without a row


_REGIONS = (
    _Region("Alder Bay", 120, (_Wave(80, 12, 28), _Wave(DAYS - 24, 11, 40))),
    _Region("Birchwood", 35, (_Wave(DAYS - 17, 7, 40),), weekends_on_monday=True),
    _Region("Cedar Falls", 6, (_Wave(DAYS - 20, 8, 40),)),
    _Region("Elm Ridge", 250, (_Wave(DAYS - 52, 14, 28),)),
    _Region("Fir Valley", 60, backlog=DAYS - 31),
    _Region("Hazel Point", 18, (_Wave(130, 9, 25),), gap=range(DAYS - 45, DAYS - 39)),
    _Region("Juniper Hills", 1.5),
    _Region("Larch Lake", 45, gap=range(DAYS - 12, DAYS)),
)


def simulate_regions(seed: int) -> tuple[pl.DataFrame, dict[str, list[date]]]:
    """A table of date, region and cases, and the true onsets by region."""
    random, days = np.random.default_rng(seed), np.arange(DAYS)
    dates = pl.date_range(FIRST_DAY, FIRST_DAY + timedelta(DAYS - 1), eager=True)
    tables, onsets = [], {}
    for region in _REGIONS:
        means = region.level * _WEEKDAYS[days % 7]
        for wave in region.waves:
            means *= wave.factors(days.astype(np.float64))
        cases = random.negative_binomial(_SIZE, _SIZE / (_SIZE + means))
        if region.backlog is not None:
            cases[region.backlog] += round(8 * region.level)
        if region.weekends_on_monday:
            mondays = days[7::7]
            cases[mondays] += cases[mondays - 1] + cases[mondays - 2]
            cases[days % 7 >= 5] = 0
        table = pl.DataFrame({"date": dates, "region": region.name, "cases": cases})
        tables.append(table.filter(~np.isin(days, region.gap)))
        onsets[region.name] = [FIRST_DAY + timedelta(wave.onset) for wave in region.waves]
    return pl.concat(tables).sort("date", "region"), onsets
