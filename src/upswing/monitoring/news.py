"""What a run adds to what was known before it."""

from dataclasses import dataclass

EpisodeKey = tuple[str, int]


@dataclass(frozen=True)
class News:
    """What is new since the previous run. An episode is named by its series and its number.

    Attributes:
        new: Episodes that this run is the first to record. Without a history, those whose alarm
            is on their series' latest step.
        ended: Episodes whose end this run is the first to record.
        since: The latest date that the previous run had, if there was one.
        revisions: Sentences on rows that the publisher has changed, and on the effect.
    """

    new: frozenset[EpisodeKey] = frozenset()
    ended: frozenset[EpisodeKey] = frozenset()
    since: str | None = None
    revisions: tuple[str, ...] = ()
