"""Today's episodes, matched with the alarms that earlier runs issued."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from upswing.monitoring.history.schema import Date, with_plain_dates
from upswing.monitoring.news import EpisodeKey, episode_keys
from upswing.monitoring.results import Results

_KEPT = (
    "series",
    "episode",
    "direction",
    "alarm",
    "onset",
    "last_alarm",
    "end",
    "growth_rate",
    "doubling_time",
    "slope",
    "excess",
)


class Standing(NamedTuple):
    """An episode as the previous run saw it."""

    alarm_id: int
    issued_for: Any  # the alarm's date when it was issued
    series: str
    episode: int
    direction: str
    alarm: Any
    end: Any


@dataclass(frozen=True)
class Comparison:
    episodes: pl.DataFrame  # as they stand, with a null `alarm_id` where they are new
    issued: pl.DataFrame  # the step of each new episode's alarm, in the same order
    withdrawn: list[Standing]
    moved: list[tuple[Standing, Date]]  # with the date that the alarm has now
    reopened: list[Standing]
    ended: frozenset[EpisodeKey]
    unchanged: bool


def compare(results: Results, before: list[Standing], since: Date | None) -> Comparison:
    """Numbers can shift when rows are revised, so episodes are matched by their dates."""
    episodes = with_plain_dates(results.all_episodes.select(_KEPT))
    rows = episodes.select("series", "direction", "alarm", "onset", "end", "episode").rows()
    unmatched = {(one.series, one.direction, one.alarm): one for one in before}
    matches = [unmatched.pop(row[:3], None) for row in rows]
    left: dict[tuple[str, str], list[Standing]] = defaultdict(list)
    for one in unmatched.values():
        left[one.series, one.direction].append(one)

    moved, reopened, ended, unchanged = [], [], set(), not unmatched
    for place, (series, direction, alarm, onset, end, number) in enumerate(rows):
        match = matches[place]
        if match is None and (match := _overlapping(left[series, direction], onset, end, since)):
            left[series, direction].remove(match)
            moved.append((match, alarm))
            matches[place] = match
        if match and match.end is not None and end is None:
            reopened.append(match)
        if match and match.end is None and end is not None:
            ended.add((series, number))
        unchanged = unchanged and match is not None and (match.episode, match.end) == (number, end)

    ids = pl.Series("alarm_id", [match and match.alarm_id for match in matches], dtype=pl.Int64)
    new = results.all_episodes.filter(ids.is_null())
    ended |= episode_keys(new.filter(pl.col("end").is_not_null()))
    withdrawn = [one for several in left.values() for one in several]
    issued = _issued(results, new)
    return Comparison(
        episodes.with_columns(ids), issued, withdrawn, moved, reopened, frozenset(ended), unchanged
    )


def _overlapping(candidates: list[Standing], onset: Any, end: Any, since: Any) -> Standing | None:
    """The earliest of `candidates` that ran at some time from `onset` to `end`."""
    overlapping = (
        one
        for one in candidates
        if onset <= (since if one.end is None else one.end) and (end is None or one.alarm <= end)
    )
    return min(overlapping, key=lambda one: one.alarm, default=None)


def _issued(results: Results, new: pl.DataFrame) -> pl.DataFrame:
    steps = results.steps.filter(pl.col("alarm")).select(
        "series", "onset", "value", "expected", "statistic", "threshold", alarm="date"
    )
    alarms = new.select("series", "episode", "direction", "alarm")
    return with_plain_dates(
        alarms.join(steps, on=["series", "alarm"], how="left", maintain_order="left")
    )
