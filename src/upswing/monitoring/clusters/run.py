"""The scan of a panel whose series have been monitored, as a table."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from upswing.common.rates import YEAR, times_a_year
from upswing.common.wording import counted, listed
from upswing.monitoring.clusters.counts import map_counts
from upswing.monitoring.clusters.rises import RISES_BY_CADENCE
from upswing.monitoring.clusters.scan import FoundZone, Scan
from upswing.monitoring.one_series.result import SeriesResult
from upswing.monitoring.results.results import Results
from upswing.monitoring.settings import Settings
from upswing.tables.panel import Panel
from upswing.tables.places.places import Places, on_unit_sphere

_NO_DATES = np.zeros(0, "datetime64[D]")


def with_clusters(
    results: Results,
    places: Places,
    panel: Panel,
    each_series: list[SeriesResult],
    cluster_alarms: str,
) -> Results:
    """`results` with their places and clusters. Where none can be sought, a warning says why."""
    settings = results.settings
    by_name = {
        one.name: (one, own.tail) for one, own in zip(panel.series, each_series, strict=True)
    }
    not_counts = [name for name in places.names if settings.of(name).model != "counts"]
    chosen = [
        position
        for position, name in enumerate(places.names)
        if settings.of(name).model == "counts" and by_name[name][1].judged
    ]
    results = replace(results, places=places, clusters=_table([], _NO_DATES, []))
    if reason := _why_no_scan(panel, settings, len(chosen)):
        return _warned(results, *places.warnings, f"--places looks for no clusters, {reason}")
    results = _warned(results, *places.warnings)
    if not_counts:
        results = _warned(
            results,
            f"--places: only counts can be in a cluster, which leaves out {listed(not_counts)}. "
            "If they are counts, give --model counts.",
        )

    names = [places.names[position] for position in chosen]
    series, tails = zip(*(by_name[name] for name in names), strict=True)
    dates, data = map_counts(series, tails, settings)
    points = on_unit_sphere(places.latitudes, places.longitudes)[chosen]
    rises, step_days = RISES_BY_CADENCE[settings.cadence], int(settings.spacing.days or 1)
    clusters_a_year = times_a_year(cluster_alarms)
    scan = Scan(data, points, rises, step_days, clusters_a_year * step_days / YEAR)
    if not (zones := list(scan)):
        needed = counted(len(rises.log_factors) + rises.fewest_reports, settings.unit)
        return _warned(
            results, f"--places looks for no clusters until two places have reported for {needed}."
        )
    method = _method(scan, clusters_a_year, settings.unit)
    return replace(results, clusters=_table(zones, dates, names), cluster_method=method)


def _warned(results: Results, *warnings: str) -> Results:
    return replace(results, warnings=(*results.warnings, *warnings))


def _why_no_scan(panel: Panel, settings: Settings, places: int) -> str | None:
    if panel.by and len(panel.values) > 1:
        return f"since each place has several series: {listed(panel.values)}. Give one --value."
    if settings.cadence not in RISES_BY_CADENCE:
        return "since the steps are neither days nor weeks. Shorter ones add up with --every day."
    if settings.direction == "down":
        return "since a cluster is a rise. Give --direction up or both."
    if "counts" not in settings.models:
        return f"since the model is {settings.model}, and clusters need counts."
    return "since that takes two places with counts." if places < 2 else None


def _method(scan: Scan, clusters_a_year: float, unit: str) -> str:
    wanted = f"about {clusters_a_year:.3g} new a year for the whole map, real ones included"
    if scan.has_own_threshold:
        return f"{wanted}, by a threshold from the map's own past"
    return (
        f"{wanted}; until {counted(scan.past.steps_needed, unit)} have been scanned, the "
        "threshold is from a formula for chance alone, so there may be more"
    )


def _table(zones: list[FoundZone], dates: NDArray[Any], names: list[str]) -> pl.DataFrame:
    def column(field: str, dtype: type[pl.DataType]) -> pl.Series:
        return pl.Series([getattr(zone, field) for zone in zones], dtype=dtype)

    owners = np.repeat(np.arange(len(zones)), [zone.places.size for zone in zones])
    positions = np.concatenate([np.zeros(0, np.int64), *(zone.places for zone in zones)])
    members = pl.DataFrame({"zone": owners, "name": pl.Series(names, dtype=pl.String)[positions]})
    numbers = column("cluster", pl.Int64)
    return pl.DataFrame(
        {
            "date": pl.Series(dates).gather(column("step", pl.Int64)),
            "cluster": numbers,
            "places": members.group_by("zone", maintain_order=True).agg("name")["name"],
            "statistic": column("statistic", pl.Float64),
            "threshold": column("threshold", pl.Float64),
            "alarm": numbers.is_not_null(),
            "onset": pl.Series(dates).gather(column("onset", pl.Int64)),
            "observed": column("observed", pl.Float64),
            "expected": column("expected", pl.Float64),
        }
    )
