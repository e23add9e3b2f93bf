"""`upswing watch`: judge a live stream on standard input."""

import time
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from upswing.cli.live_input import LiveInput
from upswing.cli.streams import check_output
from upswing.common.errors import UpswingError
from upswing.common.options import file_name
from upswing.common.rates import parse_rate
from upswing.common.spacing import parse_spacing
from upswing.detectors.baselines.choices import Direction

# New readings are saved after a twentieth of the time run so far, within these seconds. So a short
# run loses little if it is killed outright, and a long one spares the disk.
_SHARE_OF_TIME_RUN, _SOONEST_SAVE, _LATEST_SAVE = 0.05, 0.2, 30.0

_NO_NEGATIVE = Parameter(negative=(), show_default=False)


def watch(
    *,
    model: Literal["gaussian", "lognormal", "counts"] | None = None,
    date: str | None = None,
    value: Annotated[list[str] | None, _NO_NEGATIVE] = None,
    every: str | None = None,
    direction: Direction | None = None,
    false_alarms: str | None = None,
    json: Annotated[bool, _NO_NEGATIVE] = False,
    save: str | None = None,
) -> None:
    """Judge a live stream on standard input, and print a line as each episode opens or ends.

    Send a number on each line, or CSV with a header, a time and one or more columns of numbers.

    Parameters
    ----------
    model
        gaussian (the default) for sensor readings, lognormal for positive measurements, or counts.
    date
        The column of times, or none. By default it is found.
    value
        A column to watch. Repeat it for several. By default, all that hold numbers.
    every
        The time between rows, such as 30s or 5min. By default the first rows' times show it.
    direction
        Look for a rise (the default), a fall or both. A stuck sensor counts as a fall.
    false_alarms
        For each flat series: a rate for each step, or a phrase such as "1 per month".
    json
        Print each line as a JSON object.
    save
        Keep the detectors in this file, and go on from it after a restart.
    """
    path = None if save is None else Path(file_name("--save", save))
    shortest = parse_spacing("--every", every or "1s")  # mistakes are told before any input comes
    if false_alarms is not None:
        parse_rate(false_alarms, shortest.days)
    with LiveInput() as batches:
        from upswing.monitoring.live.saving import load_stream, save_stream
        from upswing.monitoring.live.stream import Stream, StreamOptions
        from upswing.report.text.events import event_json, event_text

        options = StreamOptions(model, date, value, every, direction, false_alarms)
        stream = Stream(options) if path is None else load_stream(path, options)
        if path is not None:
            save_stream(stream, path)  # so that a file that cannot be written is noticed at once
        began = saved_at = time.monotonic()
        is_saved = True
        for lines in batches:
            events = stream.take(lines)
            for event in events:
                print(event_json(event) if json else event_text(event))
            if events and not _was_delivered(is_saving=path is not None):
                return
            is_saved, now = is_saved and not lines, time.monotonic()
            wait = min(max(_SHARE_OF_TIME_RUN * (now - began), _SOONEST_SAVE), _LATEST_SAVE)
            if path is not None and not is_saved and (events or now - saved_at >= wait):
                save_stream(stream, path)
                is_saved, saved_at = True, time.monotonic()
        if path is not None and not is_saved:
            save_stream(stream, path)


def _was_delivered(is_saving: bool) -> bool:
    """A reader that has left ends the run. What it missed is never saved as if it had been read."""
    try:
        check_output(before_recording=True)
    except UpswingError:
        if is_saving:
            raise
        return False
    return True
