"""A panel as the long table that `upswing read` prints."""

import numpy as np
import polars as pl

from upswing.common.errors import UpswingError
from upswing.tables.cells.table import as_text
from upswing.tables.panel import Panel
from upswing.tables.time.grid import time_column
from upswing.tables.time.moments import parse_moment


def listing(panel: Panel, start: str | None = None) -> pl.DataFrame:
    """The columns series, date and value from `start` on, with whole numbers written as such."""
    owners = np.repeat(np.arange(len(panel.series)), [len(one.dates) for one in panel.series])
    dates = np.concatenate([one.dates for one in panel.series])
    values = np.concatenate([one.values for one in panel.series]) + 0.0  # no "-0"
    frame = pl.DataFrame(
        {
            "series": pl.Series([one.name for one in panel.series]).gather(owners),
            "date": time_column(dates),
            "value": as_text(pl.Series(values)),
        }
    )
    if start is None:
        return frame
    shown = dates >= parse_moment(start, panel.spacing)
    if not shown.any():
        raise UpswingError(f"--start {start} is after the last step, {dates.max()}.")
    return frame.filter(pl.Series(shown))
