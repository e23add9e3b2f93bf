"""`upswing design`: window, threshold and expected delay for a model and a false-alarm rate."""

import json as json_format
from contextlib import suppress
from typing import Annotated

from cyclopts import Parameter

from upswing.cli.parameters import OptionalWholeNumber, WholeNumber
from upswing.common.errors import UpswingError
from upswing.common.rates import parse_rate


def design(
    *,
    family: str,
    shape: str,
    false_alarms: str,
    every: str | None = None,
    window: OptionalWholeNumber = None,
    truth: Annotated[tuple[str, ...], Parameter(negative=(), show_default=False)] = (),
    json: Annotated[bool, Parameter(negative=(), show_default=False)] = False,
    chart: str | None = None,
    jobs: OptionalWholeNumber = None,
    scheduler: str | None = None,
    seed: WholeNumber = 0,
) -> None:
    """Find the window, the threshold and the delay to expect, for a model and a false-alarm rate.

    Parameters
    ----------
    family
        The noise before the change, spelt as in Python: "Poisson(mean=10)" or "Gaussian(0, 1)".
    shape
        The change, such as "Step(factor=2)". Give a grid for what is unknown, as in
        "ExponentialGrowth(rate=Grid(0.05, 0.3, 6))".
    false_alarms
        A rate for each step, such as 0.001, or a phrase such as "1 per 2 years".
    every
        The step: day, week, month or a time such as 10min. A calendar phrase assumes a day.
    window
        A window of your own, in place of the one that the rate needs.
    truth
        A shape with no grid, to measure the delay for. Repeat it for several. By default a slow,
        a middling and a fast change of the grid are taken.
    json
        Print JSON in place of the table.
    chart
        Also draw a chart, to a .png, .svg or .pdf file.
    jobs
        How many threads to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler to run the simulations on.
    seed
        The seed of the simulations.
    """
    from upswing.common.validation import whole_number
    from upswing.common.workers import open_executor
    from upswing.evaluation import design as designing
    from upswing.evaluation.design_input import parse_family, parse_shape
    from upswing.models.model import Model
    from upswing.report.design.table import design_document, design_text

    model = Model(parse_family(family), parse_shape(shape))
    truths = [parse_shape(text, "--truth") for text in truth]
    false_alarm_rate, every, step_days = _rate_and_step(false_alarms, every)
    whole_number("--seed", seed)
    if window is not None:
        whole_number("--window", window)
    if chart is not None:
        _check_chart(chart)
    with open_executor(jobs, scheduler) as executor:
        found = designing.design(
            model, false_alarm_rate, window=window, truths=truths, seed=seed, executor=executor
        )
        if json:
            print(json_format.dumps(design_document(found, step_days), indent=2, allow_nan=False))
        else:
            print(design_text(found, every, step_days))
        if chart is not None:
            from upswing.report.charts.style import save_figure
            from upswing.report.design.chart import design_chart

            save_figure(design_chart(found, designing.design_curves(found, seed, executor)), chart)


def _rate_and_step(false_alarms: str, every: str | None) -> tuple[float, str | None, float | None]:
    """The rate for each step, the step's name and its length in days."""
    from upswing.common.spacing import Spacing
    from upswing.tables.options import parse_every

    if every is None:
        with suppress(UpswingError):
            return parse_rate(false_alarms, None), None, None
    step_days = Spacing(*parse_every(every or "day")).days
    return parse_rate(false_alarms, step_days), every or "day", step_days


def _check_chart(chart: str) -> None:
    from upswing.report.charts.style import image_suffix
    from upswing.tables.write import check_destination

    image_suffix(chart)
    check_destination(chart, table=False)
