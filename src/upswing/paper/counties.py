"""The case study's three places, from The New York Times' county file."""

import os
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.detectors.baselines.fixed.case_study import SMOOTH, as_fractions, smoothed
from upswing.tables.options import ReadOptions
from upswing.tables.read import read_panel

PUBLISHER = "The New York Times"
CREDIT = f"Data: {PUBLISHER}, based on reports from state and local health agencies."
SOURCE = "https://github.com/nytimes/covid-19-data"
BASELINE_DAYS = 20
PER = 100_000  # charts show fractions for this many people


@dataclass(frozen=True)
class Place:
    county: str
    state: str
    label: str
    population: int  # US Census Bureau, 2019


WAYNE = Place("Wayne", "Michigan", "Wayne County, MI", 1_749_343)
NEW_YORK = Place("New York City", "New York", "New York City, NY", 8_336_817)
HAMILTON = Place("Hamilton", "Ohio", "Hamilton County, OH", 817_473)
PLACES = (WAYNE, NEW_YORK, HAMILTON)


@dataclass(frozen=True)
class Cases:
    """New cases by day in one place."""

    place: Place
    dates: NDArray[Any]
    counts: Floats

    def fractions(
        self, first: date, days: int, population: int | None = None
    ) -> tuple[NDArray[Any], Floats]:
        """Dates and the 4-day mean of new cases over the population, for `days` from `first`."""
        wanted = np.datetime64(first) + np.arange(1 - SMOOTH, days).astype("timedelta64[D]")
        counts = np.full(len(wanted), np.nan)
        counts[np.isin(wanted, self.dates)] = self.counts[np.isin(self.dates, wanted)]
        if (absent := np.isnan(counts)).any():
            raise UpswingError(
                f"The county file gives no new cases for {self.place.label} on "
                f"{wanted[absent][0]}. The case study needs every day from "
                f"{first - timedelta(SMOOTH)} to {wanted[-1]}: give us-counties.csv from {SOURCE}."
            )
        shares = as_fractions(smoothed(counts), population or self.place.population)
        return wanted[SMOOTH - 1 :], shares[SMOOTH - 1 :]


def read_counties(file: str | os.PathLike[str]) -> dict[Place, Cases]:
    """The three places, from a file with the columns date, county, state and cases."""
    where = [f"{name}={getattr(place, name)}" for place in PLACES for name in ("county", "state")]
    options = ReadOptions(
        date="date", value=("cases",), by=("county", "state"), where=tuple(where), cumulative=True
    )
    try:
        panel = read_panel(os.fspath(file), options)
    except UpswingError as error:
        raise UpswingError(
            f"--nyt needs us-counties.csv from {SOURCE}, or a file in its layout "
            f"(date, county, state, cases). {error}"
        ) from error
    found = {(series.keys["county"], series.keys["state"]): series for series in panel.series}
    cases = {}
    for place in PLACES:
        if (series := found.get((place.county, place.state))) is None:
            raise UpswingError(
                f"{file} has no rows for {place.county}, {place.state}. "
                f"Give us-counties.csv from {SOURCE}."
            )
        cases[place] = Cases(place, series.dates, series.values)
    return cases


def label_dates(axes: Axes, dates: NDArray[Any], days_of_month: tuple[int, ...]) -> None:
    ticks = [day for day in dates.tolist() if day.day in days_of_month]
    axes.set_xticks(ticks, [f"{day.day} {day:%b}" for day in ticks])
    axes.set_xlim(dates[0], dates[-1])
