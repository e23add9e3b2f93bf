"""The sizes past which an input is refused. 3,300 series of 5 years of days are 6 million steps."""

from upswing.common.errors import UpswingError

LIMITS = {
    "bytes": 2**30,  # as stored, and again once unpacked
    "rows": 30_000_000,
    "columns": 20_000,
    "cells": 200_000_000,
    "series": 100_000,
    "steps": 30_000_000,  # over all series, gaps included
}


def check_limit(unit: str, count: int, subject: str, fix: str = "Split it into parts.") -> None:
    """Refuse `subject` if it has more of `unit` than the limit."""
    if count > LIMITS[unit]:
        raise UpswingError(f"{subject} has more than the limit of {LIMITS[unit]:,} {unit}. {fix}")


def check_shape(rows: int, columns: int, subject: str) -> None:
    """Refuse a table that is too long, too wide or too large."""
    check_limit("rows", rows, subject)
    check_limit("columns", columns, subject)
    check_limit("cells", rows * columns, subject)
