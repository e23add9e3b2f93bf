"""The series that get a chart in the report."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from upswing.report.charts.chart import make_chart
from upswing.report.html.drawing import Drawing, draw
from upswing.report.text.episode import Episode, as_episodes
from upswing.report.text.overview import Overview
from upswing.report.text.phrases import When
from upswing.report.text.standing import Standing

MOST_CHARTS = 100
MOST_ON_REQUEST = 500  # further places of a map, whose recent steps are shown once they are chosen


@dataclass(frozen=True)
class Card:
    standing: Standing
    recent: Drawing
    whole: Drawing | None  # None where `recent` shows everything
    episodes: list[Episode]
    is_on_request: bool

    @property
    def drawn(self) -> set[str]:
        """The kinds of line and mark that need a key."""
        return {*(self.whole or self.recent).paths, *(kind for kind, _ in self.recent.marks)}


def by_series(steps: pl.DataFrame) -> dict[str, pl.DataFrame]:
    parts, offset = {}, 0
    for run in steps["series"].rle():
        parts[run["value"]] = steps.slice(offset, run["len"])
        offset += run["len"]
    return parts


def make_cards(
    overview: Overview, true_onsets: Mapping[str, Sequence[When]], in_clusters: Collection[str]
) -> list[Card]:
    """The most urgent series, and then the other places of a map, those in clusters first."""
    results, steps = overview.results, by_series(overview.results.steps)

    def card(one: Standing, is_on_request: bool) -> Card:
        episodes = as_episodes(overview.episodes.filter(series=one.series))
        chart = make_chart(results, steps[one.series], episodes, true_onsets.get(one.series, ()))
        first = chart.recent_start()
        if is_on_request:
            return Card(one, draw(chart, first), None, [], is_on_request)
        whole = draw(chart, chart.first) if first > chart.first else None
        return Card(one, draw(chart, first), whole, episodes, is_on_request)

    with_data = [
        one
        for one in overview.standings
        if one.last_report is not None and steps[one.series]["date"][-1] >= overview.first
    ]
    urgent = overview.hierarchy.foremost(with_data, MOST_CHARTS)
    places = set(results.places.names if results.places else ()) - {one.series for one in urgent}
    others = [one for one in with_data if one.series in places]
    others.sort(key=lambda one: one.series not in in_clusters)
    on_request = [card(one, is_on_request=True) for one in others[:MOST_ON_REQUEST]]
    return [card(one, is_on_request=False) for one in urgent] + on_request
