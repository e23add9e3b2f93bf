"""`upswing demo`: the main job on simulated data."""

import shlex
from pathlib import Path

from upswing.cli.parameters import WholeNumber
from upswing.common.wording import printable


def demo(*, out: str = "upswing-demo", seed: WholeNumber = 0) -> None:
    """Simulate daily cases in eight regions, monitor them, and write a report.

    Parameters
    ----------
    out
        The folder for simulated.csv and report.html.
    seed
        The seed of the simulated data.
    """
    print(
        "Monitoring simulated regions. The first run after installing takes longer.\n", flush=True
    )

    from upswing.api.demo import DATA, REPORT, run_demo
    from upswing.report.text.summary import print_summary

    folder = Path(out)
    print_summary(run_demo(folder, seed))
    again = shlex.join(["upswing", "monitor", str(folder / DATA), "--by", "region"])
    print(printable(f"\nTo run this yourself: {again}"))
    print(printable(f"The report, with the true onsets beside the found ones: {folder / REPORT}"))
