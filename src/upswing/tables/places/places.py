"""Where the series of a panel lie on the globe."""

from dataclasses import dataclass

import numpy as np

from upswing.common.arrays import Floats

Polygon = tuple[Floats, ...]
"""An outer ring, and then its holes. A ring has a row of longitude and latitude for each corner."""


@dataclass(frozen=True)
class Places:
    """The series that have coordinates, in the panel's order. All angles are in degrees."""

    names: tuple[str, ...]
    latitudes: Floats
    longitudes: Floats
    polygons: tuple[tuple[Polygon, ...], ...]  # of each place; none for a point or a table's row
    warnings: tuple[str, ...] = ()


def on_unit_sphere(latitudes: Floats, longitudes: Floats) -> Floats:
    """A row of x, y and z for each point, in which the date line and the poles are no edges."""
    north, east = np.radians(latitudes), np.radians(longitudes)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
