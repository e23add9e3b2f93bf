"""A series' incomplete steps, as its detector is to be given them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.wording import counted
from upswing.detectors.baselines.results import STEP_FIELDS, BaselineTrace
from upswing.kernels.assessment import Note
from upswing.monitoring.late_reports.estimating import Delay, estimate_delay
from upswing.monitoring.late_reports.nowcasting import Nowcast, nowcast
from upswing.monitoring.settings import Settings
from upswing.tables.panel import Series

_LEAST_COMPLETE = 0.05  # a step with a smaller share of its cases in is not judged
# A brisk day of reporting lifts all young steps at once, and a slow one lowers them. So they are
# judged as if they were this many standard errors more complete; for a fall, less complete.
_CAUTION = 1.0
# A step of which under half is in can be multiplied by one batch of reports, which the past seldom
# shows. So its relative error also gets this share of 1 / completeness − 2.
_BATCH_ERROR = 0.3
# A date that fills up slowly is judged anew on several mornings, and may alarm on any of them. On
# flat series that gives about 1.35 times the episodes, which this much on the threshold takes back.
_MARGIN_FOR_REPEATED_LOOKS, _FILLS_UP_SLOWLY = 0.3, 0.8  # the latter is a completeness
_SIDES = {"up": 1, "down": -1, "both": 0}
_FEW_VERSIONS = {"day": 14, "week": 6, "month": 6, "other": 14}
_FEW_CASES = 20


@dataclass(frozen=True)
class Tail:
    """How the latest steps of one series are treated. By default, as complete."""

    judged: int  # steps from the series' start; the detector sees no later one
    too_young: int = 0  # of the later ones, those that are left out although reports go on
    per_step: dict[str, Floats] = field(default_factory=dict)  # for the judged steps
    delay: Delay | None = None
    nowcast: Nowcast | None = None
    doubts: tuple[str, ...] = ()
    threshold_margin: float = 0.0

    def judged_part(self, series: Series) -> Series:
        if self.judged == series.values.size:
            return series
        arrays = {name: own for name, own in vars(series).items() if isinstance(own, np.ndarray)}
        cut: dict[str, Any] = {name: own[: self.judged] for name, own in arrays.items()}
        return replace(series, **cut)

    def take_out_caution(self, trace: BaselineTrace) -> None:
        """What is expected, and the fitted growth, go by the completeness as it was estimated."""
        if self.nowcast is None:
            return
        given = self.per_step["completeness"]
        factors = np.where(given > 0, self.nowcast.completeness[: self.judged] / given, 1.0)
        trace.expected = trace.expected * factors
        trace.workings.assessment.weight[:] *= factors
        trace.workings.assessment.expected[:] *= factors
        trace.note_codes[given == 0] = Note.INCOMPLETE

    def padded(self, steps: dict[str, Any], values: Floats) -> dict[str, Any]:
        """The fields of the judged steps, with those of all `values`. An open episode stays so."""
        if self.judged == values.size:
            return steps
        whole = {name: np.full(values.size, blank) for name, blank in STEP_FIELDS.items()}
        whole["value"][:], whole["note_codes"][:] = values, Note.INCOMPLETE
        for name, own in steps.items():
            whole[name][: self.judged] = own
        for name in ("episode", "onset"):
            whole[name][self.judged :] = steps[name][-1]
        return whole


def tail_of(series: Series, settings: Settings) -> Tail:
    """Follow `--incomplete N`, and the delay if there is one to estimate."""
    steps = series.values.size
    judged = max(steps - settings.incomplete_steps, 0)
    if not settings.estimates_delays:
        return Tail(judged, steps - judged)
    delay = estimate_delay(series.arrivals, steps, settings.spacing) if series.arrivals else None
    doubts = _doubts(series, delay, settings)
    if delay is None:
        return Tail(judged, steps - judged, doubts=doubts)
    completeness, error = apply_delay(delay, steps, settings.direction)
    judged = min(judged, int(np.flatnonzero(completeness).max(initial=-1)) + 1)
    is_slow = ((completeness > 0) & (completeness < _FILLS_UP_SLOWLY)).any()
    needs_margin = is_slow and settings.threshold == "calibrated"
    return Tail(
        judged=judged,
        too_young=max(min(steps, delay.version + 1) - judged, 0),
        per_step={"completeness": completeness[:judged], "completeness_error": error[:judged]},
        delay=delay,
        nowcast=nowcast(series.values, delay, settings.smooth),
        doubts=doubts,
        threshold_margin=_MARGIN_FOR_REPEATED_LOOKS if needs_margin else 0.0,
    )


def apply_delay(delay: Delay, steps: int, direction: str) -> tuple[Floats, Floats]:
    """A detector's `completeness` and `completeness_error` for each step."""
    share, variance = delay.by_step(steps)
    is_judged = share >= _LEAST_COMPLETE
    share = np.maximum(share, _LEAST_COMPLETE)
    error = np.sqrt(variance) / share
    cautious = np.minimum(share * (1 + _CAUTION * error) ** _SIDES[direction], np.maximum(share, 1))
    error = np.hypot(error, _BATCH_ERROR * np.maximum(1 / share - 2, 0))
    return np.where(is_judged, cautious, 0.0), np.where(is_judged, error, 0.0)


def _doubts(series: Series, delay: Delay | None, settings: Settings) -> tuple[str, ...]:
    unit = settings.unit
    if not np.nansum(series.values):
        return ()
    if delay is None:
        if settings.incomplete_steps:
            return ()
        return (
            f"There are too few earlier reports to tell how late they come, so its last {unit}s "
            "are taken as complete. They may be too low, and hide a rise.",
        )
    if delay.earlier_versions < _FEW_VERSIONS[settings.cadence]:
        basis = f"{counted(delay.earlier_versions, unit)} of earlier reports"
    elif delay.cases < _FEW_CASES:
        basis = counted(round(delay.cases), "reported case")
    else:
        return ()
    return (
        f"Its delays rest on only {basis}, so its last {unit}s may be less complete than shown.",
    )
