"""Each cluster from its first alarm to its last."""

import datetime

import polars as pl

_GOING_ON_DAYS = 7  # a cluster is going on if it was in alarm within the last week that was scanned


def cluster_spans(zones: pl.DataFrame) -> pl.DataFrame:
    """A row for each cluster in the table of zones, as it stood at its `last_alarm`.

    Where it was then several zones, their places and cases are put together.
    """
    in_alarm = zones.filter("alarm").with_columns(alarm=pl.min("date").over("cluster"))
    last_scanned = zones.select(pl.max("date")).item() or datetime.date.max
    return (
        in_alarm.filter(pl.col("date") == pl.max("date").over("cluster"))
        .group_by("cluster")
        .agg(
            pl.first("alarm"),
            pl.first("date").alias("last_alarm"),
            pl.min("onset"),
            pl.col("places").explode().sort(),
            pl.sum("observed", "expected"),
            pl.max("statistic", "threshold"),
        )
        .with_columns(
            is_going_on=pl.col("last_alarm") > last_scanned - datetime.timedelta(_GOING_ON_DAYS)
        )
        .sort("cluster")
    )
