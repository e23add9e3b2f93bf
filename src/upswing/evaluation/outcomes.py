"""From estimates to answers: capped runs and worst cases."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace

from upswing.common.errors import UpswingError, UpswingWarning
from upswing.common.validation import whole_number
from upswing.evaluation.estimates import Estimate
from upswing.evaluation.plain import Plain, last_step


def cap_advice(plain: Plain) -> str:
    if plain.start + plain.cap >= last_step(plain.rule.model, plain.truth):
        return (
            "The settings that vary by step end there: give longer arrays, "
            "or ask for a probability within a horizon."
        )
    return "Raise max_steps, or lower the threshold."


def report_caps(estimate: Estimate, plain: Plain, threshold: float) -> Estimate:
    """Warn of capped runs, and refuse a figure that no finished run supports."""
    if estimate.paths < 2:
        raise UpswingError(
            f"At threshold {threshold:g} the runs alarm falsely before position {plain.start:,}. "
            "Use an earlier onset or a higher threshold."
        )
    if not estimate.capped:
        return estimate
    facts = (
        f"{estimate.capped:,} of {estimate.paths:,} runs had no alarm within {plain.cap:,} steps "
        f"at threshold {threshold:g}"
    )
    if estimate.capped == estimate.paths:
        raise UpswingError(f"{facts}, which may be out of reach. {cap_advice(plain)}")
    if math.isnan(estimate.value):
        meaning = "so the mean is unknown (NaN)"
    else:
        meaning = "and the mean assumes that they go on to alarm at the rate seen before the cap"
    warnings.warn(f"{facts}, {meaning}. {cap_advice(plain)}", UpswingWarning, stacklevel=3)
    return estimate


def checked_positions(name: str, positions: Iterable[int]) -> list[int]:
    if not isinstance(positions, Iterable) or not (listed := list(positions)):
        raise UpswingError(f"{name} is {positions!r}. Give positions from 0, such as range(50).")
    return sorted({whole_number(f"A position in {name}", position) for position in listed})


def worst_case(measure: Callable[[int], Estimate], positions: list[int]) -> Estimate:
    """The largest figure over the positions.

    The largest of noisy estimates is too large, so its position is measured again on fresh paths.
    """
    if len(positions) > 1:
        found = {position: measure(position).value for position in positions}
        positions = [max(found, key=lambda at: math.inf if math.isnan(found[at]) else found[at])]
    return replace(measure(positions[0]), position=positions[0])
