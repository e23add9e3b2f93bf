"""One episode, and the words for it."""

import math
from dataclasses import dataclass, fields

import polars as pl

from upswing.monitoring.findings import Findings
from upswing.monitoring.plan import Plan
from upswing.report.wording import When, duration, length, moment, number


@dataclass(frozen=True)
class Episode:
    """A row of `Findings.all_episodes`."""

    series: str
    episode: int
    direction: str
    alarm: When
    onset: When
    onset_earliest: When | None
    onset_latest: When | None
    last_alarm: When
    end: When | None
    growth_rate: float | None
    growth_rate_low: float | None
    growth_rate_high: float | None
    slope: float | None
    slope_low: float | None
    slope_high: float | None
    excess: float | None
    fit_start: float | None
    fit_end: When | None

    @property
    def sign(self) -> int:
        return 1 if self.direction == "up" else -1

    @property
    def noun(self) -> str:
        return "rise" if self.direction == "up" else "fall"

    @property
    def rate(self) -> float | None:
        return self.slope if self.growth_rate is None else self.growth_rate

    @property
    def pace_order(self) -> str:
        """A number by which `pace` sorts; empty where it is unclear."""
        if self.slope is not None:
            return f"{self.slope:.5g}"
        speed = self.sign * (self.growth_rate or 0)
        return f"{1 / speed:.5g}" if speed > 0 else ""

    def pace(self, plan: Plan) -> str:
        """For a table's cell; `pace_title` heads the column."""
        if self.slope is not None:
            return _signed(self.slope / length(1, plan)[0])
        if self.growth_rate is None or not self.pace_order:
            return "unclear"
        halves = "halves, " * (self.sign < 0 and plan.direction == "both")
        return halves + duration(math.log(2) / abs(self.growth_rate), plan)

    def pace_range(self, plan: Plan) -> str:
        """The 95% interval of `pace`."""
        if self.slope_low is not None and self.slope_high is not None:
            size = length(1, plan)[0]
            return f"{_signed(self.slope_low / size)} to {_signed(self.slope_high / size)}"
        if self.growth_rate_low is None or self.growth_rate_high is None:
            return ""
        if self.pace(plan) == "unclear":
            return ""
        slow, fast = sorted([self.sign * self.growth_rate_low, self.sign * self.growth_rate_high])
        if slow <= 0:
            return f"{duration(math.log(2) / fast, plan)} or more"
        size, unit = length(math.log(2) / slow, plan)
        return "{} to {} {}s".format(
            *(number(size * math.log(2) / r, 2) for r in (fast, slow)), unit
        )

    def pace_sentence(self, plan: Plan) -> str:
        pace, until = self.pace(plan), moment(self.fit_end, plan)
        if pace == "unclear":
            return "The data show no steady rate of change."
        if self.slope is not None:
            moved = f"moved by {pace} per {length(1, plan)[1]}"
        else:
            moved = f"{'doubled' if self.sign > 0 else 'halved'} every {pace.split(', ')[-1]}"
        interval = self.pace_range(plan)
        return f"Up to {until} it {moved}{f' (95% interval: {interval})' * bool(interval)}."

    def onset_range(self, plan: Plan) -> str:
        ends = (moment(self.onset_earliest, plan), moment(self.onset_latest, plan))
        return " to ".join(ends) if all(ends) and ends[0] != ends[1] else ""


def _signed(value: float) -> str:
    return "+" * (value > 0) + number(value, 2)


def pace_title(plan: Plan) -> str:
    if plan.model == "gaussian":
        return f"Change per {length(1, plan)[1]}"
    return "Halving time" if plan.direction == "down" else "Doubling time"


def shown_episodes(findings: Findings) -> pl.DataFrame:
    """Those of `Findings.episodes`, with their fitted waves."""
    keys = ["series", "episode"]
    frame = findings.all_episodes.select(field.name for field in fields(Episode))
    return frame.join(findings.episodes.select(keys), on=keys, how="semi", maintain_order="left")


def as_episodes(frame: pl.DataFrame) -> list[Episode]:
    return [Episode(*row) for row in frame.iter_rows()]
