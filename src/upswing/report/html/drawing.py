"""A chart as SVG paths and the places of its labels.

The paths stretch to any width while the labels are HTML, so text keeps its size on a phone.
"""

from dataclasses import dataclass

import numpy as np

from upswing.common.arrays import Floats
from upswing.report.charts.chart import Chart
from upswing.report.charts.ticks import time_ticks, value_ticks
from upswing.report.text.phrases import moment

WIDTH, HEIGHT = 2000, 400  # of a panel, in the units of its paths
_MOST_POINTS = 1200  # of a line; a screen could not show more
_MOST_MARKED = 200  # steps in a view that still marks its outliers
_SPARK_POINTS, _SPARK_WIDTH, _SPARK_HEIGHT = 40, 120, 28


@dataclass(frozen=True)
class Drawing:
    """Labels are by their distance from the left or the bottom, in percent."""

    period: str
    paths: dict[str, str]  # of the upper panel, by CSS class, from back to front
    evidence_paths: dict[str, str]
    value_labels: dict[float, str]
    evidence_labels: dict[float, str]
    time_labels: dict[float, str]
    threshold: float
    marks: list[tuple[str, float]]  # CSS class and place, above the upper panel


def draw(chart: Chart, first: int) -> Drawing:
    settings, count = chart.settings, chart.last + 1 - first
    low, high = chart.limits(first)

    def across(positions: Floats | float) -> Floats:
        return np.asarray((positions - first + 0.5) / count * WIDTH)

    def heights(values: Floats) -> Floats:
        return (values - low) / (high - low)

    def band(start: int, end: int) -> str:
        left, right = across(max(start, first) - 0.5), across(end + 0.5)
        return f"M{left:.0f} 0H{right:.0f}V{HEIGHT}H{left:.0f}z" if end >= first else ""

    def verticals(positions: list[int]) -> str:
        return "".join(f"M{across(place):.0f} 0V{HEIGHT}" for place in positions)

    places, values = across(np.arange(first, chart.last + 1.0)), heights(chart.values[first:])
    ticks = {
        float(heights(np.array(at))): text for at, text in value_ticks(low, high, settings).items()
    }
    alarms = [wave.alarm for wave in chart.waves if wave.alarm >= first]
    truth = [place for place in chart.true_onsets if first <= place <= chart.last]
    fits = []
    for wave in chart.waves:
        positions = wave.onset + np.arange(float(wave.fitted.size))
        fits.append(
            _line(across(positions[positions >= first]), heights(wave.fitted[positions >= first]))
        )
    nowcast_paths = {}
    if chart.nowcast:
        shown = slice(max(first - chart.nowcast.first, 0), None)
        rows = (chart.nowcast.counts, chart.nowcast.low, chart.nowcast.high)
        counts, lowest, highest = (heights(row[shown]) for row in rows)
        nowcast_paths = _nowcast(chart, places[-counts.size :], values, counts, (lowest, highest))
    incomplete = chart.incomplete_from
    behind = {
        "incomplete": "" if incomplete is None else band(incomplete, chart.last),
        "baseline": band(*chart.baseline) if chart.baseline else "",
        "episode": "".join(band(wave.alarm, wave.end) for wave in chart.waves),
        "alarm": verticals(alarms),
    }
    paths = {
        **behind,
        "grid": "".join(map(_horizontal, ticks)),
        "bars": _bars(places, values) if chart.averaged else "",
        **nowcast_paths,
        "truth": verticals(truth),
        "fit": "".join(fits),
        "expected": _line(places, heights(chart.expected[first:])),
        "trend": _line(places, heights(chart.trend[first:])),
    }
    if settings.model == "gaussian":  # dense readings would hide the lines, so those go on top
        paths |= {name: paths.pop(name) for name in ("fit", "expected")}
    evidence, threshold, evidence_ticks = chart.evidence(first)
    judged = ~np.isnan(evidence)
    evidence_paths = {
        **behind,
        "threshold": _horizontal(threshold),
        "evidence": _line(places[judged], evidence[judged]),
    }
    marks = [("alarm", place) for place in alarms] + [("truth", place) for place in truth]
    if count <= _MOST_MARKED:
        marks += [
            ("outlier", first + place) for place in np.flatnonzero(chart.outliers[first:]).tolist()
        ]
    if behind["baseline"] and chart.baseline:
        marks.append(("baseline", max(chart.baseline[0], first)))
    ends = (moment(chart.dates[place].item(), settings) for place in (first, chart.last))
    return Drawing(
        period=" to ".join(ends),
        paths={name: path for name, path in paths.items() if path},
        evidence_paths={name: path for name, path in evidence_paths.items() if path},
        value_labels={_percent(at): text for at, text in ticks.items()},
        evidence_labels={_percent(at): text for at, text in evidence_ticks.items()},
        time_labels={
            _percent((at + 0.5) / count): text
            for at, text in time_ticks(chart.dates[first:], settings).items()
        },
        threshold=_percent(threshold),
        marks=[(kind, _percent(float(across(place)) / WIDTH)) for kind, place in marks],
    )


def _nowcast(
    chart: Chart, places: Floats, so_far: Floats, counts: Floats, interval: tuple[Floats, Floats]
) -> dict[str, str]:
    """Daily counts get bars on top of those reported so far, and others a line."""
    if not chart.averaged:
        return {"interval": _area(places, *interval), "nowcast": _line(places, counts)}
    half = WIDTH / so_far.size / 2
    edges = np.column_stack([places - half, places + half]).ravel()
    low, high = (heights.repeat(2) for heights in interval)
    return {
        "interval": _area(edges, low, high),
        "awaited": _area(edges, so_far[-counts.size :].repeat(2), counts.repeat(2)),
    }


def _area(places: Floats, lower: Floats, upper: Floats) -> str:
    known = ~np.isnan(lower + upper)
    around = np.r_[places[known], places[known][::-1]]
    outline = _line(around, np.clip(np.r_[lower[known], upper[known][::-1]], 0, 1))
    return outline and outline + "z"


def _percent(fraction: float) -> float:
    return round(100 * fraction, 2)


def _horizontal(height: float) -> str:
    return f"M0 {HEIGHT * (1 - height):.0f}H{WIDTH}"


def _thinned(places: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """A long series as the lowest and highest of each stretch, so that no spike is lost."""
    if places.size <= _MOST_POINTS:
        return places, heights
    starts = np.linspace(0, places.size, _MOST_POINTS // 2, endpoint=False).astype(np.int64)
    extremes = np.column_stack(
        [np.fmin.reduceat(heights, starts), np.fmax.reduceat(heights, starts)]
    )
    return places[starts].repeat(2), extremes.ravel()


def _line(places: Floats, heights: Floats, height: int = HEIGHT) -> str:
    """A path that breaks at missing values. A lone value becomes a dot."""
    places, heights = _thinned(places, heights)
    known = np.flatnonzero(~np.isnan(heights))
    points = np.column_stack([places, height * (1 - np.clip(heights, -1, 2))])[known]
    pieces = []
    for run in np.split(points.round().astype(np.int64), np.flatnonzero(np.diff(known) > 1) + 1):
        if run.size:
            moves = " ".join(map(str, np.diff(run, axis=0).ravel().tolist())).replace(" -", "-")
            pieces.append(f"M{run[0, 0]} {run[0, 1]}l{moves or '0 0'}")
    return "".join(pieces)


def _bars(places: Floats, heights: Floats) -> str:
    """One outline around bars that touch."""
    places, heights = _thinned(places, heights)
    tops = (HEIGHT * (1 - np.clip(np.nan_to_num(heights), 0, 1))).round().astype(np.int64)
    rights = np.linspace(0, WIDTH, places.size + 1).round().astype(np.int64)
    moves = zip(np.diff(tops, prepend=HEIGHT).tolist(), np.diff(rights).tolist(), strict=True)
    return f"M0 {HEIGHT}{''.join(f'v{up}h{along}' for up, along in moves)}V{HEIGHT}z"


def sparkline(trend: Floats, from_zero: bool) -> str:
    """A path for a box of 120 by 28."""
    if trend.size > _SPARK_POINTS:
        starts = np.linspace(0, trend.size, _SPARK_POINTS, endpoint=False).astype(np.int64)
        counts = np.add.reduceat(~np.isnan(trend), starts)
        trend = np.add.reduceat(np.nan_to_num(trend), starts) / np.where(counts, counts, np.nan)
    known = ~np.isnan(trend)
    if not known.any():
        return ""
    low = min(trend[known].min(), 0 if from_zero else np.inf)
    heights = (trend - low) / (trend[known].max() - low or 1)
    return _line(np.linspace(0, _SPARK_WIDTH, trend.size)[known], heights[known], _SPARK_HEIGHT)
