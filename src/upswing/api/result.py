"""What `upswing.monitor` gives back."""

import html
import os
from typing import TYPE_CHECKING

import polars as pl

from upswing.api.job import check_report_name
from upswing.common.errors import UpswingError, suggestion
from upswing.monitoring.results.gathered import for_users
from upswing.monitoring.results.news import News
from upswing.monitoring.results.results import Results
from upswing.report.text.episode import as_episodes, shown_episodes
from upswing.report.text.overview import Overview
from upswing.report.text.summary import summary_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Page(str):
    """HTML that a notebook shows in a frame, which keeps the two pages' styles apart."""

    def __repr__(self) -> str:
        return f"<upswing report, {len(self):,} characters of HTML>"

    def _repr_html_(self) -> str:
        return (
            '<div><iframe title="upswing report" sandbox="allow-scripts" '
            f'style="width:100%;height:44rem;border:0" srcdoc="{html.escape(self)}"></iframe></div>'
        )


class Result:
    """The results as Polars frames; `.to_pandas()` converts any of them."""

    def __init__(self, results: Results, news: News) -> None:
        self._results, self._news = results, news

    def __repr__(self) -> str:
        return summary_text(self._results, self._news)

    @property
    def table(self) -> pl.DataFrame:
        """One row for each series and step, as `--out` writes it."""
        return self._results.table

    @property
    def episodes(self) -> pl.DataFrame:
        """One row for each episode, as `--episodes` writes it."""
        return self._results.episodes

    @property
    def new_episodes(self) -> pl.DataFrame:
        """The episodes for which `--exit-on-alarm` would give status 3."""
        schema = self.episodes.select("series", "episode").schema
        urgent = pl.DataFrame(sorted(self._news.urgent), schema, orient="row")
        return self.episodes.join(urgent, ["series", "episode"], how="semi", maintain_order="left")

    @property
    def clusters(self) -> pl.DataFrame | None:
        """Each step's best zones, as `--clusters` writes them. None without `places`."""
        return self._results.shown_clusters

    @property
    def new_clusters(self) -> pl.DataFrame | None:
        """The rows of the clusters for which `--exit-on-alarm` would give status 3."""
        zones, urgent = self.clusters, sorted(self._news.urgent_clusters)
        return None if zones is None else zones.filter(pl.col("cluster").is_in(urgent))

    @property
    def series(self) -> pl.DataFrame:
        """One row for each series, as it stands at its latest report."""
        return for_users(self._results.series)

    @property
    def settings(self) -> dict[str, str]:
        """The model, the baseline and the false-alarm rate, in words."""
        return self._results.describe_settings()

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report as one self-contained HTML page, which is also written to `path` if given.

        A notebook shows the returned text as the page.
        """
        from upswing.report.html.page import render_report, save_report

        if path is not None:
            check_report_name(path)
        page = _Page(render_report(self._results, self._news))
        if path is not None:
            save_report(page, path)
        return page

    def plot(self, series: str | None = None) -> "Figure":
        """A Matplotlib figure of the series of that name, by default the most urgent one.

        Its two axes hold the data and the evidence. pyplot does not know of it: save it with
        `savefig`, or leave it as the last value of a notebook's cell.
        """
        from upswing.report.charts.chart import make_chart
        from upswing.report.charts.figure import series_figure

        results, names = self._results, self.series["series"].to_list()
        if series is None:
            series = Overview(results, self._news).standings[0].series
        elif not isinstance(series, str) or series not in names:
            raise UpswingError(f"There is no series {series!r}. {suggestion(str(series), names)}")
        episodes = as_episodes(shown_episodes(results).filter(series=series))
        chart = make_chart(results, results.steps.filter(series=series), episodes)
        if chart.first > chart.last:
            raise UpswingError(
                f"{series!r} has no rows in the period shown. Give an earlier start, or none."
            )
        return series_figure(chart, series)
