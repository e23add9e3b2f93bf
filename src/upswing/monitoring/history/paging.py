"""What a run announces: each wave once, while it is still news."""

import polars as pl

from upswing.monitoring import method_version
from upswing.monitoring.history import sentences
from upswing.monitoring.history.alarms import Comparison, compare
from upswing.monitoring.history.intake import Intake
from upswing.monitoring.history.settings import StoredSettings, changed_flags
from upswing.monitoring.history.storage.store import Past
from upswing.monitoring.news import News, episode_keys, going_on
from upswing.monitoring.results import Results


def compare_with_past(results: Results, intake: Intake, past: Past | None) -> Comparison:
    known = past.alarms if past else []
    if intake.progress.reached is not None and intake.progress.doubted is not None:
        # What was seen on a mistyped date says nothing about the waves that are still to come.
        reached = intake.monitored_date(intake.progress.reached)
        known = [one._replace(seen_until=min(one.seen_until, reached)) for one in known]
    return compare(results, known, intake.monitored)


def news_of_run(
    results: Results,
    comparison: Comparison,
    intake: Intake,
    settings: StoredSettings,
    past: Past | None,
) -> News:
    """A wave that was never announced pages if it is going on, or went on since the last run."""
    unannounced = comparison.episodes.filter(pl.col("announced_run").is_null())
    first_seen = unannounced.filter(pl.col("alarm_id").is_null())
    still_going_on = episode_keys(unannounced) & going_on(results)
    progress = intake.progress
    if past is None or progress.reached is None or progress.news_after is None:
        ended = episode_keys(first_seen.drop_nulls("end"))
        return News(new=episode_keys(first_seen), ended=ended, urgent=still_going_on)

    since = min(past.latest, intake.monitored_date(progress.reached))
    news_after = pl.lit(min(since, intake.monitored_date(progress.news_after)))
    was_in_alarm_since = pl.col("last_alarm") > news_after
    lasted_until_then = pl.coalesce("end", "last_alarm") >= news_after

    causes = sentences.method_change(
        past.method_version != method_version.METHOD_VERSION,
        changed_flags(settings["options"], past.settings),
    )
    is_new_method = bool(causes)
    if is_new_method:  # what only the new method finds in the past is no news
        first_seen = first_seen.filter(was_in_alarm_since)
    if "across_series" in settings["options"]:
        causes += sentences.sharing_change(past.settings["series"], settings["series"])

    urgent = (
        still_going_on
        | episode_keys(unannounced.filter(was_in_alarm_since))
        | episode_keys(first_seen.filter(lasted_until_then))
    )
    return News(
        new=episode_keys(first_seen) | urgent,
        ended=comparison.ended | episode_keys(first_seen.drop_nulls("end")),
        since=str(since),
        revisions=sentences.describe_revisions(causes, intake.rows.revisions, comparison, since),
        urgent=urgent,
        is_new_method=is_new_method,
    )
