"""What the map shows, from back to front."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from upswing.report.map.clusters import Cluster
from upswing.report.map.paths import area_paths, hull_path, mark_path, mark_radius
from upswing.report.map.projection import SIDE, Sheet, project
from upswing.report.text.standing import Standing
from upswing.tables.places.places import Places

# In the order of the key. A place has the status "unknown" if it is stale or not monitored.
STATUSES = ("rising", "falling", "easing", "quiet", "unknown")
_TINY = 0.008 * SIDE  # an area in alarm that is less across gets a mark as well
_HULL_RADII = 2.0  # of a mark, at which a cluster's outline passes it


@dataclass(frozen=True)
class Shape:
    standing: Standing
    status: str
    path: str


@dataclass(frozen=True)
class Outline:
    """A cluster's line is drawn around each of its areas, which then hide it where they meet."""

    cluster: Cluster
    path: str
    areas: list[Shape]
    label_at: tuple[float, float]  # from the left and from the top, in percent


@dataclass(frozen=True)
class Map:
    width: int
    height: int
    areas: list[Shape]  # that are in no cluster
    outlines: list[Outline]
    marks: list[Shape]
    area_key: list[str]  # the statuses that are shown as areas
    mark_key: dict[str, str]  # and those that are shown as marks, with a path around the origin


def draw_map(places: Places, standings: Sequence[Standing], clusters: Sequence[Cluster]) -> Map:
    """`standings` and `clusters` have the most urgent first, and those are drawn on top."""
    sheet, positions = project(places), {name: at for at, name in enumerate(places.names)}
    paths, radius = area_paths(sheet.rings), mark_radius(sheet)
    areas: dict[int, Shape] = {}
    marks = []
    for one in reversed(standings):
        if (at := positions.get(one.series)) is None:
            continue
        status = one.status if one.is_monitored and not one.stale else "unknown"
        if paths[at]:
            areas[at] = Shape(one, status, paths[at])
        if not paths[at] or (one.in_alarm and _is_tiny(sheet, at)):
            marks.append(Shape(one, status, mark_path(status, sheet.centres[at], radius)))
    area_key, outlines = _statuses(list(areas.values())), []
    for cluster in clusters:
        members = [positions[name] for name in cluster.places]
        path = "".join(paths[at] for at in members)
        if points := [at for at in members if not paths[at]]:
            path += hull_path(sheet.centres[points], _HULL_RADII * radius)
        own = [areas.pop(at) for at in members if at in areas]
        outlines.append(Outline(cluster, path, own, _top(sheet, members, _HULL_RADII * radius)))
    # The small go on top, since not every file cuts a hole for a town inside a district.
    by_size = [areas[at] for at in sorted(areas, key=lambda at: -_extent(sheet, at))]
    mark_key = {status: mark_path(status, np.zeros(2), 60) for status in _statuses(marks)}
    return Map(sheet.width, sheet.height, by_size, outlines[::-1], marks, area_key, mark_key)


def _statuses(shapes: list[Shape]) -> list[str]:
    return sorted({shape.status for shape in shapes}, key=STATUSES.index)


def _extent(sheet: Sheet, place: int) -> float:
    """Of the place's largest ring."""
    return float(max(np.ptp(ring, axis=0).max() for ring in sheet.rings[place]))


def _is_tiny(sheet: Sheet, place: int) -> bool:
    return _extent(sheet, place) < _TINY


def _top(sheet: Sheet, members: list[int], radius: float) -> tuple[float, float]:
    """The northernmost point of a cluster's outline."""
    corners = np.vstack(
        [ring for at in members for ring in sheet.rings[at] or [sheet.centres[at] - (0, radius)]]
    )
    x, y = corners[corners[:, 1].argmin()]
    return round(100 * x / sheet.width, 1), round(100 * y / sheet.height, 1)
