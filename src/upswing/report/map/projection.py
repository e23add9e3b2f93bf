"""Degrees as points on the page. North is up, and shapes are true at the middle latitude."""

from dataclasses import dataclass

import numpy as np

from upswing.common.arrays import Floats
from upswing.tables.places.places import Places, Polygon

SIDE = 3000  # the map's longer side, in the units of its paths
_MARGIN = 0.05  # of that side, around the places, for marks and outlines
_FLATTEST = 0.35  # the shorter side, as a share of the longer, at least
_WIDE_GAP = 40  # degrees of longitude with no place; with none as wide, the map is of the world
_NARROWEST_DEGREE = 0.1  # of longitude, in degrees of latitude, however near a pole


@dataclass(frozen=True)
class Sheet:
    """The places in the units of the paths, with rows of x and y from the top left corner."""

    width: int
    height: int
    centres: Floats
    rings: list[list[Floats]]  # of each place, with its islands and holes


def project(places: Places) -> Sheet:
    west = _western_edge(places.longitudes)
    centres = np.column_stack([(places.longitudes - west) % 360 + west, places.latitudes])
    rings = [
        [ring for polygon in polygons for ring in _in_one_piece(polygon, west)]
        for polygons in places.polygons
    ]
    corners = np.vstack([centres, *(ring for own in rings for ring in own)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    middle = (low + high) / 2
    factors = np.array([max(np.cos(np.radians(middle[1])), _NARROWEST_DEGREE), -1])
    extent = (high - low) * np.abs(factors)
    scale = SIDE * (1 - 2 * _MARGIN) / (extent.max() or 1)
    size = np.maximum(extent * scale + 2 * _MARGIN * SIDE, _FLATTEST * SIDE).round()

    def on_page(degrees: Floats) -> Floats:
        return np.asarray((degrees - middle) * factors * scale + size / 2)

    on_sheet = [list(map(on_page, own)) for own in rings]
    return Sheet(int(size[0]), int(size[1]), on_page(centres), on_sheet)


def _western_edge(longitudes: Floats) -> float:
    """The globe is cut open where there are no places, which need not be at the date line."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    return float(ordered[widest] + gaps[widest] / 2) if gaps[widest] >= _WIDE_GAP else -180.0


def _in_one_piece(polygon: Polygon, west: float) -> list[Floats]:
    """The rings with no jump at the date line, within a turn of the globe east of `west`."""
    rings = []
    for ring in polygon:
        longitudes = ring[:, 0]
        if np.ptp(longitudes) > 180:
            unwrapped = np.unwrap(np.r_[longitudes, longitudes[0]], period=360)
            circles_a_pole = abs(unwrapped[-1] - unwrapped[0]) > 180
            longitudes = longitudes if circles_a_pole else unwrapped[:-1]
        middle = (longitudes.min() + longitudes.max()) / 2
        longitudes = longitudes - 360 * ((middle - west) // 360)
        rings.append(np.column_stack([longitudes, ring[:, 1]]))
        west = (longitudes.min() + longitudes.max()) / 2 - 180  # holes stay with their outer ring
    return rings
