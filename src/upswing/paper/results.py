"""What one of the paper's experiments hands to the index page."""

from dataclasses import dataclass

import polars as pl
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Claim:
    """What the paper says, how that is judged here, and what was measured."""

    says: str
    test: str
    measured: str
    agrees: bool


@dataclass(frozen=True)
class Result:
    """One figure with its numbers. `name` is the stem of its files."""

    name: str
    title: str
    caption: str
    figure: Figure
    numbers: pl.DataFrame
    claims: list[Claim]
    summary: pl.DataFrame | None = None  # a small table of text, shown under the figure
