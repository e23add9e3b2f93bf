"""`upswing demo`: the main job on simulated data."""

import shlex
from pathlib import Path

from upswing.cli.parameters import WholeNumber
from upswing.common.wording import printable


def demo(*, out: str = "upswing-demo", seed: WholeNumber = 0) -> None:
    """Simulate daily cases in eight regions, and some with late reports, and monitor them.

    Parameters
    ----------
    out
        The folder for the simulated data and the reports.
    seed
        The seed of the simulated data.
    """
    print(
        "Monitoring simulated regions. The first run after installing takes longer.\n", flush=True
    )

    from upswing.api.demo import DATA, LATE_DATA, LATE_REPORT, REPORT, run_demo, run_late_demo
    from upswing.report.text.overview import Overview
    from upswing.report.text.summary import print_summary

    folder = Path(out)
    print_summary(run_demo(folder, seed))
    again = shlex.join(["upswing", "monitor", str(folder / DATA), "--by", "region"])
    print(printable(f"\nTo run this yourself: {again}"))
    print(printable(f"The report, with the true onsets beside the found ones: {folder / REPORT}"))

    as_complete, corrected = (Overview(results) for results in run_late_demo(folder, seed))
    print("\nNow four regions whose cases are reported days after their onset.")
    print(f"  Taken as complete: {as_complete.headline()}")
    print(f"  With --reported:   {corrected.headline()}")
    late = [
        "upswing",
        "monitor",
        str(folder / LATE_DATA),
        "--by",
        "region",
        "--reported",
        "reported",
    ]
    print(printable(f"The command: {shlex.join(late)}"))
    print(printable(f"The report, with the cases that are still expected: {folder / LATE_REPORT}"))
