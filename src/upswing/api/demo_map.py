"""Simulated weekly cases on an invented island, with an outbreak spread over a few districts."""

from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from upswing.api.demo_data import FIRST_DAY
from upswing.common.arrays import Floats

WEEKS = 110

_RINGS = 4  # of hexagons around the middle one
_LAKE, _OFFSHORE = (-1, 1), (6, -5)  # a hexagon that is left out, and one that is added
_OUTBREAK_CENTRE = (2, -1)
_OUTBREAK = np.array([1.2, 1.5, 1.8, 2.0])  # times the usual cases, in the last weeks
_USUAL_CASES = (3.0, 9.0)  # in a district in a week: the least and the most
_SEASON = 0.15  # the share by which cases are above their mean in summer, and below it in winter
_DEGREES = 0.1  # from a hexagon's centre to its corners, before the island is bent
_MIDDLE = np.array([-25.0, -5.0])  # longitude and latitude, in open sea
_PREFIXES = ("Ash", "Bram", "Crow", "Dun", "Fern", "Gold", "Holl", "Kirk")
_SUFFIXES = ("bury", "dale", "field", "ford", "ham", "mere", "stead", "wick")

Hexagon = tuple[int, int]  # in axial coordinates


def _apart(one: Hexagon, other: Hexagon) -> int:
    across, up = one[0] - other[0], one[1] - other[1]
    return max(abs(across), abs(up), abs(across + up))


def _districts() -> dict[str, Hexagon]:
    span = range(-_RINGS, _RINGS + 1)
    inland = [
        (across, up) for across in span for up in span if _apart((across, up), (0, 0)) <= _RINGS
    ]
    hexagons = [one for one in (*inland, _OFFSHORE) if one != _LAKE]
    names = [prefix + suffix for suffix in _SUFFIXES for prefix in _PREFIXES]
    return dict(zip(names, hexagons, strict=False))


def outbreak_districts() -> list[str]:
    return sorted(name for name, at in _districts().items() if _apart(at, _OUTBREAK_CENTRE) <= 1)


def simulate_districts(seed: int) -> pl.DataFrame:
    """A table of date, district and cases."""
    random, tables, affected = np.random.default_rng(seed), [], outbreak_districts()
    dates = pl.date_range(FIRST_DAY - timedelta(weeks=WEEKS - 1), FIRST_DAY, "1w", eager=True)
    season = 1 - _SEASON * np.cos(2 * np.pi * dates.dt.ordinal_day().to_numpy() / 365)
    for name in _districts():
        means = random.uniform(*_USUAL_CASES) * season
        if name in affected:
            means[-_OUTBREAK.size :] *= _OUTBREAK
        tables.append(
            pl.DataFrame({"date": dates, "district": name, "cases": random.poisson(means)})
        )
    return pl.concat(tables).sort("date", "district")


def district_outlines() -> dict[str, Any]:
    """As GeoJSON."""
    features = [
        {
            "type": "Feature",
            "properties": {"district": name},
            "geometry": {"type": "Polygon", "coordinates": [_outline(at).round(4).tolist()]},
        }
        for name, at in _districts().items()
    ]
    return {"type": "FeatureCollection", "name": "simulated districts", "features": features}


def _outline(hexagon: Hexagon) -> Floats:
    """The whole plane is bent, so that borders wind and neighbours still meet."""
    across, up = hexagon
    corners = np.exp(1j * np.pi * (np.arange(7) / 3 + 1 / 6))
    points = np.interp(np.linspace(0, 6, 25), np.arange(7), corners)
    points += np.sqrt(3) * (across + up / 2) + 1.5j * up
    x, y = points.real, points.imag
    bent = [
        x + 0.6 * np.sin(0.6 * y) + 0.15 * np.sin(3.1 * y),
        y + 0.5 * np.sin(0.7 * x + 1) + 0.15 * np.sin(2.7 * x),
    ]
    return np.asarray(_MIDDLE + _DEGREES * np.column_stack(bent))
