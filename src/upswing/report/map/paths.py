"""Areas, marks and outlines as SVG paths."""

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.report.map.projection import SIDE, Sheet

MOST_CORNERS = 100_000  # of all areas together, at about 4 bytes each
_FINEST_CELL, _COARSER = 3, 1.4  # a pixel of a large map in the paths' units; and each try's factor
_MARK_SHARE = 0.2  # a mark's radius, over the distance between evenly spread places
_MARK_RADII = (
    0.004 * SIDE,
    0.018 * SIDE,
)  # the least that can be seen, and the most that is needed

_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_ARM = np.array([(-0.3, -0.3), (-0.3, -1), (0.3, -1)])
_TURN = np.array([(0, 1), (-1, 0)])
_TRIANGLE = np.array([(0, -1.4), (1.3, 0.9), (-1.3, 0.9)])
_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# The corners of each status' mark, in radii. They are the shapes that stand beside its word.
_MARKS = {
    "rising": _TRIANGLE,
    "falling": -_TRIANGLE,
    "easing": np.array([(0, -1.2), (1.2, 0), (0, 1.2), (-1.2, 0)]),
    "quiet": 0.7 * _DISC,
    "unknown": np.vstack([_ARM @ np.linalg.matrix_power(_TURN, turns) for turns in range(4)])
    @ np.array([(0.6, 0.6), (-0.6, 0.6)]),
}


def area_paths(rings: list[list[Floats]]) -> list[str]:
    """A path for each place, which is empty if it has no area that can be seen.

    Corners move to a grid that is coarse enough to keep the page small. Neighbours' corners move
    alike, so no gap opens between them.
    """
    paths = [""] * len(rings)
    flat = [ring for own in rings for ring in own]
    if not flat:
        return paths
    corners, ring_of = np.vstack(flat), np.repeat(np.arange(len(flat)), list(map(len, flat)))
    cell = _FINEST_CELL
    while len((snapped := _snapped(corners, ring_of, cell))[0]) > MOST_CORNERS:
        cell = int(np.ceil(cell * _COARSER))
    numbers, starts = np.unique(snapped[1], return_index=True)
    owners = np.repeat(np.arange(len(rings)), list(map(len, rings)))[numbers]
    for owner, ring in zip(owners.tolist(), np.split(snapped[0], starts[1:]), strict=False):
        paths[owner] += _closed(ring)
    return paths


def _snapped(corners: Floats, ring_of: Integers, cell: int) -> tuple[Integers, Integers]:
    """Without repeated corners, or rings that have shrunk to a line."""
    points = (corners / cell).round().astype(np.int64) * cell
    is_new = np.r_[True, np.diff(points, axis=0).any(axis=1) | (np.diff(ring_of) > 0)]
    points, ring_of = points[is_new], ring_of[is_new]
    starts = np.flatnonzero(np.diff(ring_of, prepend=-1))
    has_area = (np.maximum.reduceat(points, starts) > np.minimum.reduceat(points, starts)).all(
        axis=1
    )
    kept = (has_area & (np.bincount(ring_of) >= 3))[ring_of]
    return points[kept], ring_of[kept]


def _closed(corners: Floats | Integers) -> str:
    points = corners.round().astype(np.int64)
    moves = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{points[0, 0]} {points[0, 1]}l{moves or '0 0'}z"


def mark_radius(sheet: Sheet) -> float:
    apart = np.sqrt(sheet.width * sheet.height / len(sheet.centres))
    return float(np.clip(_MARK_SHARE * apart, *_MARK_RADII))


def mark_path(status: str, centre: Floats, radius: float) -> str:
    return _closed(centre + radius * _MARKS[status])


def hull_path(centres: Floats, radius: float) -> str:
    """The tightest line that passes all these points at a distance."""
    from scipy.spatial import ConvexHull

    corners = (centres[:, None] + radius * _DISC).reshape(-1, 2)
    return _closed(corners[ConvexHull(corners).vertices])
