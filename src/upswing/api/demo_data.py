"""Simulated daily cases in invented regions, with the faults of real reporting."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from upswing.common.arrays import Floats, Integers

FIRST_DAY, DAYS = date(2025, 1, 6), 264  # from a Monday to a Friday

_WEEKDAYS = np.array([1.2, 1.15, 1.1, 1.05, 1.05, 0.8, 0.65])
_SIZE = 60  # of the negative binomial noise
_HALVING_DAYS = 9  # after a wave's peak
# The chance that a case which is still unreported comes in on a day, by weekday, and the standard
# deviation of its logarithm from one day to the next.
_CHANCE_OF_REPORT = np.array([0.24, 0.27, 0.25, 0.24, 0.22, 0.1, 0.05])
_UNEVEN_REPORTING = 0.15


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

    def cases(self, random: np.random.Generator) -> Integers:
        days = np.arange(DAYS)
        means = self.level * _WEEKDAYS[days % 7]
        for wave in self.waves:
            means *= wave.factors(days.astype(np.float64))
        return np.asarray(random.negative_binomial(_SIZE, _SIZE / (_SIZE + means)))

    @property
    def onsets(self) -> list[date]:
        return [FIRST_DAY + timedelta(wave.onset) for wave in self.waves]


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
_LATE_REGIONS = (
    _Region("Maple Cross", 150, (_Wave(90, 10, 25), _Wave(DAYS - 18, 12, 40))),
    _Region("Oak Harbour", 40, (_Wave(DAYS - 14, 8, 40),)),
    _Region("Pine Hollow", 90, (_Wave(DAYS - 70, 12, 28),)),
    _Region("Rowan Heath", 8),
)


def simulate_regions(seed: int) -> tuple[pl.DataFrame, dict[str, list[date]]]:
    """A table of date, region and cases, and the true onsets by region."""
    random, days = np.random.default_rng(seed), np.arange(DAYS)
    dates = pl.date_range(FIRST_DAY, FIRST_DAY + timedelta(DAYS - 1), eager=True)
    tables, onsets = [], {}
    for region in _REGIONS:
        cases = region.cases(random)
        if region.backlog is not None:
            cases[region.backlog] += round(8 * region.level)
        if region.weekends_on_monday:
            mondays = days[7::7]
            cases[mondays] += cases[mondays - 1] + cases[mondays - 2]
            cases[days % 7 >= 5] = 0
        table = pl.DataFrame({"date": dates, "region": region.name, "cases": cases})
        tables.append(table.filter(~np.isin(days, region.gap)))
        onsets[region.name] = region.onsets
    return pl.concat(tables).sort("date", "region"), onsets


def simulate_late_reports(seed: int) -> tuple[pl.DataFrame, dict[str, list[date]]]:
    """Cases by date of onset, in a table of date, reported, region and cases."""
    random, rows = np.random.default_rng(seed), []
    for region in _LATE_REGIONS:
        unreported = region.cases(random)
        for today in range(DAYS):
            chance = _CHANCE_OF_REPORT[today % 7] * random.lognormal(0, _UNEVEN_REPORTING)
            reported = random.binomial(unreported[: today + 1], chance)
            unreported[: today + 1] -= reported
            rows += [
                (FIRST_DAY + timedelta(day), FIRST_DAY + timedelta(today), region.name, cases)
                for day, cases in enumerate(reported.tolist())
                if cases
            ]
    table = pl.DataFrame(rows, ["date", "reported", "region", "cases"], orient="row")
    return table.sort("reported", "date", "region"), {one.name: one.onsets for one in _LATE_REGIONS}
