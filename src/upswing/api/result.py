"""What `upswing.monitor` gives back."""

import polars as pl

from upswing.monitoring.findings import Findings


class Result:
    """The findings as Polars frames; `.to_pandas()` converts any of them."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def table(self) -> pl.DataFrame:
        """One row for each series and step, as `--out` writes it."""
        return self._findings.table

    @property
    def episodes(self) -> pl.DataFrame:
        """One row for each event."""
        return self._findings.episodes

    @property
    def series(self) -> pl.DataFrame:
        """One row for each series, as it stands at its latest report."""
        return self._findings.series

    @property
    def settings(self) -> dict[str, str]:
        """The model, the baseline and the false-alarm budget, in plain words."""
        return self._findings.plan.describe()
