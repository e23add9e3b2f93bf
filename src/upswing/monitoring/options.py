"""How to monitor, as given on the command line or to `up.monitor`."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, get_args

from upswing.common.errors import UpswingError
from upswing.common.options import (
    InHistory,
    Options,
    Refers,
    Section,
    file_name,
    one_of,
    option,
    switch,
    whole_number,
)
from upswing.common.rates import times_a_year
from upswing.detectors.baselines.choices import LONGEST_MEAN, LONGEST_WINDOW, Direction

ModelName = Literal["auto", "counts", "proportion", "gaussian", "lognormal", "beta-wave"]
THRESHOLDS = ("calibrated", "bound", "paper")
_FEWEST_CLUSTERS, _MOST_CLUSTERS = 0.01, 1000  # a year


def _period(given: object) -> str:
    """Text as it is, and a pair of dates as FROM..TO."""
    return "..".join(map(str, given)) if isinstance(given, tuple | list) else str(given).strip()


def _periods(_flag: str, given: object) -> tuple[str, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(_period, given))
    return (_period(given),)


def _baseline(flag: str, given: object) -> object:
    period = _period(given)
    return period if ".." in period else one_of("moving", "seasonal", "FROM..TO")(flag, period)


def _phrase(_flag: str, given: object) -> str:
    return str(given).strip().lower()


def _region(_flag: str, given: object) -> str:
    return str(given).strip().upper()


def _threshold(flag: str, given: object) -> object:
    with suppress(ValueError):
        if math.isfinite(number := float(str(given))):
            return repr(number)
    return one_of(*THRESHOLDS)(flag, given)


def _incomplete(flag: str, given: object) -> str:
    word = str(given).strip().lower()
    if word.isascii() and word.isdigit() and len(word) < 5:
        return str(int(word))
    if word != "learn":
        raise UpswingError(
            f"{flag} is {given!r}. Give a whole number of steps below 10,000, or learn."
        )
    return word


def _cluster_rate(flag: str, given: object) -> str:
    rate = times_a_year(str(given))
    if not _FEWEST_CLUSTERS <= rate <= _MOST_CLUSTERS:
        raise UpswingError(
            f"{flag} is {given!r}. Give the new clusters that you want in a year, from "
            f'{_FEWEST_CLUSTERS} to {_MOST_CLUSTERS}, or a phrase such as "1 per month".'
        )
    return f"{rate:.12g} per year"


@dataclass(frozen=True, kw_only=True)
class MonitorOptions(Options):
    """What to look for, against which baseline, and at what price in false alarms."""

    model: ModelName = option(
        "auto",
        Section.METHOD,
        "auto (the default) chooses from the data. lognormal is for positive measurements, "
        "gaussian for sensor readings, and beta-wave is the paper's case study.",
        one_of(*get_args(ModelName)),
    )
    baseline: str = option(
        "moving",
        Section.METHOD,
        "moving (the default), seasonal for years of history, or a quiet period FROM..TO.",
        _baseline,
    )
    exclude: tuple[str, ...] = option(
        (),
        Section.METHOD,
        "Treat a date, or FROM..TO, as missing. Repeat it for several.",
        _periods,
    )
    incomplete: str | None = option(
        None,
        Section.LATE_REPORTS,
        "With no such column: leave the last N steps unjudged, or learn their completeness from "
        "the revisions in --state.",
        _incomplete,
        history=InHistory.CHANGEABLE,
    )
    direction: Direction = option(
        "up",
        Section.METHOD,
        "Look for a rise (the default), a fall or both.",
        one_of(*get_args(Direction)),
    )
    totals: bool = option(
        False,
        Section.METHOD,
        "Also watch the total over each leading part of --by, and over everything.",
        switch,
        history=InHistory.CHANGEABLE,
    )
    places: str | None = option(
        None,
        Section.METHOD,
        "Also look for clusters of neighbouring places, and draw a map. Give a table of the --by "
        "columns with latitude and longitude, or GeoJSON with the --by columns as properties.",
        file_name,
        history=InHistory.CHANGEABLE,
        refers=Refers.INPUT_FILE,
    )
    false_alarms: str | None = option(
        None,
        Section.FALSE_ALARMS,
        'The budget for a flat series: a rate for each step, or a phrase such as "1 per 2 years".',
        _phrase,
    )
    across_series: bool = option(
        False, Section.FALSE_ALARMS, "The budget is for all series together, not for each.", switch
    )
    cluster_alarms: str = option(
        "6 per year",
        Section.FALSE_ALARMS,
        "With --places, about how many new clusters are wanted for the whole map: 6 a year by "
        'default, or a phrase such as "1 per month".',
        _cluster_rate,
        history=InHistory.CHANGEABLE,
    )
    threshold: str = option(
        "calibrated",
        Section.FALSE_ALARMS,
        "calibrated (the default) keeps the budget; bound and paper are formulas; or a number.",
        _threshold,
    )
    window: int | None = option(
        None,
        Section.METHOD,
        "How many steps back the onset may lie.",
        whole_number(0, LONGEST_WINDOW),
    )
    smooth: int = option(
        1,
        Section.METHOD,
        "Use the mean of each value and those before it, so many in all.",
        whole_number(1, LONGEST_MEAN),
    )
    min_cases: int = option(
        0,
        Section.METHOD,
        "Open no episode, and page nobody, on fewer cases than this since the onset.",
        whole_number(0, 10**9),
        history=InHistory.CHANGEABLE,
    )
    holidays: str | None = option(
        None,
        Section.METHOD,
        "A country or region, such as US or DE-BY, whose holidays disturb reporting.",
        _region,
        history=InHistory.CHANGEABLE,
    )
    seed: int = option(
        0,
        Section.FALSE_ALARMS,
        "The seed of any simulation behind a calibrated threshold.",
        whole_number(0, 2**63 - 1),
    )
