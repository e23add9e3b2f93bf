"""Monitoring every series of a panel."""

import math
from concurrent.futures import Executor
from functools import partial

from upswing.common.errors import UpswingError
from upswing.common.workers import ordered_map
from upswing.evaluation.theory.thresholds import bound_threshold, paper_threshold
from upswing.monitoring.baselines.fixed import Fixed
from upswing.monitoring.baselines.fixed_thresholds import CountsFit, LibraryFit
from upswing.monitoring.baselines.moving import moving
from upswing.monitoring.baselines.seasonal import seasonal
from upswing.monitoring.flat_series import FlatSeries, Method, curve_name
from upswing.monitoring.observations import NotMonitored, observe
from upswing.monitoring.options import MonitorOptions
from upswing.monitoring.outcome import Outcome, monitor_series, not_monitored
from upswing.monitoring.results import Results, gather
from upswing.monitoring.settings import Settings, resolve_settings
from upswing.tables.panel import Panel, Series

Calibration = FlatSeries | CountsFit | LibraryFit

_STEPS_IN_A_BATCH = 30_000
_RAREST_SIMULATED = 1e-4  # for a fixed baseline, whose cost grows as 1 / rate; then extrapolated


def monitor_panel(
    panel: Panel, options: MonitorOptions, executor: Executor, start: str | None = None
) -> Results:
    """The same results on any executor, since each series is judged by itself."""
    settings = resolve_settings(panel, options)
    method = choose_method(settings)
    work = zip(panel.series, _thresholds(panel, settings, method, executor), strict=True)
    batches: list[list[tuple[Series, float | str]]] = [[]]
    steps = 0
    for pair in work:
        if (steps := steps + pair[0].values.size) > _STEPS_IN_A_BATCH and batches[-1]:
            batches.append([])
            steps = pair[0].values.size
        batches[-1].append(pair)
    done = ordered_map(executor, partial(_monitor_batch, settings, method), batches, "Monitoring")
    return gather(panel, settings, [outcome for batch in done for outcome in batch], start)


def choose_method(settings: Settings) -> Method | Fixed:
    if settings.baseline == "fixed":
        return Fixed(settings)
    return moving(settings) if settings.baseline == "moving" else seasonal(settings)


def _monitor_batch(
    settings: Settings, method: Method | Fixed, batch: list[tuple[Series, float | str]]
) -> list[Outcome]:
    return [
        not_monitored(series, threshold)
        if isinstance(threshold, str)
        else monitor_series(series, settings, method, threshold)
        for series, threshold in batch
    ]


def _thresholds(
    panel: Panel, settings: Settings, method: Method | Fixed, executor: Executor
) -> list[float | str]:
    """For each series its threshold, or why it has none."""
    if not isinstance(settings.threshold, str):
        return [settings.threshold] * len(panel.series)
    if not isinstance(method, Fixed):
        shared = _threshold(FlatSeries(curve_name(method), method), settings, executor)
        return [shared] * len(panel.series)
    known: dict[Calibration, float | str] = {}
    thresholds: list[float | str] = []
    for series in panel.series:
        try:
            calibration = method.fit(observe(series, settings)).calibration
        except NotMonitored as error:
            thresholds.append(str(error))
            continue
        if calibration not in known:
            try:
                known[calibration] = _threshold(calibration, settings, executor)
            except UpswingError as error:
                known[calibration] = f"No threshold could be found for it. {error}"
        thresholds.append(known[calibration])
    return thresholds


def _threshold(calibration: Calibration, settings: Settings, executor: Executor) -> float:
    if settings.threshold == "calibrated":
        if isinstance(calibration, FlatSeries) or settings.rate >= _RAREST_SIMULATED:
            return calibration.threshold(settings.rate, settings.seed, executor)
        laxer, rarest = (
            calibration.threshold(times * _RAREST_SIMULATED, settings.seed, executor)
            for times in (10, 1)
        )
        return rarest + max(rarest - laxer, math.log(10)) * math.log10(
            _RAREST_SIMULATED / settings.rate
        )
    if settings.threshold == "paper":
        return paper_threshold(calibration.model, settings.rate)
    if isinstance(calibration, FlatSeries):  # a mixture needs no allowance for its grid
        return -math.log(settings.rate)
    return bound_threshold(calibration.model, settings.rate)
