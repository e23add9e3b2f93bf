"""Checks of the numbers that users pass in from Python."""

import math
import numbers
import reprlib
from contextlib import suppress

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError


def real_number(name: str, value: object) -> float:
    with suppress(OverflowError, TypeError):
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise UpswingError(f"{name} is {reprlib.repr(value)}. Give a finite number.")


def probability(name: str, value: object) -> float:
    number = real_number(name, value)
    if not 0 < number < 1:
        raise UpswingError(f"{name} is {value!r}. Give a number above 0 and below 1.")
    return number


def whole_number(name: str, value: object, least: int = 0) -> int:
    number = real_number(name, value)
    if number < least or not number.is_integer():
        raise UpswingError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value) if isinstance(value, numbers.Integral) else int(number)


def _cell(value: object) -> object:
    if isinstance(value, str | bytes):
        raise TypeError
    return None if type(value).__name__ == "NAType" else value


def real_array(name: str, values: object) -> Floats:
    """A fresh array of floats. None, pandas' NA and masked entries become NaN."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind not in "biufO":
            raise TypeError
        if raw.dtype.kind == "O":
            raw = np.array([_cell(each) for each in raw.flat], dtype=object).reshape(raw.shape)
        if isinstance(values, np.ma.MaskedArray):
            return np.array(np.ma.filled(values.astype(np.float64), np.nan))
        return np.array(raw, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise UpswingError(
            f"{name} is {reprlib.repr(values)}. Give numbers, with NaN for a missing one."
        ) from None


def as_path(values: object, observation_shape: tuple[int, ...]) -> Floats:
    """A user's run of observations as a fresh array with one entry of that shape for each step."""
    path = real_array("The data", values)
    if path.shape == (0,):
        return path.reshape(0, *observation_shape)
    if path.ndim == 0 or path.shape[1:] != observation_shape:
        wanted = ", ".join(["steps", *map(str, observation_shape)])
        raise UpswingError(
            f"The data have shape {path.shape}, and run needs ({wanted}). "
            "Pass a single observation to update, and each series to a run of its own."
        )
    return path
