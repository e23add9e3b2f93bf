"""The outcomes of all series, as three tables. `docs/monitoring.md` describes their columns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from upswing.common.arrays import Floats, Integers
from upswing.common.errors import UpswingError
from upswing.kernels.episodes import FIELDS
from upswing.monitoring.outcome import COLUMNS, NOTES, Outcome
from upswing.monitoring.settings import Settings, shown
from upswing.tables.panel import Panel
from upswing.tables.time.moments import Moment, parse_moment

# Steps without a report, beyond the latest date of any series, from which one is stale.
_STALE_AFTER = {"day": 7, "week": 1, "month": 1, "other": 10}
_FIT_COLUMNS = ("fit_start", "fit_end")


@dataclass(frozen=True)
class Results:
    """`steps` and `all_episodes` cover the whole history; `table` and `episodes` are what the
    user asked to see. The fitted wave of an episode is worth `fit_start` at its onset, and grows
    by `growth_rate` (or `slope`) until `fit_end`."""

    steps: pl.DataFrame
    all_episodes: pl.DataFrame
    series: pl.DataFrame
    settings: Settings
    start: Any  # the first date to show, as Polars compares it; None for all
    subject: str  # what was measured, such as "cases by state"
    notes: tuple[str, ...]  # how the input was read
    warnings: tuple[str, ...]  # on the input as a whole
    brought: pl.DataFrame | None = None  # each series' `first` and `last` date in `table`

    @property
    def table(self) -> pl.DataFrame:
        steps = self.steps
        if self.brought is not None:
            spans = steps.select("series").join(
                self.brought, on="series", how="left", maintain_order="left"
            )
            steps = steps.filter(pl.col("date").is_between(spans["first"], spans["last"]))
        return steps if self.start is None else steps.filter(pl.col("date") >= self.start)

    @property
    def episodes(self) -> pl.DataFrame:
        episodes = self.all_episodes.drop(_FIT_COLUMNS)
        if self.start is None:
            return episodes
        return episodes.filter(pl.col("end").is_null() | (pl.col("end") >= self.start))

    def warnings_on_series(self) -> Iterator[str]:
        """The first few series that were left out, and the first few in doubt."""
        flagged, left_out = self.series.drop_nulls("message"), pl.col("status") == "not monitored"
        for chosen, one, several in (
            (left_out, " is not monitored.", "are not monitored"),
            (~left_out, ":", "do not suit the model"),
        ):
            rows = flagged.filter(chosen).select("series", "message").rows()
            named = 4 if len(rows) == 4 else 3
            yield from (f"{name!r}{one} {message}" for name, message in rows[:named])
            if len(rows) > named:
                yield f"{len(rows) - named:,} more series {several}; the report lists them all."


class _Rows:
    """Where each series lies among all steps."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.lengths = np.array([series.values.size for series in panel.series])
        self.firsts = np.cumsum(self.lengths) - self.lengths
        self.dates = pl.Series(_polars_time(np.concatenate([one.dates for one in panel.series])))

    def dates_at(self, owners: Integers, positions: Floats) -> pl.Series:
        places = pl.Series(self.firsts[owners] + positions, nan_to_null=True)
        return self.dates.gather(places.cast(pl.UInt32))

    def frame(self, owners: NDArray[np.integer], columns: dict[str, Any]) -> pl.DataFrame:
        """`series`, then `columns`, then the --by columns whose names are not taken."""
        texts = {"series": [series.name for series in self.panel.series]}
        taken = {name.casefold() for name in ("series", *columns)}
        for key in self.panel.by:
            if key.casefold() not in taken:
                texts[key] = [series.keys[key] for series in self.panel.series]
        named = pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String))[owners]
        own = pl.DataFrame(columns, nan_to_null=True)
        return pl.DataFrame([named["series"], *own, *named.get_columns()[1:]])


def _polars_time(dates: NDArray[Any]) -> NDArray[Any]:
    return dates.astype("datetime64[ms]") if dates.dtype == np.dtype("datetime64[s]") else dates


def gather(panel: Panel, settings: Settings, outcomes: list[Outcome], start: str | None) -> Results:
    rows = _Rows(panel)
    steps, episodes = _steps(rows, outcomes), _episodes(rows, settings, outcomes)
    if settings.baseline == "fixed" and all(outcome.problem for outcome in outcomes):
        raise UpswingError(f"Cannot monitor {panel.series[0].name!r}. {outcomes[0].problem}")
    series = _series(rows, settings, outcomes)
    subject = " by ".join(filter(None, map(", ".join, (panel.values, panel.by))))
    first = _first_shown(panel, settings, start)
    return Results(steps, episodes, series, settings, first, subject, panel.notes, panel.warnings)


def _first_shown(panel: Panel, settings: Settings, start: str | None) -> Any:
    first: Moment
    if start is not None:
        first = parse_moment(start, panel.spacing)
        last = max(
            (series.dates[-1] for series in panel.series if series.dates.size), default=first
        )
        if first > last:
            raise UpswingError(f"--start {start} is after the last step, {shown(last)}.")
    elif settings.period is not None:
        end = settings.period[1]
        if isinstance(end, np.datetime64):
            first = end + np.timedelta64(1, "s" if panel.spacing.unit == "second" else "D")
        else:
            first = end + 1
    else:
        return None
    return first.item()


def _steps(rows: _Rows, outcomes: list[Outcome]) -> pl.DataFrame:
    owners = np.repeat(np.arange(len(outcomes), dtype=np.uint32), rows.lengths)
    value, expected, statistic, alarm_value = (
        np.concatenate([outcome.columns[column] for outcome in outcomes])
        for column in range(len(COLUMNS))
    )
    threshold = np.repeat([outcome.threshold for outcome in outcomes], rows.lengths)
    numbers = pl.Series(np.concatenate([outcome.numbers for outcome in outcomes])).replace(0, None)
    onsets = [one.onsets + first for one, first in zip(outcomes, rows.firsts, strict=True)]
    onset = pl.when(numbers.is_not_null()).then(rows.dates.gather(np.concatenate(onsets)))
    score = pl.Series(statistic - threshold, nan_to_null=True)
    notes = np.concatenate([outcome.notes for outcome in outcomes])
    columns = {
        "date": rows.dates,
        "value": value,
        "expected": expected,
        "statistic": statistic,
        "threshold": threshold,
        "score": score,
        "alarm": score >= 0,
        "episode": numbers,
        "onset": pl.select(onset).to_series(),
        "alarm_value": alarm_value,
        "note": pl.Series(NOTES, dtype=pl.String).gather(notes),
    }
    return rows.frame(owners, columns)


def _episodes(rows: _Rows, settings: Settings, outcomes: list[Outcome]) -> pl.DataFrame:
    counts = np.array([len(outcome.episodes) for outcome in outcomes])
    owners = np.repeat(np.arange(len(outcomes)), counts)
    table = np.concatenate([outcome.episodes for outcome in outcomes])
    field = dict(zip(FIELDS, np.ascontiguousarray(table.T), strict=True))
    margin = _student(field["fitted_points"] - 2) * field["rate_error"]
    rate, nothing = field["rate"], np.full(len(table), np.nan)
    growth = [nothing] * 3 if settings.model == "gaussian" else [rate, rate - margin, rate + margin]
    slope = [rate, rate - margin, rate + margin] if settings.model == "gaussian" else [nothing] * 3
    with np.errstate(divide="ignore"):
        doubling = [np.where(part > 0, math.log(2) / part, np.nan) for part in growth]
    columns = {
        "episode": np.arange(1, len(table) + 1) - np.repeat(np.cumsum(counts) - counts, counts),
        "direction": pl.Series(["down", "up"]).gather((field["side"] > 0).astype(np.int64)),
        **{
            name: rows.dates_at(owners, field[name])
            for name in ("alarm", "onset", "onset_earliest", "onset_latest", "last_alarm", "end")
        },
        **dict(zip(("growth_rate", "growth_rate_low", "growth_rate_high"), growth, strict=True)),
        "doubling_time": doubling[0],
        "doubling_time_low": doubling[2],
        "doubling_time_high": doubling[1],
        **dict(zip(("slope", "slope_low", "slope_high"), slope, strict=True)),
        "excess": field["excess"],
        "fit_start": field["fit_start"],
        "fit_end": rows.dates_at(owners, field["peak"]),
    }
    return rows.frame(owners, columns)


def _student(freedom: Floats) -> Floats:
    """The 97.5% point of Student's t, to 1%, which spares a second's import of SciPy."""
    freedom = np.maximum(freedom, 1)
    series = 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3 + 1.59 / freedom**4
    return np.where(freedom == 1, 12.706, series)


def _series(rows: _Rows, settings: Settings, outcomes: list[Outcome]) -> pl.DataFrame:
    """Each series as it stands at its latest verdict."""
    owners, latest = np.arange(len(outcomes)), np.full((len(outcomes), len(COLUMNS)), np.nan)
    reported = np.full(len(outcomes), np.nan)
    for owner, outcome in enumerate(outcomes):
        judged = np.flatnonzero(~np.isnan(outcome.columns[0 if outcome.problem else 2]))
        if judged.size:
            reported[owner], latest[owner] = judged[-1], outcome.columns[:, judged[-1]]
    score = pl.Series(latest[:, 2] - [outcome.threshold for outcome in outcomes], nan_to_null=True)
    last_report, calendar = rows.dates_at(owners, reported), rows.dates.unique().sort()
    recent = calendar.tail(_STALE_AFTER[settings.cadence] + 1).min()
    columns = {
        "status": pl.Series([outcome.status for outcome in outcomes]),
        "last_report": last_report,
        "stale": (last_report < recent).fill_null(True),
        "value": latest[:, 0].copy(),
        "expected": latest[:, 1].copy(),
        "score": score,
        "alarm": score >= 0,
        "episode": pl.Series(
            [int(one.numbers[-1:].sum()) or None for one in outcomes], dtype=pl.Int64
        ),
        "message": pl.Series(
            [" ".join(filter(None, [one.problem, *one.doubts])) or None for one in outcomes],
            dtype=pl.String,
        ),
    }
    return rows.frame(owners, columns)
