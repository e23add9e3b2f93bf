"""That charts show the numbers of the tables, in the page and in Matplotlib."""

import io
import re
from datetime import date

import matplotlib
import numpy as np
import polars as pl
import pytest

from tests.report.cases import AWKWARD_NAMES, DAYS, SHOWN_NAMES, counts, monitor, watch
from upswing.common.errors import UpswingError
from upswing.report.charts.chart import make_chart
from upswing.report.html.drawing import HEIGHT, WIDTH, draw
from upswing.report.text.episode import as_episodes, shown_episodes


def chart_of(result):
    results = result._results
    return make_chart(results, results.steps, as_episodes(shown_episodes(results)))


def points(path):
    return np.array(re.findall(r"-?\d+", path), float).reshape(-1, 2).cumsum(axis=0)


def test_a_reader_of_the_axes_gets_the_data_back():
    values = counts(3, 90, onset=130)
    result = watch({"One": values})
    drawing = draw(chart_of(result), 0)
    places, labels = zip(*drawing.value_labels.items(), strict=True)
    scale = np.polyfit(places, [float(label) for label in labels], 1)

    def read(name):
        across, down = points(drawing.paths[name]).T
        return (across / WIDTH * 150 - 0.5).round(), np.polyval(scale, 100 * (1 - down / HEIGHT))

    days, means = read("trend")
    assert days.tolist() == list(range(3, 147))
    assert means == pytest.approx(np.convolve(values, np.ones(7) / 7, "valid"), abs=1.5)
    days, fitted = read("fit")
    assert DAYS[int(days[0])] == result.episodes["onset"][-1]
    assert fitted == pytest.approx(90 * 2 ** ((days - 130) / 7), rel=0.1)
    march = next(place for place, label in drawing.time_labels.items() if label == "Mar")
    assert DAYS[round(march / 100 * 150 - 0.5)] == date(2024, 3, 1)
    above = (
        100 * (1 - points(drawing.evidence_paths["evidence"])[:, 1] / HEIGHT) >= drawing.threshold
    )
    assert above.tolist() == result.table["alarm"].drop_nulls().to_list()


def test_the_way_of_reporting_does_not_look_like_a_wave():
    values = counts(1, 200)
    weekly = np.zeros_like(values)
    weekly[6::7] = values[:147].reshape(-1, 7).sum(axis=1)
    backlog = values + 5000 * (np.arange(150) == 120)
    for reported in (weekly, backlog):
        chart = chart_of(watch({"One": reported}))
        assert chart.trend[90:140] == pytest.approx(200, rel=0.1)
        assert chart.limits(90)[1] < 400
    assert "outlier" in dict(draw(chart, 90).marks)


def test_a_long_series_keeps_its_spikes_in_a_small_page():
    readings = np.random.default_rng(1).normal(size=50_000)
    readings[31_234] = 40
    result = monitor(readings, threshold=10)
    across, down = points(draw(chart_of(result), 0).paths["trend"]).T
    assert across[down.argmin()] / WIDTH == pytest.approx(31_234 / 50_000, abs=0.003)
    assert down.min() < 0.1 * HEIGHT
    assert len(result.report()) < 100_000


def test_start_and_end_give_exactly_that_period():
    result = watch({"One": counts(3, 90, onset=100)}, start="2024-05-01", end="2024-05-07")
    assert re.findall("<figcaption>(.*?)<", result.report()) == [
        "Count per day, 2024-05-01 to 2024-05-07"
    ]
    drawn = result.plot().axes[1].lines[0].get_xdata()
    assert drawn.tolist() == result.table["date"].to_list()


def test_a_fixed_baseline_is_drawn_though_the_table_starts_after_it():
    result = watch(
        {"One": counts(3, 90, onset=60)[:80]}, baseline="2024-01-11..2024-02-09", threshold="bound"
    )
    chart = chart_of(result)
    assert (chart.first, chart.baseline) == (10, (10, 39))
    assert ">Baseline</i>" in result.report()


@pytest.mark.parametrize("last_day, week", [("2024-12-30", "2025-W01"), ("2020-12-27", "2020-W53")])
def test_weeks_have_their_names(last_day, week):
    weeks = np.datetime64(last_day) - 7 * np.arange(60)[::-1]
    result = monitor({"date": weeks, "cases": counts(1, 30)[:60]}, threshold=5)
    assert f"as of {week}." in repr(result)
    assert re.search(f"<figcaption>[^<]* to {week}<", result.report())


@pytest.mark.parametrize(
    "data, options",
    [
        ({"date": DAYS[:3], "cases": [1, 2, 3]}, {}),
        ({"date": DAYS, "cases": np.zeros(150, int)}, {}),
        ({"date": DAYS, "level": np.full(150, -2.5)}, {"threshold": 5}),
        ({"date": DAYS, "level": 1e-12 * counts(1, 30, onset=120)}, {"threshold": 5}),
        ({"date": DAYS, "cases": counts(1, 30, onset=120)}, {"start": "2024-05-29"}),
        ({"date": DAYS, "cases": counts(1, 30, onset=120)}, {"smooth": 3, "threshold": 0.2}),
        (
            {"date": DAYS, "positive": counts(1, 9, onset=130), "tests": np.full(150, 400)},
            {"value": "positive", "denominator": "tests"},
        ),
        ({"date": DAYS, "a": counts(1, 9), "b": [None] * 149 + [1]}, {"value": ["a", "b"]}),
    ],
)
def test_unusual_data_are_drawn_without_nonsense(data, options):
    result = monitor(pl.DataFrame(data), **options)
    body = result.report().split("<body>")[1].split("<script>")[0]
    assert "<figure" in body
    assert not re.search(r"\bnan\b|\binf\b|>None<|\d{15}", body + repr(result))
    result.plot().savefig(io.BytesIO(), dpi=30)


def test_plot_shows_the_series_asked_for_and_changes_no_settings(mixed):
    settings = dict(dict.items(matplotlib.rcParams))
    figure = mixed.plot("Calm")
    mean = next(line for line in figure.axes[0].lines if line.get_label() == "7-day mean")
    assert mean.get_ydata()[3] == pytest.approx(counts(2, 9)[:7].mean())
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None  # which pyplot would have given it
    assert dict(dict.items(matplotlib.rcParams)) == settings
    most_urgent = mixed.series.drop_nulls("score").sort("score")["series"][-1]
    assert mixed.plot().axes[0].get_title("left") == most_urgent


@pytest.mark.parametrize("place", [2, -1])
def test_a_figure_takes_a_name_as_text(awkward, place):
    figure = awkward.plot(AWKWARD_NAMES[place])
    figure.savefig(io.BytesIO(), dpi=30)  # a formula that cannot be parsed would raise
    assert figure.axes[0].get_title("left") == SHOWN_NAMES[place]


def test_plot_refuses_what_it_cannot_draw(mixed):
    with pytest.raises(UpswingError, match=r"no series 'Fats'\. Did you mean 'Fast'"):
        mixed.plot("Fats")
    late = watch({"Gone": counts(1, 9)[:100], "Calm": counts(2, 9)}, start="2024-05-01")
    with pytest.raises(UpswingError, match="'Gone' has no rows in the period shown"):
        late.plot("Gone")
    assert late.report().count("<article") == 1
