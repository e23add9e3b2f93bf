"""The footnote's sweep: whether a change at the first step has the longest delay."""

import polars as pl
from matplotlib.figure import Figure

from upswing.detectors.known_level.cusum import CuSum
from upswing.evaluation.calibration.calibrate import calibrate
from upswing.evaluation.measures.delays import delay
from upswing.paper.problems import GEM, Effort
from upswing.paper.results import Claim, Result
from upswing.report.charts import style

WINDOWS, MTFAS = (15, 25), (100, 1000)
_FEW_CHANGE_POINTS = (1, 2, 3, 5, 8, 12, 16, 20, 30, 50, 75, 100)


def change_points(effort: Effort) -> Result:
    rows = []
    for target in MTFAS:
        for window in WINDOWS:
            detector = calibrate(
                CuSum(GEM.truth, window), mtfa=target, seed=effort.seed, executor=effort.executor
            )
            for point in _FEW_CHANGE_POINTS if effort.reduced else range(1, 101):
                found = delay(
                    detector,
                    onset=point - 1,
                    precision=0.002,
                    seed=effort.seed + point,
                    executor=effort.executor,
                )
                rows.append((window, target, detector.threshold, point, found.value, found.stderr))
    names = ["window", "mtfa", "threshold", "change_point", "delay", "delay_stderr"]
    numbers = pl.DataFrame(rows, names, orient="row")
    caption = (
        "The mean delay in the GEM problem, given no alarm before the change at ν. The paper "
        "has no figure for this, and the two MTFAs are our choice."
    )
    title = "The footnote. Delay by change point"
    return Result(
        "change-points", title, caption, _chart(numbers), numbers, [first_is_worst(numbers)]
    )


def first_is_worst(numbers: pl.DataFrame) -> Claim:
    delays = pl.col("delay")
    shares = numbers.group_by("window", "mtfa").agg(
        first=delays.filter(pl.col("change_point") == 1).first() / delays.max(),
        least=delays.min() / delays.max(),
    )
    first, least = (float(shares[name].to_numpy().min()) for name in ("first", "least"))
    place = "the longest in each" if first == 1 else f"as little as {first:.1%} of the longest"
    return Claim(
        "Among change points from 1 to 100, with windows 15 and 25, ν = 1 has the longest delay "
        "or one within 1% of it.",
        "in each of the four settings",
        f"The delay at ν = 1 is {place}. Others are up to {1 - least:.1%} shorter.",
        first >= 0.99,
    )


def _chart(numbers: pl.DataFrame) -> Figure:
    figure, panels = style.new_figure(1, len(MTFAS), size=(10, 4.2))
    for axes, target in zip(panels, MTFAS, strict=True):
        for window, colour in zip(WINDOWS, style.COLOURS, strict=False):
            part = numbers.filter(window=window, mtfa=target)
            points, mean, error = part.select("change_point", "delay", "delay_stderr").to_numpy().T
            axes.plot(points, mean, color=colour, label=f"Window {window}")
            axes.fill_between(
                points, mean - 2 * error, mean + 2 * error, color=colour, alpha=0.2, lw=0
            )
        axes.set(title=f"MTFA {target:,}", xlabel="Change point, ν")
        axes.legend(frameon=False, fontsize=9)
    panels[1].sharey(panels[0])
    panels[0].autoscale(axis="y")
    panels[0].set_ylabel("Mean delay, steps")
    style.add_note(figure, f"Simulated: {GEM.settings}. Bands span two standard errors each way.")
    return figure
