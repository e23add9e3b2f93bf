"""The GLR's supremum over a continuous box of parameters.

A dense grid finds the hills of λ(onset, θ). Damped Newton steps, with derivatives from a small
stencil, then climb the highest few for each onset. Only a rise is ever accepted, so the result
is never below the maximum on the user's own grid.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.common.errors import UpswingError
from upswing.detectors.known_level.rule import Estimates, Rule
from upswing.models.base import BaseModel
from upswing.models.grid import combinations

_DENSE_POINTS = {1: 513, 2: 65, 3: 25}  # on each axis, by dimension
_DENSE_TOTAL = 20_000  # points in all, in more dimensions: about as many as in three
_HILLS_PER_ONSET = 4  # local maxima that are climbed; a wave's λ seldom has more
_MOST_HILLS = 64  # over all onsets, which bounds the cost of a step
_ROUNDS = 80  # of climbing at most; a long curved ridge takes dozens
# Added to the curvature, from a full Newton step down to a short one. All are tried at once.
_DAMPINGS = np.array([1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0])
_CELLS_AT_ONCE = 2_000_000  # ages² × points in one array, or 16 MB
_PLATEAU = 1e-6  # a λ this near 0 comes from a shape that has vanished
_LEAST_GAIN = 1e-9  # in λ; a smaller rise is rounding

# A stencil's spacing, as a share of the box, shrinks slowly while Newton's steps still gain, and
# fast once nothing does. At the finest, its differences are rounding.
_SHRINK_AFTER_LEAP, _SHRINK_AT_TOP = 0.6, 0.1
_FINEST_REACH = 1e-8

# λ for each onset (latest first) at each of the given points of the unit box
Sums = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class RefinedRule(Rule):
    """Keeps the window's values, and searches θ afresh at every step."""

    def statistics(self, paths: Floats) -> Floats:
        found = [self.estimates(path).statistic for path in paths]
        return np.array(found).reshape(paths.shape[:2])

    def trace(self, path: Floats) -> tuple[Floats, Callable[[], Estimates]]:
        return self.whole_trace(path)

    def worth_keeping(self, values: Floats) -> Floats:
        return values if self.window is None else self.model.recent(values, self.window)

    def advance(
        self, state: Floats, values: Floats, start: int, skip: int, model: BaseModel | None = None
    ) -> Estimates:
        if model is not None:
            raise UpswingError(
                "With refine=True, update takes no settings for one step. "
                "Give the family an array of them, or use run."
            )
        trial = state.copy()
        found = super().advance(trial, values, start, skip)
        for row, end in enumerate(range(skip + 1, len(values) + 1)):
            ages = min(start + end, np.inf if self.window is None else self.window + 1)
            part = self.model.recent(values[:end], int(ages))
            height, age, spot = self._search(part, start + end - len(part), int(ages))
            if height > found.statistic[row]:
                found.statistic[row], found.onset[row] = height, start + end - 1 - age
                found.points[row] = self._placed(spot[None])[0]
        state[:] = trial
        return found

    def _placed(self, spots: Floats) -> Floats:
        grid = self.model.parameter_grid
        points = np.tile(grid.low, (len(spots), 1))
        points[:, grid.unknown] += spots * (grid.high - grid.low)[grid.unknown]
        return points

    @cached_property
    def _dense(self) -> tuple[Floats, int]:
        dimension = int(self.model.parameter_grid.unknown.sum())
        side = _DENSE_POINTS.get(dimension, max(int(_DENSE_TOTAL ** (1 / dimension)), 3))
        return combinations([np.linspace(0, 1, side)] * dimension), side

    def _search(self, values: Floats, start: int, ages: int) -> tuple[float, int, Floats]:
        def sums(spots: Floats) -> Floats:
            pieces = np.array_split(spots, 1 + len(spots) * ages * ages // _CELLS_AT_ONCE)
            skip = len(values) - ages
            parts = [self.model.sums(values, start, skip, self._placed(each)) for each in pieces]
            return np.concatenate(parts, axis=1)

        spots, side = self._dense
        heights = sums(spots)
        age, index = _hills(heights, side, spots.shape[1])
        heights, spots = _climb(sums, age, spots[index], heights[age, index], 0.5 / (side - 1))
        best = int(heights.argmax())
        return float(heights[best]), int(age[best]), spots[best]


def _hills(heights: Floats, side: int, dimension: int) -> tuple[Integers, Integers]:
    """The age and index of the highest local maxima of each onset's dense grid."""
    from scipy.ndimage import maximum_filter

    cube = heights.reshape(len(heights), *[side] * dimension)
    around = maximum_filter(cube, size=(1, *[3] * dimension), mode="nearest")
    tops = np.where(cube >= around, cube, -np.inf).reshape(heights.shape)
    index = np.argpartition(-tops, _HILLS_PER_ONSET - 2, axis=1)[:, : _HILLS_PER_ONSET - 1]
    # Where the shape vanishes λ is a plateau at 0, which must not crowd out a hill just below it.
    slopes = np.where(np.abs(tops) > _PLATEAU, tops, -np.inf)
    index = np.hstack([index, np.argsort(-slopes, axis=1)[:, :_HILLS_PER_ONSET]])
    points = side**dimension
    pairs = np.unique(np.arange(len(tops))[:, None] * points + index)
    pairs = pairs[np.argsort(-tops.ravel()[pairs], kind="stable")]
    pairs = pairs[np.isfinite(tops.ravel()[pairs])][:_MOST_HILLS]
    return pairs // points, pairs % points


def _climb(
    sums: Sums, ages: Integers, spots: Floats, heights: Floats, spacing: float
) -> tuple[Floats, Floats]:
    stencil = combinations([np.array([-1.0, 0.0, 1.0])] * spots.shape[1])
    reach = np.full(len(spots), spacing)

    def measure(hills: Integers, trials: Floats) -> Floats:
        every = sums(trials.reshape(-1, trials.shape[2])).reshape(-1, *trials.shape[:2])
        return every[ages[hills], np.arange(len(hills))]

    for _ in range(_ROUNDS):
        hills = np.flatnonzero(reach > _FINEST_REACH)
        if not hills.size:
            break
        size = reach[hills, None]
        centres = np.clip(spots[hills], size, 1 - size)
        around = centres[:, None] + size[:, None] * stencil
        near = measure(hills, around)
        moves = _newton_moves(stencil, near, (spots[hills] - centres) / size, spots[hills])
        leaps = np.clip(spots[hills, None] + size[:, None] * moves, 0, 1)
        trials, found = np.hstack([around, leaps]), np.hstack([near, measure(hills, leaps)])
        rows, best = np.arange(len(hills)), found.argmax(axis=1)
        gain = found[rows, best] - heights[hills]
        risen = gain > 0
        spots[hills[risen]] = trials[rows, best][risen]
        heights[hills[risen]] = found[rows, best][risen]
        by_stencil = (best < len(stencil)) & (gain > _LEAST_GAIN)
        reach[hills] *= np.where(
            by_stencil, 1.0, np.where(gain > _LEAST_GAIN, _SHRINK_AFTER_LEAP, _SHRINK_AT_TOP)
        )
    return heights, spots


def _newton_moves(stencil: Floats, near: Floats, offsets: Floats, spots: Floats) -> Floats:
    """Hills × dampings moves up a quadratic fitted to the stencil, in units of its spacing."""
    count, dimension = spots.shape
    rows, columns = np.triu_indices(dimension)
    design = np.hstack(
        [np.ones((len(stencil), 1)), stencil, stencil[:, rows] * stencil[:, columns]]
    )
    relative = near - near.max(axis=1, keepdims=True)
    relative /= np.maximum(-relative.min(axis=1, keepdims=True), 1e-300)
    fitted = relative @ np.linalg.pinv(design).T
    curvature = np.zeros((count, dimension, dimension))
    curvature[:, rows, columns] = fitted[:, 1 + dimension :]
    curvature = curvature + curvature.transpose(0, 2, 1)
    slope = fitted[:, 1 : 1 + dimension] + np.einsum("hij,hj->hi", curvature, offsets)
    free = ~(((spots <= 0) & (slope < 0)) | ((spots >= 1) & (slope > 0)))
    bends, axes = np.linalg.eigh(curvature * free[:, :, None] * free[:, None, :])
    along = np.einsum("hij,hi->hj", axes, slope * free)
    scaled = along[:, None] / (np.abs(bends)[:, None] + _DAMPINGS[:, None])
    return np.asarray(np.einsum("hij,hdj->hdi", axes, scaled))
