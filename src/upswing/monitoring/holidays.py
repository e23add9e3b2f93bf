"""The steps whose reporting a public holiday disturbs."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upswing.common.arrays import Booleans, Floats
from upswing.common.errors import UpswingError, suggestion
from upswing.common.spacing import Spacing

_DAYS_AROUND = 2  # on each side of a holiday: people leave early, and reports catch up afterwards
_LONGEST_BRIDGE = 7  # days from one holiday to the next, as at the new year, that all count too
_LONGEST_STEP = 14  # days; a longer one evens its holidays out


def check_holidays(code: str, spacing: Spacing) -> None:
    if not 0 < (spacing.days or 0) <= _LONGEST_STEP:
        raise UpswingError(
            "--holidays needs dates, with a step of two weeks at most. Leave it out."
        )
    _country_and_region(code)


def disturbed_shares(code: str, dates: NDArray[Any], spacing: Spacing) -> Floats:
    """For each step, which its first day names, the share of its days that are disturbed."""
    if not dates.size:
        return np.zeros(0)
    days, length = dates.astype("datetime64[D]"), math.ceil(spacing.days or 1)
    first_year, last_year = days[[0, -1]].astype("datetime64[Y]").astype(np.int64) + 1970
    start, disturbed = _disturbed_days(code, int(first_year) - 1, int(last_year) + 1)
    covered = (days - start).astype(np.int64)[:, None] + np.arange(length)
    return np.asarray(disturbed[covered].mean(axis=1))


@lru_cache(maxsize=32)
def _disturbed_days(code: str, first_year: int, last_year: int) -> tuple[np.datetime64, Booleans]:
    """The first day of those years, and an entry for each of their days."""
    import holidays

    country, region = _country_and_region(code)
    start, end = (
        np.datetime64(year - 1970, "Y").astype("datetime64[D]")
        for year in (first_year, last_year + 1)
    )
    calendar = holidays.country_holidays(
        country, region, range(max(first_year, 1), min(last_year, 9998) + 1)
    )
    days = (np.array(sorted(calendar), "datetime64[D]") - start).astype(np.int64).tolist()
    disturbed = np.zeros((end - start).astype(np.int64), np.bool_)
    for day, following in zip(days, [*days[1:], math.inf], strict=False):
        last = following if following - day <= _LONGEST_BRIDGE else day
        disturbed[max(day - _DAYS_AROUND, 0) : int(last) + _DAYS_AROUND + 1] = True
    return start, disturbed


def _country_and_region(code: str) -> tuple[str, str | None]:
    import holidays

    countries, (country, _, region) = holidays.list_supported_countries(), code.partition("-")
    if country not in countries:
        raise UpswingError(
            f"--holidays {code!r} names no country that the holidays package knows. "
            "Give its ISO code, such as US, or add a region, as in DE-BY."
        )
    regions = {name.upper(): name for name in countries[country]}
    if region and region not in regions:
        raise UpswingError(
            f"--holidays {code!r}: {country} has no region {region!r}. "
            f"{suggestion(region, regions) if regions else f'Give {country} alone.'}"
        )
    return country, regions.get(region)
