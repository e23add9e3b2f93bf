"""What the reader tells its user."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    """Notes say how the input was understood; warnings say what may be wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
