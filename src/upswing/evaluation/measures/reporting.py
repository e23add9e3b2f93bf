"""From estimates to answers: capped runs and worst cases."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace

from upswing.common.errors import UpswingError, UpswingWarning
from upswing.common.validation import whole_number
from upswing.evaluation.simulation.direct import DirectRuns
from upswing.evaluation.simulation.estimates import Estimate
from upswing.evaluation.simulation.runner import Simulation

# Each look at the positions: how many times coarser it is than the precision asked for, and by how
# many standard errors a position must fall short to be ruled out. The last look keeps only one.
_SCREENINGS = ((3, 2.5), (1, 0))


def _cap_advice(runs: DirectRuns) -> str:
    if runs.steps >= runs.scenario.last_step:
        return (
            "The settings that vary by step end there: give longer arrays, "
            "or ask for a probability within a horizon."
        )
    return "Raise max_steps, or lower the threshold."


def report_caps(estimate: Estimate, runs: DirectRuns, threshold: float) -> Estimate:
    """Warn of capped runs, and refuse a figure that no finished run supports."""
    if estimate.paths < 2:
        raise UpswingError(
            f"At threshold {threshold:g} the runs alarm falsely before position {runs.start:,}. "
            "Use an earlier onset or a higher threshold."
        )
    if not estimate.capped:
        return estimate
    facts = (
        f"{estimate.capped:,} of {estimate.paths:,} runs had no alarm within {runs.cap:,} steps "
        f"at threshold {threshold:g}"
    )
    if estimate.capped == estimate.paths:
        raise UpswingError(f"{facts}, which may be out of reach. {_cap_advice(runs)}")
    if math.isnan(estimate.value):
        meaning = "so the mean is unknown (NaN)"
    else:
        meaning = "and the mean assumes that they go on to alarm at the rate seen before the cap"
    warnings.warn(f"{facts}, {meaning}. {_cap_advice(runs)}", UpswingWarning, stacklevel=3)
    return estimate


def checked_positions(name: str, positions: Iterable[int]) -> list[int]:
    if not isinstance(positions, Iterable) or not (listed := list(positions)):
        raise UpswingError(f"{name} is {positions!r}. Give positions from 0, such as range(50).")
    return sorted({whole_number(f"A position in {name}", position) for position in listed})


def worst_case(
    simulation: Simulation, measure: Callable[[int], Estimate], positions: list[int]
) -> Estimate:
    """The largest figure over the positions, of which a coarse look rules out most.

    The largest of noisy estimates is too large, so its position is measured again on fresh paths.
    """
    for factor, doubt in _SCREENINGS:
        if len(positions) > 1:
            with simulation.coarser(factor):
                found = {position: measure(position) for position in positions}
            for position, estimate in found.items():
                if math.isnan(estimate.value):
                    return replace(estimate, position=position)
            least = max(each.value - doubt * each.stderr for each in found.values())
            positions = [
                p for p, each in found.items() if each.value + doubt * each.stderr >= least
            ]
    return replace(measure(positions[0]), position=positions[0])
