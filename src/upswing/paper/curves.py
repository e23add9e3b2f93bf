"""Delay against MTFA for one detector, and the chart and table of several."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from upswing.common.arrays import Floats
from upswing.detectors.known_level.cusum import CuSum, GLRCuSum
from upswing.detectors.known_level.detector import KnownLevelDetector
from upswing.evaluation.measures.curves import OperatingCurve, operating_curve
from upswing.evaluation.theory.growth import growth_inverse
from upswing.paper.problems import Effort, Problem
from upswing.report.charts import style

MTFA_RANGE = (50, 10_000)
COMPARED_AT = np.array([50, 100, 300, 1000, 3000, 10_000])


@dataclass(frozen=True)
class Curve:
    detector: KnownLevelDetector
    points: OperatingCurve

    @property
    def window(self) -> int:
        return self.detector.window or 0

    @property
    def label(self) -> str:
        return f"{'GLR ' * isinstance(self.detector, GLRCuSum)}CuSum, window {self.window}"

    @property
    def delays(self) -> Floats:
        """At each MTFA of `COMPARED_AT`, by a monotone spline through the logarithms."""
        from scipy.interpolate import PchipInterpolator

        spline = PchipInterpolator(np.log(self.points.mtfa), np.log(self.points.delay))
        return np.asarray(np.exp(spline(np.log(COMPARED_AT))))


def measure_curve(problem: Problem, window: int, effort: Effort, *, glr: bool = False) -> Curve:
    detector = GLRCuSum(problem.unsure, window) if glr else CuSum(problem.truth, window)
    points = operating_curve(
        detector,
        problem.truth,
        mtfa=MTFA_RANGE,
        points=8 if effort.reduced else 12,
        precision=effort.precision,
        seed=effort.seed,
        executor=effort.executor,
    )
    return Curve(detector, points)


def curve_numbers(problem: Problem, curves: list[Curve]) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame(
            {
                "detector": type(curve.detector).__name__,
                "window": curve.window,
                **vars(curve.points),
                "asymptotic_delay": growth_inverse(problem.truth, np.log(curve.points.mtfa)),
            }
        )
        for curve in curves
    )


def curve_summary(curves: list[Curve]) -> pl.DataFrame:
    names = ["Mean delay at an MTFA of", *(f"{time:,}" for time in COMPARED_AT)]
    rows = [[curve.label, *(f"{delay:.1f}" for delay in curve.delays)] for curve in curves]
    return pl.DataFrame(rows, names, orient="row")


def curve_chart(title: str, problem: Problem, curves: list[Curve]) -> Figure:
    figure, (axes,) = style.new_figure()
    windows = sorted({curve.window for curve in curves})
    for curve in curves:
        place, glr, points = windows.index(curve.window), "GLR" in curve.label, curve.points
        axes.errorbar(
            points.mtfa,
            points.delay,
            2 * points.delay_stderr,
            2 * points.mtfa_stderr,
            color=style.COLOURS[place],
            marker=style.MARKERS[place],
            markersize=(8, 8, 4, 3)[place],
            markerfacecolor="white" if glr else style.COLOURS[place],
            linestyle=":" if glr else "-",
            linewidth=(1.5, 2.2, 1, 1)[place] if len(windows) > 2 else 1.3,
            elinewidth=1,
            label=curve.label,
        )
    times = np.geomspace(*MTFA_RANGE, 100)
    limit = growth_inverse(problem.truth, np.log(times))
    axes.plot(times, limit, "--", color=style.GREY, label="Asymptotic delay, g⁻¹(log MTFA)")
    axes.set(title=title, xscale="log", xlabel="Mean time to false alarm (MTFA), steps")
    axes.set_ylabel("Mean delay, steps")
    axes.set_xticks(COMPARED_AT, [f"{time:,}" for time in COMPARED_AT])
    axes.xaxis.set_minor_formatter(NullFormatter())
    handles, labels = axes.get_legend_handles_labels()
    axes.legend([*handles[1:], handles[0]], [*labels[1:], labels[0]], frameon=False, fontsize=9)
    note = (
        f"Simulated: {problem.settings}, change at ν = 1. Bars span two standard errors each way."
    )
    style.add_note(figure, note)
    return figure
