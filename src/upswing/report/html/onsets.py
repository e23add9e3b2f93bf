"""The true onsets of simulated waves, beside the episodes that were found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from upswing.report.text.episode import Episode, as_episodes
from upswing.report.text.overview import Overview
from upswing.report.text.phrases import When

_LONGEST_DELAY = 42  # steps after a true onset within which an alarm counts as finding it


@dataclass(frozen=True)
class Match:
    """A wave without an episode was missed, and an episode without a wave is a false alarm."""

    series: str
    true_onset: When | None
    episode: Episode | None
    delay: int | None  # steps from the true onset to the alarm


def compare_onsets(overview: Overview, true_onsets: Mapping[str, Sequence[When]]) -> list[Match]:
    matches = []
    for name in overview.results.series["series"]:
        dates = overview.results.steps.filter(pl.col("series") == name)["date"]
        unclaimed = as_episodes(overview.episodes.filter(series=name))
        for onset in true_onsets.get(name, ()):
            match = Match(name, onset, None, None)
            for episode in unclaimed:
                if 0 <= (delay := _steps_between(dates, onset, episode.alarm)) <= _LONGEST_DELAY:
                    match = Match(name, onset, episode, delay)
                    unclaimed.remove(episode)
                    break
            matches.append(match)
        matches += [Match(name, None, episode, None) for episode in unclaimed]
    return matches


def _steps_between(dates: pl.Series, start: Any, end: Any) -> int:
    return int((dates < end).sum()) - int((dates < start).sum())
