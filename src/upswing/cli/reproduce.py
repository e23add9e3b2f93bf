"""`upswing reproduce`: the paper's figures, with each claim beside the measured result."""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from upswing.cli.parameters import OptionalWholeNumber, WholeNumber
from upswing.common.wording import printable


def reproduce(
    *,
    out: str,
    nyt: str | None = None,
    quick: Annotated[bool, Parameter(negative=(), show_default=False)] = False,
    jobs: OptionalWholeNumber = None,
    scheduler: str | None = None,
    seed: WholeNumber = 0,
) -> None:
    """Redraw the paper's figures, and state each of its claims beside the measured result.

    Parameters
    ----------
    out
        The folder for the images, their numbers as CSV, and index.html.
    nyt
        The New York Times' us-counties.csv, or a file in its layout, for figures 6 and 7.
    quick
        Simulate less: fewer points, and standard errors of 2.5% in place of 1%.
    jobs
        How many threads to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler to run the simulations on.
    seed
        The seed of the simulations.
    """
    from upswing.common.validation import whole_number
    from upswing.common.workers import open_executor
    from upswing.paper import counties, reproduction
    from upswing.paper.problems import Effort
    from upswing.paper.results import Result

    def announce(result: Result) -> None:
        agreeing = sum(claim.agrees for claim in result.claims)
        print(f"{result.title}: agrees on {agreeing} of {len(result.claims)}", flush=True)

    whole_number("--seed", seed)
    if nyt is None:
        print(
            "Skipping figures 6 and 7, which need case counts: give --nyt us-counties.csv, "
            f"from {counties.SOURCE}",
            file=sys.stderr,
        )
    with open_executor(jobs, scheduler) as executor:
        reproduction.reproduce(out, nyt, Effort(quick, seed, executor), announce)
    if nyt is not None:
        print(f"Figures 6 and 7. {counties.CREDIT}")
    print(f"Open {printable(str(Path(out) / reproduction.INDEX))}")
