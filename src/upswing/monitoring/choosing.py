"""The detector for a series. Nothing else in `monitoring` knows which kinds there are."""

from functools import lru_cache
from typing import Any

import numpy as np

from upswing.common.errors import UpswingError
from upswing.detectors.baselines.baseline import Baseline
from upswing.detectors.baselines.fixed.detector import FixedBaseline
from upswing.detectors.baselines.moving.detector import MovingBaseline
from upswing.detectors.baselines.seasonal.detector import SeasonalBaseline
from upswing.monitoring.holidays import disturbed_shares
from upswing.monitoring.settings import Settings, shown
from upswing.tables.panel import Series


def choose_detector(settings: Settings, series: Series, threshold: float = 0.0) -> Baseline:
    """It may be shared, so use only its `run`. An `UpswingError` says why there is none."""
    settings, populations = settings.of(series.name), series.populations
    if populations is not None and populations.size and not (populations > 0).any():
        raise UpswingError("It has no population. Add one, or leave out --population.")
    if settings.period is None:
        return _shared_detector(settings, threshold)
    first, last = settings.period
    end = np.count_nonzero(series.dates <= last)
    return FixedBaseline(
        settings.model,
        lead_in=series.values[:end],
        lead_in_per_step={name: each[:end] for name, each in per_step(settings, series).items()},
        quiet_from=int(np.count_nonzero(series.dates < first)),
        dates=(shown(first), shown(last)),
        smooth=settings.smooth,
        **_arguments(settings, threshold),
    )


def per_step(settings: Settings, series: Series) -> dict[str, Any]:
    """What a detector is given with the series' values."""
    given = {
        "span": series.spans,
        "denominator": series.denominators,
        "population": series.populations,
    }
    if series.adjusted_denominators is not None:
        given["denominator"] = series.adjusted_denominators
    if settings.holidays and settings.counted:
        given["holiday"] = disturbed_shares(settings.holidays, series.dates, settings.spacing)
    if settings.excluded:
        inside = [
            (series.dates >= first) & (series.dates <= last) for first, last in settings.excluded
        ]
        given["excluded"] = np.any(inside, axis=0)
    return {name: each for name, each in given.items() if each is not None}


@lru_cache(maxsize=8)
def _shared_detector(settings: Settings, threshold: float) -> Baseline:
    if settings.baseline == "seasonal":
        return SeasonalBaseline(settings.model, **_arguments(settings, threshold))
    return MovingBaseline(
        settings.model,
        smooth=settings.smooth,
        no_cases_before=settings.no_cases_before and settings.counted,
        **_arguments(settings, threshold),
    )


def _arguments(settings: Settings, threshold: float) -> dict[str, Any]:
    return {
        "every": settings.spacing.every,
        "direction": settings.direction,
        "window": settings.window,
        "min_cases": settings.min_cases if settings.counted or settings.model == "beta-wave" else 0,
        "threshold": threshold,
    }
