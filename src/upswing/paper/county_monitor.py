"""Figure 7: the GLR CuSum on three places in summer 2021."""

import warnings
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from numpy.typing import NDArray

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingWarning
from upswing.common.wording import joined
from upswing.detectors.baselines.fixed.case_study import WAVES, WINDOW
from upswing.detectors.known_level.cusum import GLRCuSum
from upswing.evaluation.theory.conditions import check_conditions
from upswing.evaluation.theory.thresholds import paper_threshold
from upswing.models.families.beta import Beta
from upswing.models.model import Model
from upswing.paper import counties
from upswing.paper.counties import BASELINE_DAYS, PER, Cases, Place
from upswing.paper.flat_series import false_alarm_claim
from upswing.paper.problems import Effort
from upswing.paper.results import Claim, Result
from upswing.report.charts import style

TITLE = "Figure 7. Monitoring three places in summer 2021"
ALPHA = 0.001
LAST_DAY = date(2021, 8, 31)
DAYS_AFTER = 9  # the paper's panels end this long after the first alarm
_AROUND_LATE_JULY = (np.datetime64("2021-07-14"), np.datetime64("2021-08-07"))


@dataclass(frozen=True)
class Settings:
    place: Place
    baseline_start: date
    window: int
    population: int


# The published panels were cut from the file by row number, so each has dates of its own. Their
# window holds 20 onsets, and New York's population is not the city's.
AS_IN_THE_FIGURE = (
    Settings(counties.WAYNE, date(2021, 5, 30), WINDOW - 1, counties.WAYNE.population),
    Settings(counties.NEW_YORK, date(2021, 5, 21), WINDOW - 1, 18_823_000),
    Settings(counties.HAMILTON, date(2021, 6, 8), WINDOW - 1, counties.HAMILTON.population),
)
AS_IN_THE_CAPTION = tuple(
    Settings(place, date(2021, 5, 26), WINDOW, place.population) for place in counties.PLACES
)


@dataclass(frozen=True)
class Run:
    """One place, from the first day of its baseline. The statistic is NaN on the baseline."""

    settings: Settings
    model: Model
    threshold: float
    dates: NDArray[Any]
    values: Floats
    statistic: Floats
    first_alarm: int | None
    onset: int  # as estimated at the first alarm; without one, past the end

    @property
    def later(self) -> int:
        """The position nine days after the first alarm, or else the last."""
        last = len(self.dates) - 1
        return last if self.first_alarm is None else min(self.first_alarm + DAYS_AFTER, last)

    @property
    def alarm_date(self) -> str:
        return "none" if self.first_alarm is None else str(self.dates[self.first_alarm])


def run_county(cases: Cases, settings: Settings) -> Run:
    days = (LAST_DAY - settings.baseline_start).days + 1
    dates, values = cases.fractions(settings.baseline_start, days, settings.population)
    model = Model(Beta.fit(values[:BASELINE_DAYS]), WAVES)
    threshold = paper_threshold(model, ALPHA)
    trace = GLRCuSum(model, settings.window, threshold).run(values[BASELINE_DAYS:])
    statistic = np.concatenate([np.full(BASELINE_DAYS, np.nan), trace.statistic])
    alarm = None if trace.first_alarm is None else BASELINE_DAYS + trace.first_alarm
    onset = days if alarm is None else BASELINE_DAYS + int(trace.onset[alarm - BASELINE_DAYS])
    return Run(settings, model, threshold, dates, values, statistic, alarm, onset)


def county_monitor(cases: dict[Place, Cases], effort: Effort) -> Result:
    runs = {
        name: [run_county(cases[settings.place], settings) for settings in group]
        for name, group in (("figure", AS_IN_THE_FIGURE), ("caption", AS_IN_THE_CAPTION))
    }
    numbers = pl.concat(_numbers(name, run) for name in runs for run in runs[name])
    summary = pl.DataFrame([_summary(name, run) for name in runs for run in runs[name]])
    caption = (
        "Above, the 4-day mean of new cases, with the baseline days shaded. Below, the GLR CuSum "
        f"over {WAVES.parameter_grid.size:,} wave shapes, with the paper's threshold for "
        f"α = {ALPHA} and ε = 1. The panels use the dates of the paper's figure, which differ from "
        f"those of its caption; the table has both. {counties.CREDIT}"
    )
    claims = _claims(runs["figure"]) + _conditions(runs["caption"][0].model, effort.seed)
    claims.append(false_alarm_claim(ALPHA, effort))
    figure = _chart(runs["figure"])
    return Result("7-county-monitor", TITLE, caption, figure, numbers, claims, summary)


def _numbers(name: str, run: Run) -> pl.DataFrame:
    frame = pl.DataFrame({"date": run.dates, "fraction": run.values, "statistic": run.statistic})
    return frame.select(
        pl.lit(name).alias("dates_as_in"),
        pl.lit(run.settings.place.county).alias("county"),
        pl.all(),
        pl.lit(run.threshold).alias("threshold"),
        pl.lit(counties.PUBLISHER).alias("source"),
    )


def _summary(name: str, run: Run) -> dict[str, str]:
    alarm = run.first_alarm
    return {
        "Dates": f"As in the {name}",
        "Place": run.settings.place.label,
        "Population": f"{run.settings.population:,}",
        "Baseline": f"{run.dates[0]} to {run.dates[BASELINE_DAYS - 1]}",
        "Window": str(run.settings.window),
        "First alarm": run.alarm_date,
        "Statistic": "" if alarm is None else f"{run.statistic[alarm]:.1f}",
        "Nine days later": "" if alarm is None else f"{run.statistic[run.later]:.1f}",
    }


def _claims(runs: list[Run]) -> list[Claim]:
    first, last = _AROUND_LATE_JULY
    alarmed = [(run, run.first_alarm) for run in runs if run.first_alarm is not None]
    everywhere, threshold = len(alarmed) == len(runs), runs[0].threshold
    lapses = sum(int((run.statistic[alarm:] < threshold).sum()) for run, alarm in alarmed)
    quiet = [run.statistic[BASELINE_DAYS : run.onset].max(initial=0) for run in runs]
    later = [float(run.statistic[run.later]) for run in runs]
    return [
        Claim(
            "The statistic crosses the threshold around late July in all three places.",
            "first alarms within a week of 21 to 31 July",
            joined([f"{run.settings.place.county}: {run.alarm_date}" for run in runs]) + ".",
            everywhere and all(first <= run.dates[alarm] <= last for run, alarm in alarmed),
        ),
        Claim(
            "It stays above the threshold.",
            f"on every day to {LAST_DAY}",
            f"In the {len(alarmed)} places that alarm, it is below on {lapses} later days.",
            everywhere and not lapses,
        ),
        Claim(
            "It stays near zero before the wave, and then rises almost vertically.",
            "below a tenth of the threshold before the estimated onset, and above three times "
            "the threshold nine days after the alarm",
            f"At most {joined([f'{value:.1f}' for value in quiet])}, then "
            f"{joined([f'{value:.1f}' for value in later])}; the threshold is {threshold:.4f}.",
            everywhere and max(quiet) < threshold / 10 and min(later) > 3 * threshold,
        ),
    ]


def _conditions(model: Model, seed: int) -> list[Claim]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UpswingWarning)
        found = check_conditions(model, ALPHA, window=WINDOW, seed=seed)["growth"]
    return [
        Claim(
            "The wave model does not meet the growth condition.",
            "check_conditions finds that it fails",
            f"{found.detail}.",
            found.holds is False,
        )
    ]


def _chart(runs: list[Run]) -> Figure:
    figure, panels = style.new_figure(2, len(runs), size=(10.5, 5.8))
    for run, above, below in zip(runs, panels[: len(runs)], panels[len(runs) :], strict=True):
        shown = slice(run.later + 1)
        dates = run.dates[shown]
        above.plot(dates, run.values[shown] * PER, color=style.BLUE)
        above.set_title(run.settings.place.label)
        if run.settings.population != run.settings.place.population:
            note = f"over a population of {run.settings.population:,},\nas in the paper's figure"
            above.text(0.29, 0.97, note, transform=above.transAxes, va="top", fontsize=8)
        below.plot(dates, run.statistic[shown], color=style.INK, label="Statistic")
        below.axhline(run.threshold, color=style.RED, label=f"Threshold, {run.threshold:.2f}")
        if (alarm := run.first_alarm) is not None:
            label = f"First alarm, {run.alarm_date}"
            below.plot(dates[alarm], run.statistic[alarm], "o", color=style.RED, label=label)
        below.legend(fontsize=8, loc="upper left", facecolor="white", edgecolor="white")
        above.set_ylim(bottom=0)
        for axes in (above, below):
            axes.axvspan(dates[0], dates[BASELINE_DAYS - 1], color=style.FAINT, zorder=0)
            counties.label_dates(axes, dates, (1, 15))
    panels[0].set_ylabel(f"New cases a day per {PER:,}")
    panels[len(runs)].set_ylabel("GLR CuSum statistic")
    style.add_note(
        figure, f"Summer 2021; the baseline is fitted on the shaded days. {counties.CREDIT}"
    )
    return figure
