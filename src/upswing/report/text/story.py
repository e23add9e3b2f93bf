"""What happened to a series in the period shown, in sentences."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from upswing.common.wording import counted
from upswing.monitoring.results.results import Results
from upswing.report.text.episode import Episode, as_episodes
from upswing.report.text.phrases import When, level, moment, on
from upswing.report.text.standing import Standing

# A value before the first judged step suggests a missed wave if it is over this many times every
# later one.
_MISSED_PEAK_FACTOR = 2


@dataclass(frozen=True)
class Stories:
    """Tells of the `episodes` that are shown, from the step `first` to the step `last`."""

    results: Results
    episodes: pl.DataFrame
    first: When
    last: When

    def brief(self, one: Standing) -> list[str]:
        """For a series among others: its latest episode."""
        if not one.is_monitored:
            return [one.message or ""]
        if one.latest_episode is None:
            return self._no_alarm(self._judged_from(one))
        return self._latest_episode(one.latest_episode)

    def full(self, one: Standing) -> list[str]:
        """For a series on its own: also its first alarm, and any sign of a wave before it."""
        if not one.is_monitored:
            return self.brief(one)
        judged_from, latest = self._judged_from(one), one.latest_episode
        missed_peak = self._missed_peak(one, judged_from)
        if latest is None:
            return self._no_alarm(judged_from) + missed_peak
        earliest = as_episodes(self.episodes.filter(series=one.series).head(1))[0]
        sentences = [self._first_alarm(earliest)]
        if missed_peak or earliest.alarm == judged_from:
            sentences += self._warm_up(judged_from) + missed_peak
        if earliest == latest:
            return sentences + self._only_episode(latest)
        return sentences + self._latest_episode(latest)

    def no_alarm_anywhere(self) -> list[str]:
        return self._no_alarm(min(self._first_judged.values())) if self._first_judged else []

    @cached_property
    def _first_judged(self) -> dict[str, When]:
        """The first step at which each monitored series could have raised an alarm."""
        judged = self.results.steps.lazy().drop_nulls("statistic")
        return dict(judged.group_by("series").agg(pl.col("date").min()).collect().iter_rows())

    def _judged_from(self, one: Standing) -> When:
        return self._first_judged.get(one.series, self.first)

    def _began(self, episode: Episode) -> str:
        began = f"began about {moment(episode.onset, self.results.settings)}"
        onset_range = episode.onset_range(self.results.settings)
        return f"{began} ({onset_range})" if onset_range else began

    def _only_episode(self, episode: Episode) -> list[str]:
        settings = self.results.settings
        return [f"The {episode.noun} {self._began(episode)}.", *episode.sentences(settings)]

    def _latest_episode(self, episode: Episode) -> list[str]:
        settings = self.results.settings
        raised = f"raised an alarm {on(episode.alarm, settings)}"
        if episode.end is not None and episode.is_of_readings(settings):
            return [f"The last {episode.noun} {raised}.", episode.course()]
        if episode.end is not None:
            return [f"The last {episode.noun} {raised} and ended {on(episode.end, settings)}."]
        return [
            f"The current {episode.noun} {self._began(episode)} and {raised}.",
            *episode.sentences(settings),
        ]

    def _no_alarm(self, judged_from: When) -> list[str]:
        since = moment(max(self.first, judged_from), self.results.settings)
        until = moment(self.last, self.results.settings)
        least = self.results.settings.min_cases
        alarm = f"alarm with at least {counted(least, 'case')}" if least else "alarm"
        return [f"There was no {alarm} from {since} to {until}.", *self._warm_up(judged_from)]

    def _warm_up(self, judged_from: When) -> list[str]:
        if max(self.first, judged_from) == self.first:
            return []
        return [
            f"None was possible before {moment(judged_from, self.results.settings)}: "
            "earlier values only set the baseline."
        ]

    def _missed_peak(self, one: Standing, judged_from: When) -> list[str]:
        """A warning of a wave that was over before the first step was judged."""
        settings = self.results.settings.of(one.series)
        steps = self.results.steps.filter(pl.col("date") >= self.first, series=one.series)
        early = steps.filter(pl.col("date") < judged_from).drop_nulls("value")
        if early.is_empty() or settings.direction == "down":
            return []
        when, highest = early.select("date", "value").row(early["value"].arg_max() or 0)
        later = steps.filter(pl.col("date") >= judged_from).select(pl.col("value").max()).item()
        if later is None or later < 0 or highest <= _MISSED_PEAK_FACTOR * later:
            return []
        return [
            f"Those include the highest, {level(highest, settings)} {on(when, settings)}, "
            "so a rise may have been missed. Earlier data or a quiet --baseline FROM..TO can tell."
        ]

    def _first_alarm(self, episode: Episode) -> str:
        step = self.results.steps.filter(series=episode.series, date=episode.alarm)
        statistic, threshold = step.select("statistic", "threshold").row(0)
        return (
            f"First alarm {on(episode.alarm, self.results.settings)}: statistic {statistic:,.3f} "
            f"against a threshold of {threshold:,.4f}."
        )
