"""A total of proportions is judged with adjusted denominators, and shown with its real ones."""

import numpy as np

from upswing.detectors.baselines.results import BaselineTrace
from upswing.kernels.episodes.finding import Episodes
from upswing.tables.panel import Series


def undo_adjustment(series: Series, trace: BaselineTrace, episodes: Episodes) -> None:
    """Put the levels in `trace` and `episodes` over the denominators that were reported."""
    if series.adjusted_denominators is None or series.denominators is None:
        return
    factors = np.nan_to_num(series.adjusted_denominators / series.denominators, nan=1.0)
    trace.value, trace.expected = trace.value * factors, trace.expected * factors
    trace.alarm_value = trace.alarm_value * factors
    for name in ("fit_start", "before", "after", "size"):
        episodes[name] *= factors[episodes["alarm"]]
