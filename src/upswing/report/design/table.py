"""A design as text, and as the values of a JSON document."""

import math
import textwrap
from typing import Any

from upswing.common.rates import describe_rate
from upswing.detectors.known_level.detector import KnownLevelDetector
from upswing.evaluation.design import Design
from upswing.evaluation.simulation.estimates import Estimate
from upswing.models.model import Model

_HOLDS_IN_WORDS = {True: "holds", False: "FAILS", None: "unknown"}
_WIDTH = 100  # columns of the notes under the tables


def design_text(found: Design, step: str | None, step_days: float | None) -> str:
    detector, unit = found.detector, "steps"
    if step is not None:
        unit = (
            f"{step.lower()}s" if step.lower() in ("day", "week", "month") else f"steps of {step}"
        )
    heading = [
        ["Model", repr(found.model)],
        ["False alarms", f"{found.alpha:.3g} a step: {describe_rate(found.alpha, step_days)}"],
        ["Detector", type(detector).__name__],
        ["Window", _window(found)],
        ["Threshold", f"{found.thresholds['calibrated'].value:.4f}"],
    ]
    thresholds = [["Threshold", "Value", f"Mean time to false alarm, in {unit}"]] + [
        [name, f"{each.value:.4f}", _shown(each.mtfa) if each.mtfa else "too long to measure"]
        for name, each in found.thresholds.items()
    ]
    delays = [["Mean delay for", "Calibrated", "Bound threshold", "Plain CuSum", "Lower bound"]] + [
        [
            shape_label(each.truth),
            *map(_shown, (each.calibrated, each.at_bound, each.step_cusum)),
            f"{each.lower_bound:,.1f}" if math.isfinite(each.lower_bound) else "infinite",
        ]
        for each in found.delays
    ]
    conditions = [["Condition", "Verdict", ""]] + [
        [name.replace("_", " "), _HOLDS_IN_WORDS[each.holds], each.detail]
        for name, each in found.conditions.items()
    ]
    notes = (
        "Figures with ± are simulated, with their standard errors, and assume a known baseline. "
        "Delays are for a change at the first step, and count the step of the alarm. "
        f"The plain CuSum is Page's rule calibrated likewise "
        f"(MTFA {_shown(found.step_cusum_mtfa)}), "
        f"for {shape_label(found.step_cusum.model)}: "
        "the best of the steps tried for these changes. "
        "The lower bound g⁻¹(|log α|) is a limit for very rare false alarms, so a calibrated "
        "delay can be below it."
    )
    if any(
        run.capped
        for each in found.delays
        for run in (each.calibrated, each.at_bound, each.step_cusum)
    ):
        notes += f" A change counts as missed after {found.patience:,} steps."
    if any(each.holds is False for each in found.conditions.values()):
        notes += " A failed condition voids the paper's proof of optimality, not these figures."
    tables = map(_aligned, (heading, thresholds, delays, conditions))
    return "\n\n".join([*tables, textwrap.fill(notes, _WIDTH)])


def design_document(found: Design, step_days: float | None) -> dict[str, Any]:
    """What JSON cannot hold, an infinite bound or an unknown mean, is None."""
    return {
        "model": found.model.describe(),
        "false_alarm_rate": found.alpha,
        "step_days": step_days,
        "detector": type(found.detector).__name__,
        "window": found.detector.window,
        "window_needed": found.window_needed,
        "threshold": found.detector.threshold,
        "thresholds": {
            name: {"value": each.value, "mtfa": _estimate(each.mtfa)}
            for name, each in found.thresholds.items()
        },
        "delays": [
            {
                "truth": each.truth.shape.describe(),
                "calibrated": _estimate(each.calibrated),
                "bound": _estimate(each.at_bound),
                "plain_cusum": _estimate(each.step_cusum),
                "lower_bound": _finite(each.lower_bound),
            }
            for each in found.delays
        ],
        "plain_cusum": _step_cusum(found.step_cusum, found.step_cusum_mtfa),
        "conditions": {
            name: {"holds": each.holds, "detail": each.detail}
            for name, each in found.conditions.items()
        },
    }


def shape_label(model: object) -> str:
    """A known shape, with its parameters rounded."""
    assert isinstance(model, Model)
    numbers = zip(model.parameter_grid.names, model.parameter_grid.points[0], strict=True)
    parameters = ", ".join(f"{name}={value:.4g}" for name, value in numbers)
    return f"{type(model.shape).__name__}({parameters})"


def _window(found: Design) -> str:
    window, needed = found.detector.window, found.window_needed
    if window is None:
        return "none: a step's recursion keeps the whole history at constant cost"
    if needed is None or window == needed:
        return f"{window:,}"
    asker = "the slowest change of the grid" if found.model.parameter_grid.size > 1 else "the rate"
    return f"{window:,} ({asker} asks for {needed:,})"


def _shown(estimate: Estimate) -> str:
    missed = f"{100 * estimate.capped / max(estimate.paths, 1):.3g}% missed"
    if not math.isfinite(estimate.value):
        return missed
    if estimate.value >= 1e7:
        text = f"{estimate.value:.3g} ± {estimate.stderr:.1g}"
    else:
        digits = 0 if estimate.stderr >= 2 else 1 if estimate.stderr >= 0.2 else 2
        text = f"{estimate.value:,.{digits}f} ± {estimate.stderr:,.{digits}f}"
    return f"{text} ({missed})" if estimate.capped else text


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _step_cusum(detector: KnownLevelDetector, mtfa: Estimate) -> dict[str, Any]:
    shape = detector.model.describe()["shape"]
    return {"shape": shape, "threshold": detector.threshold, "mtfa": _estimate(mtfa)}


def _estimate(estimate: Estimate | None) -> dict[str, Any] | None:
    if estimate is None:
        return None
    figures = {"value": _finite(estimate.value), "stderr": _finite(estimate.stderr)}
    return {**figures, "paths": estimate.paths, "capped": estimate.capped}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
