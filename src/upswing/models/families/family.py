"""What a family of noise has to say about itself."""

import copy
import reprlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from upswing.common.arrays import Floats
from upswing.common.classes import class_reference
from upswing.common.errors import UpswingError, suggestion
from upswing.common.validation import real_array, real_number
from upswing.models.shapes import Change, Kind

# A number, or one for each step. NaN in an array makes that step missing.
Setting: TypeAlias = Any


@dataclass(frozen=True, eq=False, repr=False)
class Family(ABC):
    """The law of the data before the change, and the level in it that a shape moves.

    A family writes its log-likelihood ratio as Z = slope × first + offset × second, where
    `terms` gives (slope, offset) from the change and `features` gives (first, second) from an
    observation. A setting that varies by step keeps the fast kernel as long as only `features`
    uses it. Every method works on numbers and on arrays that broadcast.
    """

    support: ClassVar[str] = "a finite number"
    positive_level: ClassVar[bool] = True
    may_vary: ClassVar[bool] = True

    @property
    @abstractmethod
    def level(self) -> Any: ...

    @abstractmethod
    def terms(self, change: Change) -> tuple[Any, Any]: ...

    @abstractmethod
    def features(self, values: Any) -> tuple[Any, Any]: ...

    @abstractmethod
    def moments(self, change: Change) -> tuple[Any, Any, Any]:
        """After the change: the mean of `first`, its variance, and `second`."""

    @abstractmethod
    def sample(self, random: np.random.Generator, change: Change, size: Any, past: Any) -> Any:
        """Paths × time draws, after the values in `past`. The change broadcasts to `size`."""

    def admits(self, values: Any) -> Any:
        """Which finite values lie in the support."""
        return True

    def mean_after(self, change: Change) -> Any:
        """The mean of an observation after the change."""
        return change.moved(self.level)

    @property
    def lags(self) -> int:
        """How many earlier values `features` needs, along the last axis."""
        return 0

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return ()

    def for_kind(self, kind: Kind) -> Self:
        """The family as a shape of this kind sees it."""
        return self

    def before_smoothing(self, smooth: int) -> Self | None:
        """The family with this mean and `smooth` times the variance, or None if there is none.

        A mean of so many independent values from it is then like one value from this family.
        """
        return None

    def check_setting(self, name: str, above: float = -np.inf, below: float = np.inf) -> None:
        """Check a setting, and store it as a float or as a read-only array."""
        label, given = f"{type(self).__name__}'s {name}", getattr(self, name)
        values = real_array(label, given)
        if values.ndim == 0 or not self.may_vary:
            real_number(label, values.tolist())
        elif values.ndim > 1 or values.size == 0:
            raise UpswingError(f"{label} has shape {values.shape}. Give one number for each step.")
        if (wrong := (values <= above) | (values >= below)).any():
            place = f" at position {np.argmax(wrong)}" if values.ndim else ""
            limits = [f" above {above:g}"] * (above > -np.inf) + [f" below {below:g}"] * (
                below < np.inf
            )
            raise UpswingError(
                f"{label} is {values[wrong].flat[0]:g}{place}. "
                f"Give a finite number{' and'.join(limits)}."
            )
        values.flags.writeable = False
        object.__setattr__(self, name, values if values.ndim else float(values))

    @property
    def varying_settings(self) -> dict[str, Floats]:
        """The settings that have a value for each step."""
        settings = vars(self).items() if self.may_vary else ()
        return {name: value for name, value in settings if isinstance(value, np.ndarray)}

    def over_steps(self, start: int, stop: int, spare_axes: int = 0) -> Self:
        """The family over those steps, with axes to spare after the axis of time."""
        if not (varying := self.varying_settings):
            return self
        part = copy.copy(self)
        for name, values in varying.items():
            if stop > values.size:
                raise UpswingError(
                    f"{type(self).__name__}'s {name} has {values.size} values, but position "
                    f"{stop - 1} needs one. Give a longer array, or pass {name}= with the data."
                )
            object.__setattr__(part, name, values[start:stop].reshape(-1, *[1] * spare_axes))
        return part

    def with_settings(self, settings: dict[str, Any]) -> Self:
        names = [field.name for field in fields(self)]
        for name in settings:
            if not self.may_vary:
                raise UpswingError(f"{type(self).__name__} takes no {name}= with its data.")
            if name not in names:
                raise UpswingError(
                    f"{type(self).__name__} has no setting {name!r}. {suggestion(name, names)}"
                )
        return replace(self, **settings)

    def describe(self) -> dict[str, Any]:
        settings = {field.name: as_json(getattr(self, field.name)) for field in fields(self)}
        return class_reference(type(self)) | {"settings": settings}

    def __repr__(self) -> str:
        settings = self.describe()["settings"].items()
        shown = ", ".join(f"{name}={reprlib.repr(value)}" for name, value in settings)
        return f"{type(self).__name__}({shown})"


def as_json(values: Any) -> Any:
    """Numbers as JSON holds them: nested lists, with None for NaN."""
    if values is None:
        return None
    array = np.asarray(values, dtype=np.float64)
    return np.where(np.isnan(array), None, array).tolist()  # type: ignore[call-overload]


def is_count(values: Any) -> Any:
    whole = values.is_integer() if isinstance(values, float) else values == np.floor(values)
    return whole & (values >= 0)


def sample_to_fit(example: Family, values: ArrayLike, spread: bool = True) -> Floats:
    """The values that are not missing, once they are known to be enough for a fit."""
    name, data = type(example).__name__, real_array("The data", values)
    if data.ndim != 1:
        raise UpswingError(f"{name}.fit was given shape {data.shape}. Give a flat sequence.")
    check_support(example, data, 0)
    data = data[~np.isnan(data)]
    if data.size < 1 + spread or (np.ptp(data) == 0 if spread else not data.any()):
        need = "at least two different values" if spread else "at least one value above 0"
        raise UpswingError(
            f"{name}.fit needs {need}, and was given {reprlib.repr(data.tolist())}. "
            "Use a longer period."
        )
    return data


def check_support(family: Family, values: Floats, start: int) -> None:
    """Refuse infinities and values that the family cannot give. NaN passes, as missing."""
    with np.errstate(invalid="ignore"):
        right, admitted = np.isfinite(values), family.admits(values)
    if admitted is not True:
        right &= admitted
    if not right.all() and (wrong := ~right & ~np.isnan(values)).any():
        index = tuple(np.argwhere(wrong)[0])
        raise UpswingError(
            f"The value at position {start + index[0]} is {float(values[index])!r}, but "
            f"{type(family).__name__} needs {family.support}. "
            "Correct it, or pass NaN if it is missing."
        )
