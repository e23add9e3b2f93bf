"""The line that `upswing watch` prints as an episode opens or ends."""

import json
import math

from upswing.monitoring.live.stream import DatedEvent, Label
from upswing.report.text.change import Change
from upswing.report.text.phrases import one_line


def event_text(dated: DatedEvent) -> str:
    event = dated.event
    change = Change(
        event.kind, event.direction, *map(_known, (event.size, event.before, event.after))
    )
    if event.event == "open":
        story = f"opens: it {change.told()}, from about {_shown(dated.onset)}"
    else:
        story = f"ends: it {change.told()}" + change.sequel(event.persists)
    return one_line(f"{_shown(dated.time)}  {event.series}: episode {event.episode} {story}.")


def event_json(dated: DatedEvent) -> str:
    event = dated.event
    return json.dumps(
        {
            "event": event.event,
            "time": dated.time,
            "series": event.series,
            "episode": event.episode,
            "direction": event.direction,
            "kind": event.kind,
            "size": _known(event.size),
            "alarm": dated.alarm,
            "onset": dated.onset,
            "end": dated.end,
        }
    )


def _known(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _shown(label: Label) -> str:
    return f"step {label}" if isinstance(label, int) else label or "long ago"
