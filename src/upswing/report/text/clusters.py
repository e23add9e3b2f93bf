"""The clusters that are new or going on, in sentences."""

from typing import Any

import polars as pl

from upswing.common.shortening import shortened_names
from upswing.common.wording import counted, joined
from upswing.monitoring.clusters.spans import cluster_spans
from upswing.monitoring.results.news import News
from upswing.monitoring.results.results import Results
from upswing.report.text.phrases import moment, number, on

_MOST_CLUSTERS, _MOST_PLACES = 3, 3  # that are named
_NAME_WIDTH = 30  # columns


def clusters_in_brief(results: Results, news: News) -> list[str]:
    """New clusters come first, and then the strongest."""
    if results.clusters is None or results.clusters.is_empty():
        return []
    spans = cluster_spans(results.clusters).with_columns(
        is_new=pl.col("cluster").is_in(sorted(news.new_clusters))
    )
    current = spans.filter(pl.col("is_new") | pl.col("is_going_on"))
    if current.is_empty():
        if results.start is not None:
            spans = spans.filter(pl.col("last_alarm") >= results.start)
        if spans.is_empty():
            return ["No cluster of places was found."]
        last = on(spans.select(pl.max("last_alarm")).item(), results.settings)
        earlier = counted(spans.height, "earlier cluster")
        return [f"No cluster of places is going on. Of {earlier}, the last was in alarm {last}."]
    ranked = current.sort("is_new", "statistic", descending=True, maintain_order=True)
    sentences = [_sentence(span, results) for span in ranked[:_MOST_CLUSTERS].iter_rows(named=True)]
    if rest := ranked[_MOST_CLUSTERS:].height:
        new = ranked[_MOST_CLUSTERS:]["is_new"].sum()
        of_which = f", {new:,} of them new" if new else ""
        sentences.append(f"... and {counted(rest, 'more cluster')}{of_which}; see --clusters.")
    return sentences


def _sentence(span: dict[str, Any], results: Results) -> str:
    settings, names = results.settings, span["places"]
    short = shortened_names(names, _NAME_WIDTH)
    title = f"{'New cluster' if span['is_new'] else 'Cluster'} {span['cluster']}"
    period = f"since {moment(span['onset'], settings)}"
    if not span["is_going_on"]:
        period = f"from {moment(span['onset'], settings)} to {moment(span['last_alarm'], settings)}"
    return (
        f"{title} in {joined([short[name] for name in names], _MOST_PLACES)}: "
        f"{counted(round(span['observed']), 'case')} {period}, "
        f"against {number(round(span['expected'], 1), 2)} expected."
    )
