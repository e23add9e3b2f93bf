"""GeoJSON: the features' properties as a table, and their outlines and centres."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.tables.cells.table import RawTable
from upswing.tables.formats.decoding import decode
from upswing.tables.formats.frames import from_columns, from_values
from upswing.tables.places.places import Polygon, on_unit_sphere

# Outlines that cross the date line are often written with longitudes that run on past 180.
_FARTHEST_LONGITUDE = 360.0  # degrees
_LEAST_AREA = 1e-18  # square degrees: it lets points and flat rings have a centre too


def is_geojson(data: bytes) -> bool:
    is_object = re.match(rb"(\xef\xbb\xbf)?\s*\{", data)
    return bool(is_object and re.search(rb'"type"\s*:\s*"(Feature(Collection)?|Topology)"', data))


def read_features(data: bytes, name: str) -> tuple[RawTable, list[Any]]:
    """A row for each feature, with its `id` if no property has that name, and its geometry."""
    text = decode(data, name, None).data
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UpswingError(f"{name} is not valid JSON: {error}. Export it again.") from None
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not features or not isinstance(features, list) or not all(map(_is_feature, features)):
        raise UpswingError(f"{name} has no list of features. Export it as a FeatureCollection.")
    records = [
        {"id": feature.get("id")} | (feature.get("properties") or {}) for feature in features
    ]
    names = list(dict.fromkeys(key for record in records for key in record))
    cells = [from_values([_as_cell(record.get(key)) for record in records]) for key in names]
    table = from_columns(name, names, cells, first_row=1)
    return table, [feature.get("geometry") for feature in features]


def _is_feature(feature: object) -> bool:
    return isinstance(feature, dict) and isinstance(feature.get("properties") or {}, dict)


def _as_cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, list | dict) else value


def shapes_of(geometry: Any, where: str) -> list[Polygon]:
    """The polygons in a geometry. A point is a polygon whose one ring has one corner."""
    try:
        shapes = [tuple(map(_ring, rings)) for rings in _coordinates(geometry) if rings]
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise UpswingError(
            f"{where} has a geometry that cannot be read. Give points or polygons, with a "
            "longitude and a latitude for each corner."
        ) from None
    for ring in (ring for shape in shapes for ring in shape):
        in_range = (np.abs(ring) <= (_FARTHEST_LONGITUDE, 90)).all(axis=1)
        if not in_range.all():
            longitude, latitude = ring[np.argmin(in_range)]
            raise UpswingError(
                f"{where} has the longitude {longitude:g} and the latitude {latitude:g}, which is "
                "out of range. Export it in degrees (WGS 84, EPSG:4326), longitude first."
            )
    return shapes


def _coordinates(geometry: Any) -> Iterator[Any]:
    match geometry and geometry["type"]:
        case None | {}:
            return
        case "GeometryCollection":
            for part in geometry["geometries"]:
                yield from _coordinates(part)
        case "MultiPolygon":
            yield from geometry["coordinates"]
        case "Polygon":
            yield geometry["coordinates"]
        case "MultiPoint" | "LineString":
            yield from ([[point]] for point in geometry["coordinates"])
        case "Point":
            yield geometry["coordinates"] and [[geometry["coordinates"]]]
        case other:
            raise ValueError(other)


def _ring(corners: Any) -> Floats:
    ring = np.array([(corner[0], corner[1]) for corner in corners], dtype=np.float64)
    if ring.ndim != 2:
        raise ValueError(corners)
    return ring


def centre_of(shapes: Sequence[Polygon]) -> tuple[float, float]:
    """The latitude and longitude of the centre of area, with holes taken out."""
    rings = [(_centre_and_area(ring), hole) for shape in shapes for hole, ring in enumerate(shape)]
    longitudes, latitudes, areas = np.array([measured for measured, _ in rings]).T
    signs = np.array([-1 if hole else 1 for _, hole in rings])
    x, y, z = (signs * areas) @ on_unit_sphere(latitudes, longitudes)
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))


def _centre_and_area(ring: Floats) -> tuple[float, float, float]:
    """By the shoelace formula, measured from the ring's first corner."""
    corners = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]]) - ring[0]
    following = np.roll(corners, -1, axis=0)
    crossed = corners[:, 0] * following[:, 1] - following[:, 0] * corners[:, 1]
    area = crossed.sum() / 2
    offset = crossed @ (corners + following) / (6 * area) if abs(area) > _LEAST_AREA else 0.0
    longitude, latitude = ring[0] + offset
    return longitude, latitude, max(abs(area) * np.cos(np.radians(latitude)), _LEAST_AREA)
