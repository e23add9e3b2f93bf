"""The file of `--places`, joined to the series."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from upswing.common.errors import UpswingError
from upswing.common.wording import counted, listed, quoted
from upswing.tables.cells.numbers import is_missing, is_number
from upswing.tables.cells.table import RawTable, distinct_rows, folded, loosely
from upswing.tables.formats.sources import open_table, unpacked_contents
from upswing.tables.options import ReadOptions
from upswing.tables.panel import Series
from upswing.tables.places.geojson import centre_of, is_geojson, read_features, shapes_of
from upswing.tables.places.places import Places, Polygon
from upswing.tables.remarks import Remarks

_SPELLINGS = {
    "latitude": ("latitude", "lat", "breite", "breitengrad", "latitud"),
    "longitude": ("longitude", "lon", "long", "long_", "lng", "länge", "längengrad", "longitud"),
}
_LIMITS = {"latitude": 90, "longitude": 180}  # degrees either side of zero
_CORNERS_OF_AN_AREA = 3


class _Location(NamedTuple):
    latitude: float
    longitude: float
    polygons: tuple[Polygon, ...] = ()


def read_places(path: str, series: Sequence[Series]) -> Places:
    """A series that the file does not locate is left out, and named in a warning."""
    data, name = unpacked_contents(path)
    geometries: list[Any] | None = None
    if is_geojson(data):
        table, geometries = read_features(data, name)
    else:
        table = open_table(path, ReadOptions(), [*series[0].keys, *_SPELLINGS], Remarks())
    columns = _coordinate_columns(table, are_needed=geometries is None)
    cells = {column: table.columns[column].to_list() for column in columns.values()}
    found: dict[str, _Location] = {}
    for one, rows in zip(series, _rows_of_each(table, series), strict=True):
        location = _from_cells(table, columns, cells, rows, one.name) if columns else None
        if geometries is not None:
            location = _with_outlines(location, name, geometries, rows, one.name)
        if location:
            found[one.name] = location
    missing = [one.name for one in series if one.name not in found]
    if not found:
        raise UpswingError(
            f"--places: {name} has coordinates for no series, such as {listed(missing, 3)}. "
            "Spell the names alike in both files."
        )
    warning = (
        f"--places: {name} has no coordinates for {counted(len(missing), 'series')}: "
        f"{listed(missing)}. Each is monitored alone, but is in no cluster and not on the map."
    )
    latitudes, longitudes, polygons = zip(*found.values(), strict=True)
    return Places(
        tuple(found), np.array(latitudes), np.array(longitudes), polygons, (warning,) * any(missing)
    )


def _coordinate_columns(table: RawTable, are_needed: bool) -> dict[str, str]:
    """Both columns, or neither."""
    names = {folded(name): name for name in table.columns}
    columns = {}
    for axis, spellings in _SPELLINGS.items():
        found = [names[spelling] for spelling in spellings if spelling in names]
        if not found and not are_needed:
            return {}
        columns[axis] = found[0] if found else table.find(axis, "--places")
    return columns


def _rows_of_each(table: RawTable, series: Sequence[Series]) -> list[list[int]]:
    """Joined on the --by columns. Series that were a file's columns have only their names."""
    by = list(series[0].keys)
    if by and (all(map(table.matches, by)) or not table.matches("series")):
        joins = [table.find(name, "--places joins on the --by columns") for name in by]
        return _matching_rows(table, joins, [tuple(one.keys.values()) for one in series])
    names = [(one.name,) for one in series]
    candidates = (_matching_rows(table, [column], names) for column in table.columns)
    return max(candidates, key=lambda rows: sum(map(bool, rows)))


def _matching_rows(
    table: RawTable, joins: list[str], keys: Sequence[tuple[str, ...]]
) -> list[list[int]]:
    combinations, codes = distinct_rows(table, joins)
    exact: dict[tuple[str, ...], list[int]] = {}
    loose: dict[tuple[str, ...], list[int]] = {}
    for position, code in enumerate(codes.tolist()):
        exact.setdefault(combinations[code], []).append(position)
        loose.setdefault(tuple(map(loosely, combinations[code])), []).append(position)
    return [exact.get(key) or loose.get(tuple(map(loosely, key)), []) for key in keys]


def _from_cells(
    table: RawTable,
    columns: dict[str, str],
    cells: dict[str, list[Any]],
    rows: list[int],
    series: str,
) -> _Location | None:
    first_rows: dict[_Location, int] = {}
    for row in rows:
        latitude, longitude = (
            _degrees(cells[column][row], axis, partial(table.place, row, column), series)
            for axis, column in columns.items()
        )
        if latitude is not None and longitude is not None:
            first_rows.setdefault(_Location(latitude, longitude), table.rows[row])
    if len(first_rows) > 1:
        one, other, *_ = first_rows.values()
        raise UpswingError(
            f"--places: {table.name}, rows {one} and {other} give two locations for "
            f"{quoted(series)}. Keep one, or tell them apart with another --by."
        )
    return next(iter(first_rows), None)


def _degrees(cell: object, axis: str, where: Callable[[], str], series: str) -> float | None:
    """No coordinate has a thousands mark, so a comma is a decimal one."""
    text = "" if cell is None else str(cell).strip()
    if is_missing(text):
        return None
    try:
        degrees = float(text.replace(",", ".").replace("−", "-").removesuffix("°"))
    except ValueError:
        degrees = np.nan
    if not abs(degrees) <= (limit := _LIMITS[axis]):
        raise UpswingError(
            f"--places: {where()} gives {quoted(series)} the {axis} "
            f"{quoted(text)}, which is {'out of range' if is_number(text) else 'not a number'}. "
            f"Give decimal degrees from -{limit} to {limit}, and check that latitude and "
            "longitude are not swapped."
        )
    return degrees


def _with_outlines(
    given: _Location | None, file: str, geometries: list[Any], rows: list[int], series: str
) -> _Location | None:
    """A place lies at the centre of all its features, unless their properties say where."""
    shapes = [
        shape
        for row in rows
        for shape in shapes_of(
            geometries[row], f"--places: {file}, feature {row + 1} ({quoted(series)})"
        )
    ]
    if not shapes:
        return given
    latitude, longitude = given[:2] if given else centre_of(shapes)
    areas = tuple(shape for shape in shapes if len(shape[0]) >= _CORNERS_OF_AN_AREA)
    return _Location(latitude, longitude, areas)
