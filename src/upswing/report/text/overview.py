"""Where every series stands, most urgent first, and the answer in a sentence."""

import math
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from upswing.common.wording import counted
from upswing.monitoring.news import News, news_without_history
from upswing.monitoring.results import Results
from upswing.report.text.episode import Episode, as_episodes, shown_episodes
from upswing.report.text.phrases import (
    When,
    clipped,
    duration,
    level,
    moment,
    number,
    on,
    one_line,
    some_names,
)

_MANY = 5  # alarms, beyond which the strongest are named
_UNJUDGED_PEAK = 2  # times every later value, beyond which one before the first verdict is named
_COLUMNS = ("series", "status", "last_report", "stale", "value", "expected", "score")


@dataclass(frozen=True)
class Standing:
    """One series at its latest report."""

    key: str  # its name in the tables
    state: str  # rising or falling (in alarm), easing (in an episode), quiet or not monitored
    last_report: When | None
    stale: bool
    value: float | None
    expected: float | None
    score: float | None
    message: str | None
    latest: Episode | None
    new: bool

    @property
    def name(self) -> str:
        return one_line(self.key)

    @property
    def current(self) -> Episode | None:
        return self.latest if self.state in ("rising", "falling", "easing") else None

    @property
    def in_alarm(self) -> bool:
        return self.state in ("rising", "falling") and not self.stale

    @property
    def tier(self) -> int:
        if self.current is None:
            return 6 if self.state == "not monitored" else 4 + self.stale
        return 3 if self.stale else 0 if self.new else 1 if self.in_alarm else 2


class Overview:
    """What the terminal summary and the page both say."""

    def __init__(self, results: Results, news: News | None = None) -> None:
        self.results, self.settings = results, results.settings
        self.episodes = shown_episodes(results)
        self.news = news or news_without_history(results)
        dates = results.steps["date"]
        shown = dates if results.start is None else dates.filter(dates >= results.start)
        ends = (shown if len(shown) else dates).to_frame()
        self.first: When = ends.min().item()
        self.last: When = ends.max().item()
        self.standings = sorted(
            self._standings(),
            key=lambda one: (one.tier, math.inf if one.score is None else -one.score),
        )

    def _standings(self) -> list[Standing]:
        latest = {
            episode.series: episode
            for episode in as_episodes(self.episodes.unique("series", keep="last"))
        }
        standings = []
        for row in self.results.series.select(*_COLUMNS, "episode", "message").iter_rows():
            name, state, reported, stale, value, expected, score, episode, message = row
            standings.append(
                Standing(
                    key=name,
                    state=state,
                    last_report=reported,
                    stale=stale and state != "not monitored",
                    value=value,
                    expected=expected,
                    score=score,
                    message=message and one_line(message),
                    latest=latest.get(name),
                    new=(name, episode) in self.news.new
                    and not (stale and self.news.since is None),
                )
            )
        return standings

    def having(self, state: str) -> list[Standing]:
        """The series in that state whose data are up to date."""
        return [one for one in self.standings if one.state == state and not one.stale]

    @cached_property
    def stale(self) -> list[Standing]:
        return [one for one in self.standings if one.stale]

    @cached_property
    def doubtful(self) -> list[Standing]:
        return [one for one in self.standings if one.message and one.state != "not monitored"]

    @property
    def period(self) -> str:
        return f"{moment(self.first, self.settings)} to {moment(self.last, self.settings)}"

    @property
    def sought(self) -> str:
        return {"up": "rising", "down": "falling", "both": "rising or falling"}[
            self.settings.direction
        ]

    def headline(self) -> str:
        total, as_of = len(self.standings), f"as of {moment(self.last, self.settings)}"
        if total == 1:
            return self._headline_of_one(self.standings[0], as_of)
        unwatched = len(self.having("not monitored"))
        if unwatched == total:
            return f"None of the {total:,} series could be monitored."
        whole = f"{total - unwatched:,}{' monitored' * bool(unwatched)} series"
        found = [(state, len(self.having(state))) for state in ("rising", "falling")]
        parts = [(count, f"{_verb(count)} {state}") for state, count in found if count]
        if len(self.stale) == total - unwatched:
            return f"None of the {whole} has a recent report {as_of}."
        if not parts:
            return f"None of the {whole} is {self.sought} {as_of}."
        others = "".join(f" and {count:,} {words}" for count, words in parts[1:])
        return f"{parts[0][0]:,} of {whole} {parts[0][1]}{others} {as_of}."

    def _headline_of_one(self, one: Standing, as_of: str) -> str:
        name = clipped(one.name, 60)
        if one.state == "not monitored":
            return f"The series {name} could not be monitored."
        if one.stale:
            as_of = f"as of its last report, {moment(one.last_report, self.settings)}"
        if one.current is None:
            change = self.sought.replace("rising", "rise").replace("falling", "fall")
            return f"No {change} in {name} is under way {as_of}."
        if one.state == "easing":
            return f"The {one.current.noun} in {name} is easing {as_of}."
        return f"A {one.current.noun} in {name} is under way {as_of}."

    def changes(self) -> list[str]:
        """Sentences on what is new."""
        since = self.news.since
        new = [one.name for one in self.standings if one.new]
        ended = []
        if since is not None:
            with_new, with_ended = (
                {key for key, _ in keys} for keys in (self.news.new, self.news.ended)
            )
            new += [one.name for one in self.standings if one.key in with_new and not one.new]
            ended = [one.name for one in self.standings if one.key in with_ended]
        after = f" since {since}" if since is not None else ""
        said = [f"New alarm{'s' * (len(new) > 1)}{after}: {some_names(new)}."] if new else []
        if since is not None and not new:
            said.append(f"No new alarm{after}.")
        return said + ([f"Ended{after}: {some_names(ended)}."] if ended else [])

    def context(self) -> list[str]:
        """Sentences on what the headline leaves out."""
        if len(self.standings) == 1:
            return self.story(self.standings[0], first=True)
        said = []
        alarmed = sorted(
            (one for one in self.standings if one.in_alarm), key=lambda one: -(one.score or 0)
        )
        if len(alarmed) > _MANY:
            said.append(
                f"The evidence is strongest in {some_names([one.name for one in alarmed[:3]])}."
            )
        if easing := len(self.having("easing")):
            said.append(f"{easing:,} series {_verb(easing)} easing after an alarm.")
        if lapsed := [one.name for one in self.stale if one.current]:
            said.append(f"In an episode when reports stopped: {some_names(lapsed, 1)}.")
        if self.episodes.is_empty():
            return (
                self._no_alarm(min(self._first_verdicts.values())) if self._first_verdicts else []
            )
        if not alarmed:
            episodes = counted(len(self.episodes), "episode")
            said.append(f"The period from {self.period} had {episodes}.")
        return said

    def story(self, one: Standing, first: bool = False) -> list[str]:
        """Sentences on a series' latest episode; with `first`, on its first alarm too."""
        settings, latest = self.settings, one.latest
        if one.state == "not monitored":
            return [one.message or ""]
        judged = self._first_verdicts.get(one.key, self.first)
        if latest is None:
            return self._no_alarm(judged) + (self._unjudged_peak(one, judged) if first else [])
        spread = latest.onset_range(settings)
        began = f"began about {moment(latest.onset, settings)}{f' ({spread})' * bool(spread)}"
        said = []
        if first:
            earliest = as_episodes(self.episodes.filter(pl.col("series") == one.key).head(1))[0]
            said.append(self._first_alarm(earliest))
            peak = self._unjudged_peak(one, judged)
            if peak or earliest.alarm == judged:
                said += self._warm_up(judged) + peak
            if earliest == latest:
                ended = [f"It ended {on(latest.end, settings)}."] * (latest.end is not None)
                return [
                    *said,
                    f"The {latest.noun} {began}.",
                    latest.pace_sentence(settings),
                    *ended,
                ]
        raised = f"raised an alarm {on(latest.alarm, settings)}"
        if latest.end is not None:
            return [*said, f"The last {latest.noun} {raised} and ended {on(latest.end, settings)}."]
        return [
            *said,
            f"The current {latest.noun} {began} and {raised}.",
            latest.pace_sentence(settings),
        ]

    @cached_property
    def _first_verdicts(self) -> dict[str, When]:
        """The first step at which each monitored series could have raised an alarm."""
        judged = self.results.steps.lazy().drop_nulls("statistic")
        return dict(judged.group_by("series").agg(pl.col("date").min()).collect().iter_rows())

    def _no_alarm(self, judged: When) -> list[str]:
        since = moment(max(self.first, judged), self.settings)
        return [
            f"There was no alarm from {since} to {moment(self.last, self.settings)}.",
            *self._warm_up(judged),
        ]

    def _warm_up(self, judged: When) -> list[str]:
        if max(self.first, judged) == self.first:
            return []
        return [
            f"None was possible before {moment(judged, self.settings)}: "
            "earlier values only set the baseline."
        ]

    def _unjudged_peak(self, one: Standing, judged: When) -> list[str]:
        """A warning of a wave that was over before the first verdict."""
        steps = self.results.steps.filter(pl.col("date") >= self.first, series=one.key)
        early = steps.filter(pl.col("date") < judged).drop_nulls("value")
        if early.is_empty() or self.settings.direction == "down":
            return []
        when, highest = early.select("date", "value").row(early["value"].arg_max() or 0)
        later = steps.filter(pl.col("date") >= judged).select(pl.col("value").max()).item()
        if later is None or later < 0 or highest <= _UNJUDGED_PEAK * later:
            return []
        return [
            f"Those include the highest, {level(highest, self.settings)} "
            f"{on(when, self.settings)}, "
            "so a rise may have been missed. Earlier data or a quiet --baseline FROM..TO can tell."
        ]

    def _first_alarm(self, episode: Episode) -> str:
        step = self.results.steps.filter(series=episode.series, date=episode.alarm)
        statistic, threshold = step.select("statistic", "threshold").row(0)
        return (
            f"First alarm {on(episode.alarm, self.settings)}: statistic {statistic:,.3f} "
            f"against a threshold of {threshold:,.4f}."
        )

    def chance_alarms(self) -> str:
        """What the budget of each series comes to for all of them."""
        watched = len(self.standings) - len(self.having("not monitored"))
        if watched < 2 or self.settings.sharing > 1 or not isinstance(self.settings.threshold, str):
            return ""
        between = 1 / (watched * self.settings.rate)
        often = f"{number(1 / between, 1)} per {self.settings.unit}"
        if between > 1:
            often = f"one every {duration(between, self.settings)}"
        return f"If all {watched:,} series were flat, that budget would allow about {often}."

    def cautions(self) -> list[str]:
        """Sentences on data that should not be taken at face value."""
        if len(self.standings) == 1:
            return [one.message or "" for one in self.doubtful]
        kinds = {
            "No recent report": self.stale,
            "Doubtful data": self.doubtful,
            "Not monitored": self.having("not monitored"),
        }
        return [
            f"{title}: {some_names([one.name for one in found], 2)}."
            for title, found in kinds.items()
            if found
        ]


def _verb(count: int) -> str:
    return "is" if count == 1 else "are"
