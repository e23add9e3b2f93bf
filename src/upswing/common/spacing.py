"""The time between the steps of a series."""

import re
from dataclasses import dataclass
from typing import Literal

from upswing.common.errors import UpswingError
from upswing.common.rates import YEAR

Unit = Literal["step", "second", "day", "week", "month"]
Cadence = Literal["day", "week", "month", "other"]

DAY = 86400  # seconds
_DAYS = {"second": 1 / DAY, "day": 1.0, "week": 7.0, "month": YEAR / 12}
_SPELLINGS: dict[str, tuple[Unit, int]] = {
    **dict.fromkeys(("s", "sec", "second"), ("second", 1)),
    **dict.fromkeys(("min", "minute"), ("second", 60)),
    **dict.fromkeys(("h", "hour"), ("second", 3600)),
    **dict.fromkeys(("d", "day"), ("day", 1)),
    **dict.fromkeys(("w", "week"), ("week", 1)),
    "month": ("month", 1),
    "step": ("step", 1),
}
_DEFAULT_FALSE_ALARMS = {
    "day": "2 per year",
    "week": "1 per 2 years",
    "month": "1 per 5 years",
    "other": "0.0001",
}


@dataclass(frozen=True)
class Spacing:
    """The time between steps. The unit "step" is a plain number, with no calendar."""

    unit: Unit
    size: int = 1
    weeks: Literal["iso", "mmwr"] | None = None

    @property
    def days(self) -> float | None:
        """The mean length of a step in days."""
        return _DAYS[self.unit] * self.size if self.unit in _DAYS else None

    @property
    def cadence(self) -> Cadence:
        """The three steps that have defaults of their own, or "other"."""
        if self.size == 1 and self.unit in ("day", "week", "month"):
            return self.unit
        return "other"

    @property
    def default_false_alarms(self) -> str:
        return _DEFAULT_FALSE_ALARMS[self.cadence]

    @property
    def every(self) -> str:
        """The text that `parse_spacing` reads as this step."""
        if self.unit == "step" or self.cadence != "other":
            return self.unit
        return f"{self.size}{self.unit}s"


def parse_spacing(name: str, text: object) -> Spacing:
    """The step that `text` spells. `name` is the option or argument that it was given as.

    >>> parse_spacing("every", "10min")
    Spacing(unit='second', size=600, weeks=None)
    """
    found = re.fullmatch(r"([0-9]{0,9}) *([a-z]+?)s?", str(text).strip().lower())
    if not found or found[2] not in _SPELLINGS or int(found[1] or 1) == 0:
        raise UpswingError(
            f"{name} {text!r} is not a step. "
            "Give day, week, month, or a time such as 30s, 10min, 6h or 2weeks."
        )
    unit, size = _SPELLINGS[found[2]]
    size *= int(found[1] or 1)
    if unit == "second" and size % DAY == 0:
        return Spacing("day", size // DAY)
    return Spacing(unit, size)
