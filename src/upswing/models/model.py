"""A family of noise paired with a shape of change."""

from typing import Any

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.models.base import BaseModel, Changes, Table
from upswing.models.families.family import Family, check_support
from upswing.models.grid import check_size
from upswing.models.shapes import LARGEST, NO_CHANGE, Change, Shape

# Tables stay within ±_LARGEST_TERM and features within ±LARGEST, so no sum of Z overflows.
_LARGEST_TERM = 1e195


class Model(BaseModel):
    """Data from `family`, whose level moves as `shape` says from an unknown onset.

    >>> import upswing as up
    >>> up.Model(up.Poisson(mean=10), up.ExponentialGrowth(rate=0.1))
    Model(Poisson(mean=10.0), ExponentialGrowth(rate=0.1))
    """

    def __init__(self, family: Family, shape: Shape) -> None:
        if not isinstance(family, Family) or not isinstance(shape, Shape):
            raise UpswingError(
                f"Model was given {family!r} and {shape!r}. Give a family and then a shape, "
                "as in Model(Poisson(10), Step(factor=2))."
            )
        self._given, self._shape = family, shape
        self._family = family._for_kind(shape.kind)
        self._parameters = shape._parameters
        self._lags = family._lags
        self._observation_shape = family._observation_shape
        self._settles_at = family._lags if shape.constant else None
        self._stationary = not family._varying
        if shape.kind == "factor" and not np.any(self._family._level):
            raise UpswingError(
                f"{shape!r} multiplies the mean of {family!r}, which is 0, so nothing would "
                "change. Give the real mean, or use a shape that adds, such as Ramp."
            )
        self._tabular = all(np.ndim(term) <= 2 for term in self._terms(0, 1, 1))

    @property
    def family(self) -> Family:
        return self._given

    @property
    def shape(self) -> Shape:
        return self._shape

    def _change(self, family: Family, ages: Any, points: Floats) -> Change:
        change = self._shape._change(ages, points)
        if family._positive_level:
            wrong = change.moved(1.0 if change.kind == "factor" else family._level) <= 0
            if wrong.any():
                raise UpswingError(
                    f"{self._shape!r} takes the level of {self._given!r} to 0 or below "
                    f"{self._shape._locate(wrong, ages, points)}. Use a smaller fall, a shorter "
                    "window, or a shape that multiplies, such as ExponentialGrowth."
                )
            if change.kind == "factor":
                return Change("factor", np.maximum(change.amount, 1 / LARGEST))
        return change

    def _terms(self, start: int, stop: int, ages: int, points: Floats | None = None) -> Table:
        """Slopes and offsets by age and point, and by step in front where they depend on it."""
        points = self._parameters.points if points is None else points
        check_size(ages, len(points))
        family = self._family._at(start, stop, spare_axes=2)
        distinct = 1 if self._settles_at == 0 else ages
        with np.errstate(over="ignore"):
            terms = family._terms(self._change(family, np.arange(distinct)[:, None], points))
        return Table(*(np.clip(term, -_LARGEST_TERM, _LARGEST_TERM) for term in terms))

    def _table(self, ages: int) -> Table:
        size = (ages, self._parameters.size)
        return Table(*(np.broadcast_to(term, size) for term in self._terms(0, 1, ages)))

    def _features(self, values: Floats, start: int) -> tuple[Floats, Floats]:
        family = self._family._at(start, start + values.shape[1])
        with np.errstate(over="ignore", invalid="ignore"):
            first, constant = family._features(values)
        first, second = np.ascontiguousarray(first), np.empty(first.shape)
        second[:] = constant
        missing = [np.isnan(setting) for setting in family._varying.values()]
        extremes = (first.max(initial=0), -first.min(initial=0), np.max(constant, initial=0))
        if np.max(extremes) <= LARGEST and not any(part.any() for part in missing):
            return first, second
        absent = np.isnan(first) | np.any(missing, axis=0)
        if (huge := np.maximum(np.abs(first), second) > LARGEST).any():
            path, time = np.argwhere(huge)[0]
            raise UpswingError(
                f"The value at position {start + time}, {values[path, time]}, is too far from "
                f"the scale of {self._given!r} to compute with. Correct it, or rescale the data."
            )
        return np.where(absent, 0.0, first), np.where(absent, 0.0, second)

    def _log_ratios(
        self, values: Floats, start: int, skip: int, ages: int, points: Floats | None = None
    ) -> Floats:
        first, second = (part[0, skip:, None, None] for part in self._features(values[None], start))
        slopes, offsets = self._terms(start + skip, start + len(values), ages, points)
        ratios = slopes * first + offsets * second
        ratios[(first == 0)[:, 0, 0] & (second == 0)[:, 0, 0]] = 0  # a missing setting gives NaN
        return np.broadcast_to(ratios, (len(ratios), ages, ratios.shape[2]))

    def _sums(self, values: Floats, start: int, skip: int, points: Floats) -> Floats:
        if not self._tabular:
            return super()._sums(values, start, skip, points)
        ages = len(values) - skip
        times = np.add.outer(np.arange(ages)[::-1], np.arange(ages))
        sums = np.zeros((ages, len(points)))
        features, terms = self._features(values[None], start), self._terms(0, 1, ages, points)
        for feature, term in zip(features, terms, strict=True):
            sums += np.pad(feature[0, skip:], (0, ages))[times] @ np.broadcast_to(term, sums.shape)
        return sums

    def _moments(self, ages: int, points: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """For a change at position 0, by age and point: the mean of `first`, its variance, and
        `second`. With the table they give the mean and variance of any Z."""
        points = self._parameters.points if points is None else points
        check_size(ages, len(points))
        family = self._family._at(0, ages, spare_axes=1)
        with np.errstate(over="ignore"):
            moments = family._moments(self._change(family, np.arange(ages)[:, None], points))
        mean, variance, second = (np.broadcast_to(part, (ages, len(points))) for part in moments)
        return mean, variance, second

    def _sample(
        self,
        random: np.random.Generator,
        paths: int,
        length: int,
        changes: Changes | None = None,
        past: Floats | None = None,
        start: int = 0,
    ) -> Floats:
        family = self._family._at(start, start + length)
        if any(np.isnan(setting).any() for setting in family._varying.values()):
            raise UpswingError(f"Cannot simulate {self._given!r}, which holds NaN. Fill it in.")
        change = NO_CHANGE if changes is None else self._on_paths(family, changes, start, length)
        past = np.empty((paths, 0)) if past is None else past
        draws: Floats = family._sample(random, change, (paths, length), past)
        return draws

    def _on_paths(self, family: Family, changes: Changes, start: int, length: int) -> Change:
        """The change at paths × time; for dependent data, that of the residuals' mean."""
        lags, kind = family._lags, self._shape.kind
        ages = np.arange(start - lags, start + length) - changes.onsets[:, None]
        active = (ages >= 0) & (ages < (changes.duration or np.inf))
        amount = np.full(ages.shape, float(kind == "factor"))
        points = changes.points[np.nonzero(active)[0]]
        amount[active] = self._shape._change(ages[active], points).amount
        if lags:
            slopes = family._terms(Change(kind, amount.T))[0].T
            return Change("shift", np.where(active, slopes, 0.0)[:, lags:])
        if family._positive_level and (Change(kind, amount).moved(family._level) <= 0).any():
            self._change(family, np.where(active, ages, 0), changes.points[:, None])
            amount = np.maximum(amount, 1 / LARGEST)
        return Change(kind, amount)

    def _check(self, values: Floats, start: int) -> None:
        check_support(self._family._at(start, start + len(values)), values, start)

    def _with_settings(self, settings: dict[str, Any]) -> "Model":
        return Model(self._given._with(settings), self._shape)

    def _describe(self) -> dict[str, Any]:
        return {"family": self._given._describe(), "shape": self._shape._describe()}

    def __repr__(self) -> str:
        return f"Model({self._given!r}, {self._shape!r})"
