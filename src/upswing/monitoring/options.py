"""How to monitor, as given on the command line or to `up.monitor`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from upswing.common.errors import UpswingError, suggestion

ModelName = Literal["auto", "counts", "proportion", "gaussian", "lognormal", "beta-wave"]
Direction = Literal["up", "down", "both"]
THRESHOLDS = ("calibrated", "bound", "paper")
_LIMITS = {"window": (0, 365), "smooth": (1, 1000), "seed": (0, 2**63 - 1)}


@dataclass(frozen=True, kw_only=True)
class MonitorOptions:
    """What to look for, against which baseline, and at what price in false alarms.

    Parameters
    ----------
    model
        auto (the default) chooses from the data. lognormal is for positive measurements,
        gaussian for sensor readings, and beta-wave is the paper's case study.
    baseline
        moving (the default), seasonal for years of history, or a quiet period FROM..TO.
    exclude
        Treat a date, or FROM..TO, as missing. Repeat it for several.
    direction
        Look for a rise (the default), a fall or both.
    false_alarms
        The budget for a flat series: a rate for each step, or a phrase such as "1 per 2 years".
    across_series
        The budget is for all series together, not for each.
    threshold
        calibrated (the default) keeps the budget; bound and paper are formulas; or a number.
    window
        How many steps back the onset may lie.
    smooth
        Use the mean of each value and those before it, so many in all.
    seed
        The seed of any simulation behind a calibrated threshold.
    """

    model: ModelName = "auto"
    baseline: str = "moving"
    exclude: tuple[str, ...] = ()
    direction: Direction = "up"
    false_alarms: str | None = None
    across_series: bool = False
    threshold: str = "calibrated"
    window: int | None = None
    smooth: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        """Turn Python values into what the command line would give, and check them."""
        for name, given in list(vars(self).items()):
            default = getattr(type(self), name)
            object.__setattr__(self, name, default if given is None else _normalised(name, given))


def _normalised(name: str, given: object) -> object:
    flag = "--" + name.replace("_", "-")
    if name in _LIMITS:
        low, high = _LIMITS[name]
        if (
            isinstance(given, bool)
            or not isinstance(given, Integral)
            or not low <= int(given) <= high
        ):
            raise UpswingError(f"{flag} is {given!r}. Give a whole number from {low} to {high}.")
        return int(given)
    if name == "across_series":
        if not isinstance(given, bool):
            raise UpswingError(f"{flag} is True or False, not {given!r}.")
        return given
    if name == "exclude":
        several = isinstance(given, Iterable) and not isinstance(given, str)
        return tuple(map(_period, given)) if several else (_period(given),)  # type: ignore[call-overload]
    text = _period(given)
    if name == "baseline" and ".." in text:
        return text
    if name == "threshold" and _is_number(text):
        return repr(float(text))
    choices = {
        "model": get_args(ModelName),
        "direction": get_args(Direction),
        "baseline": ("moving", "seasonal", "FROM..TO"),
        "threshold": THRESHOLDS,
    }
    if name in choices and text.lower() not in choices[name]:
        raise UpswingError(f"{flag} cannot be {text!r}. {suggestion(text, choices[name])}")
    return text.lower()


def _period(given: object) -> str:
    """Text as it is, and a pair of dates as FROM..TO."""
    return "..".join(map(str, given)) if isinstance(given, tuple | list) else str(given).strip()


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
