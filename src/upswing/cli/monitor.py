"""`upswing monitor`: the main job."""

import os
import sys
from typing import Any

from upswing.api.options import ALL_OPTIONS
from upswing.cli.parameters import takes_file_and
from upswing.common.errors import UpswingError
from upswing.common.wording import printable

NEW_ALARM = 3


@takes_file_and(ALL_OPTIONS)
def monitor(file: str, /, **given: Any) -> int:
    """Find where a wave has begun, in every series of a file.

    Exit status: 0 done, 2 bad input or usage, 3 a new alarm under --exit-on-alarm.
    """
    from upswing.api.job import make_job
    from upswing.api.monitor import running
    from upswing.report.text.summary import print_summary

    job = make_job(file, given)
    try:
        with running(job) as (results, news):
            if "-" in (job.run.out, job.run.episodes):
                for note in (f"Model: {results.settings.describe()['Model']}", *news.revisions):
                    print(printable(note), file=sys.stderr)
            else:
                print_summary(results, news)
            sys.stdout.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError) and not (job.run.state or job.run.exit_on_alarm):
            raise
        _discard_output()
        lost = " This run is not recorded." if job.run.state else ""
        raise UpswingError(
            f"Cannot write the output: {error.strerror or error}.{lost} "
            "Check where it goes, and run again."
        ) from error
    return NEW_ALARM if job.run.exit_on_alarm and news.urgent else 0


def _discard_output() -> None:
    """Python would otherwise try to write what is left of it on exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
