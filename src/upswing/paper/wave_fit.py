"""Figure 6: the wave model, fitted to Wayne County in autumn 2020."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from numpy.typing import NDArray

from upswing.common.arrays import Floats
from upswing.detectors.baselines.fixed.case_study import WAVES
from upswing.models.families.beta import Beta
from upswing.models.fitting import fit_shape
from upswing.models.model import Model
from upswing.models.shapes import Bump, Shape, Wave
from upswing.paper.counties import BASELINE_DAYS, CREDIT, PER, PUBLISHER, Cases, label_dates
from upswing.paper.results import Claim, Result
from upswing.report.charts import style

TITLE = "Figure 6. The wave model, fitted to Wayne County"
FIGURE_START, CAPTION_START = date(2020, 9, 17), date(2020, 9, 11)
WAVE_DAYS = 120
PUBLISHED_BASELINE, PUBLISHED_WAVE = (20.6, 2.94e5), (0.464, 3.894, 0.445)


@dataclass(frozen=True)
class WaveFit:
    """A baseline fitted on the first 20 days, and a wave fitted on the 120 that follow."""

    dates: NDArray[Any]
    values: Floats
    baseline: Beta
    wave: Shape

    @property
    def period(self) -> str:
        return f"{self.dates[0]} to {self.dates[BASELINE_DAYS - 1]}"

    @property
    def parameters(self) -> Floats:
        return np.array(list(self.wave.parameters.values()))

    def means(self, shape: Shape) -> Floats:
        """The mean fraction on each day, were the wave of this shape."""
        change = shape.change(np.arange(WAVE_DAYS), shape.parameter_grid.points)
        level = self.baseline.a / (self.baseline.a + self.baseline.b)
        return np.concatenate([np.full(BASELINE_DAYS, level), self.baseline.mean_after(change)])

    def error(self, shape: Shape) -> float:
        """The root mean square distance between the wave's days and that shape."""
        return float(np.sqrt(np.nanmean((self.means(shape) - self.values)[BASELINE_DAYS:] ** 2)))


def fit_wave(cases: Cases, start: date) -> WaveFit:
    dates, values = cases.fractions(start, BASELINE_DAYS + WAVE_DAYS)
    baseline = Beta.fit(values[:BASELINE_DAYS])
    wave = fit_shape(Model(baseline, WAVES), values[BASELINE_DAYS:]).shape
    return WaveFit(dates, values, baseline, wave)


def wave_fit(cases: Cases) -> Result:
    fit, captioned = fit_wave(cases, FIGURE_START), fit_wave(cases, CAPTION_START)
    numbers = pl.DataFrame(
        {
            "date": fit.dates,
            "period": ["baseline"] * BASELINE_DAYS + ["wave"] * WAVE_DAYS,
            "fraction": fit.values,
            "fitted": fit.means(fit.wave),
            "published_with_log": fit.means(Wave(*PUBLISHED_WAVE)),
            "published_as_printed": fit.means(Bump(*PUBLISHED_WAVE)),
            "source": PUBLISHER,
        }
    )
    summary = pl.DataFrame(
        [
            {
                "Dates": name,
                "Baseline": each.period,
                "a₀": f"{each.baseline.a:.3f}",
                "b₀": f"{each.baseline.b:,.0f}",
                "θ": _triple(each.parameters),
                "RMS error": f"{each.error(each.wave):.1e}",
            }
            for name, each in (("As in the figure", fit), ("As in the caption", captioned))
        ]
    )
    caption = (
        "The 4-day mean of new cases. The Beta baseline is fitted by maximum likelihood on the "
        f"shaded days, and the wave by least squares on the next {WAVE_DAYS}. The paper's figure "
        f"starts {(FIGURE_START - CAPTION_START).days} days later than its caption says."
    )
    claims = _claims(fit, captioned)
    return Result(
        "6-wayne-fit", TITLE, f"{caption} {CREDIT}", _chart(numbers), numbers, claims, summary
    )


def _claims(fit: WaveFit, captioned: WaveFit) -> list[Claim]:
    published = "a₀ = {:g} and b₀ = {:,.0f}".format(*PUBLISHED_BASELINE)
    claims = [
        Claim(
            f"The baseline is {published}{said}.",
            f"both within 1%, on the {source}'s dates",
            f"a₀ = {each.baseline.a:.3f} and b₀ = {each.baseline.b:,.0f} on {each.period}.",
            np.allclose([each.baseline.a, each.baseline.b], PUBLISHED_BASELINE, rtol=0.01),
        )
        for source, said, each in (
            ("figure", "", fit),
            ("caption", ", fitted on 11 to 30 September", captioned),
        )
    ]
    claims.append(
        Claim(
            f"The best fit is θ = {_triple(np.array(PUBLISHED_WAVE))}.",
            "each within 5%",
            f"θ = {_triple(fit.parameters)}, with log x in h.",
            np.allclose(fit.parameters, PUBLISHED_WAVE, rtol=0.05),
        )
    )
    spread = float(np.nanstd(fit.values[BASELINE_DAYS:]))
    for reading, shape in (("with log x in h", Wave), ("with h as printed", Bump)):
        error = fit.error(shape(*PUBLISHED_WAVE))
        claims.append(
            Claim(
                "At the published θ the model's mean matches the data well.",
                f"{reading}, an error below half the data's standard deviation",
                f"The RMS error {reading} is {error:.1e}, and the standard deviation {spread:.1e}.",
                error < spread / 2,
            )
        )
    return claims


def _triple(values: Floats) -> str:
    return f"({', '.join(f'{value:.3f}' for value in values)})"


def _chart(numbers: pl.DataFrame) -> Figure:
    figure, (axes,) = style.new_figure()
    dates = numbers["date"].to_numpy()
    axes.axvspan(dates[0], dates[BASELINE_DAYS - 1], color=style.FAINT, label="Baseline days")
    for column, label, colour, line in (
        ("fraction", "Reported, 4-day mean", style.BLUE, "-"),
        ("fitted", "Least-squares wave", style.ORANGE, "-"),
        ("published_with_log", "Published θ, log x in h", style.INK, ":"),
        ("published_as_printed", "Published θ, h as printed", style.GREY, "--"),
    ):
        axes.plot(dates, numbers[column] * PER, line, color=colour, label=label, linewidth=1.6)
    axes.set(title="Wayne County, MI, 2020 to 2021", ylabel=f"New cases a day per {PER:,} people")
    axes.set_ylim(bottom=0)
    label_dates(axes, dates, (1,))
    axes.legend(frameon=False, fontsize=9, loc="upper right")
    style.add_note(figure, CREDIT)
    return figure
