"""The totals above a panel's series, and their names."""

from collections import Counter
from dataclasses import dataclass

from upswing.common.errors import UpswingError
from upswing.common.wording import quoted
from upswing.tables.panel import Panel, Series

ALL = "(all)"


@dataclass(frozen=True)
class Total:
    """The sum of the series that share their leading --by values, and what they measure."""

    leading: tuple[str, ...]
    measure: str  # the value column, where there are several beside --by

    @property
    def name(self) -> str:
        leading = (text or "(blank)" for text in self.leading)
        return " / ".join(filter(None, (*leading, ALL, self.measure)))

    def keys(self, by: tuple[str, ...]) -> dict[str, str]:
        return dict.fromkeys(by, ALL) | dict(zip(by, self.leading, strict=False))


def levels_above(panel: Panel, parts: list[Series]) -> list[list[Total]]:
    """For each level, from the lowest up, the total that each of `parts` belongs to."""
    if not panel.by and len(panel.series) == 1:
        raise UpswingError(
            f"--totals adds up several series, and there is only {quoted(panel.series[0].name)}. "
            "Name the column of places with --by, or leave out --totals."
        )
    owners = [(tuple(part.keys.values()), _measure(panel, part)) for part in parts]
    levels = [
        [Total(keys[:depth], measure) for keys, measure in owners]
        for depth in reversed(range(max(len(panel.by), 1)))
    ]
    names = Counter(total.name for level in levels for total in dict.fromkeys(level))
    names.update(series.name for series in panel.series)
    name, uses = names.most_common(1)[0]
    if uses > 1:
        raise UpswingError(
            f"--totals would give two series the name {quoted(name)}. If the file has totals of "
            "its own, take their rows out or leave out --totals. Otherwise rename that place."
        )
    return levels


def _measure(panel: Panel, series: Series) -> str:
    """Cases and deaths of one place are never added up. With no --by, the columns are places."""
    for measure in panel.values if panel.by else ():
        texts = (*series.keys.values(), measure)
        if series.name in (" / ".join(filter(None, texts)), " / ".join(map(repr, texts))):
            return measure
    return ""
