"""A live stream as one JSON file, which is written whole or not at all."""

import json
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from upswing.common.errors import UpswingError
from upswing.common.files import replacing
from upswing.common.rates import parse_rate
from upswing.common.spacing import parse_spacing
from upswing.detectors.baselines.moving.detector import MovingBaseline
from upswing.detectors.saving import decoded_array, encoded_array
from upswing.monitoring.live.clock import Clock
from upswing.monitoring.live.following import Follower
from upswing.monitoring.live.lines import Layout, Time
from upswing.monitoring.live.stream import Row, Stream, StreamOptions

FORMAT, VERSION = "upswing stream", 1


def save_stream(stream: Stream, path: Path) -> None:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "options": asdict(stream.options),
        "layout": stream.layout and asdict(stream.layout),
        "clock": stream.clock and asdict(stream.clock),
        "steps": stream.steps,
        "latest_time": str(stream.latest_time),
        "labels": list(stream.labels.items()),
        "waiting": [
            [row.line, row.time and asdict(row.time), list(map(str, row.values))]
            for row in stream.waiting
        ],
        "detector": stream.followers[0].detector.settings() if stream.followers else None,
        "series": {
            follower.name: {
                "state": {name: encoded_array(each) for name, each in follower.state.items()},
                "recent": encoded_array(follower.recent),
            }
            for follower in stream.followers
        },
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(document, allow_nan=False) + "\n", encoding="utf-8")


def load_stream(path: Path, options: StreamOptions) -> Stream:
    """The saved stream, or a new one if it had no rows. `options` must not contradict it."""
    try:
        text = path.read_text(encoding="utf-8") if path.exists() else ""
        document = json.loads(text) if text else None
    except OSError as error:
        raise UpswingError(f"Cannot read {path}: {error.strerror}. Check the name.") from None
    except (ValueError, RecursionError):
        document = {}
    if document is None:
        return Stream(options)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise UpswingError(
            f"{path} is not a stream that upswing watch saved, or is damaged. It is left as it is. "
            "Give --save another file."
        )
    if document.get("version") != VERSION:
        raise UpswingError(f"{path} was saved by a later upswing. Upgrade upswing.")
    try:
        stream = _stream(document)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise UpswingError(f"{path} is damaged ({error!r}). Restore it from a copy.") from None
    if not (stream.steps or stream.waiting):
        return Stream(options)
    _check_options(options, stream, path)
    return stream


def _stream(document: dict[str, Any]) -> Stream:
    stream = Stream(StreamOptions(**document["options"]))
    stream.layout = document["layout"] and Layout(**document["layout"])
    stream.clock = document["clock"] and Clock(**document["clock"])
    stream.steps, stream.latest_time = int(document["steps"]), float(document["latest_time"])
    stream.labels = {int(step): str(label) for step, label in document["labels"]}
    stream.waiting = [
        Row(line, time and Time(**time), list(map(float, values)))
        for line, time, values in document["waiting"]
    ]
    for name, saved in document["series"].items():
        follower = Follower(name, MovingBaseline(**document["detector"]))
        state = {key: decoded_array(each) for key, each in saved["state"].items()}
        follower.detector.check_state(state, stream.steps)
        follower.state, follower.steps = state, stream.steps
        follower.recent = decoded_array(saved["recent"]).reshape(len(follower.recent), -1)
        stream.followers.append(follower)
    if stream.clock and list(document["series"]) != document["layout"]["values"]:
        raise ValueError("its series do not fit its columns")
    return stream


def _check_options(given: StreamOptions, stream: Stream, path: Path) -> None:
    """An option that was left out before may now be given as what it came to."""
    saved, layout = stream.options, stream.layout or Layout(None)
    every = stream.clock.every if stream.clock else saved.every or given.every or "step"
    spacing = parse_spacing("--every", every)
    saved = replace(
        saved,
        model=saved.model or "gaussian",
        date=layout.date or "none",
        value=layout.values,
        every=every,
        direction=saved.direction or "up",
        false_alarms=saved.false_alarms or spacing.default_false_alarms,
    )
    meanings: dict[str, Any] = {
        "value": sorted,
        "every": lambda text: parse_spacing("--every", text),
        "false_alarms": lambda text: parse_rate(text, spacing.days),
    }
    for name in (field.name for field in fields(given)):
        old, new, meaning = getattr(saved, name), getattr(given, name), meanings.get(name, str)
        if new is not None and meaning(new) != meaning(old):
            flag = "--" + name.replace("_", "-")
            raise UpswingError(
                f"{path} was saved with {flag} {old!r}, and this run has {new!r}. "
                f"Leave out {flag}, or give --save a new file."
            )
    stream.options = replace(stream.options, every=stream.options.every or given.every)
