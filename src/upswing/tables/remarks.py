"""What the reader tells its user, and the wording that its messages share."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Remarks:
    """Notes say how the input was understood; warnings say what may be wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def quoted(text: object) -> str:
    """A cell or a name, shortened and with its control characters spelt out."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


def listed(texts: Iterable[object], most: int = 6) -> str:
    """The first few of `texts`, quoted.

    >>> listed("abcd", most=2)
    "'a', 'b' and 2 more"
    """
    every = list(texts)
    shown = ", ".join(quoted(text) for text in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"
