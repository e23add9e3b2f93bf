"""Direct simulation: each path runs until it alarms or reaches a cap."""

import math
from dataclasses import dataclass, replace

import numpy as np

from upswing.common.arrays import Booleans, Floats, Integers
from upswing.common.errors import UpswingError
from upswing.common.validation import whole_number
from upswing.common.workers import stop_if_abandoned
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.simulation.estimates import Estimate, mean_length, proportion
from upswing.evaluation.simulation.maxima import Band, RunningMaxima
from upswing.models.base import BaseModel, Changes
from upswing.models.model import Model

_FIRST_STRETCH = 16
_STRETCH_WORK = 5e7
_CAP_WORK = 1e9  # of one path that never alarms


def path_work(rule: Rule, steps: float) -> float:
    """Roughly the nanoseconds that a path takes."""
    ages = rule.ages(0) if rule.pooling or rule.window is not None else steps / 2
    cells = min(ages, steps) * max(rule.log_weights.size, 4)
    if type(rule) is not Rule:
        return steps * 1e7
    if not isinstance(rule.model, Model):
        return steps * (1e4 + 5 * cells)
    if not rule.model.tabular:
        return 1e5 + steps * 20 * cells
    if rule.pooling:
        return steps * (30 + 2 * cells)
    return steps * (30 + cells * (0.5 if rule.reduction else 0.15))


def last_step(*models: BaseModel) -> float:
    """How many steps there are before a setting that varies by step runs out."""
    families = [model.effective_family for model in models if isinstance(model, Model)]
    return min(
        (v.size for family in families for v in family.varying_settings.values()), default=math.inf
    )


def require_steps(model: BaseModel, steps: int, purpose: str) -> None:
    if steps > (available := last_step(model)):
        raise UpswingError(
            f"{purpose} needs {steps:,} steps, but the settings of {model!r} end after "
            f"{available:,}. Give longer arrays, for instance by repeating a season with np.tile."
        )


def run_cap(
    rule: Rule, truth: BaseModel, max_steps: int | None, onset: int = 0, longest: int = 10_000_000
) -> int:
    """The steps from `onset` after which a run is given up."""
    if max_steps is not None:
        cap = whole_number("max_steps", max_steps, least=1)
    else:
        cap = longest
        while cap > 1000 and path_work(rule, cap) > _CAP_WORK:
            cap //= 10
    return int(min(cap, last_step(rule.model, truth) - onset))


class _Streams:
    """Many paths under one rule, of which only what the next steps depend on is kept."""

    def __init__(self, rule: Rule, truth: BaseModel, paths: int) -> None:
        self.rule, self.position = rule, 0
        self.values = np.empty((paths, 0, *truth.observation_shape))
        self.states = np.empty((paths, 0, 0))
        model, lags = rule.model, (rule.model.lags, truth.lags)
        self.memory = math.inf if None in lags else max(lag or 0 for lag in lags)
        bounded = rule.pooling or rule.window is not None
        if model.tabular and model.stationary and rule.window is not None:
            self.memory += rule.window
        elif type(rule) is Rule and bounded and (rule.pooling or not model.tabular):
            self.states = np.tile(rule.new_state(0), (paths, 1, 1))
        else:
            self.memory = math.inf

    def extend(self, fresh: Floats) -> Floats:
        """The statistic at these further values."""
        known, values = self.values.shape[1], np.concatenate([self.values, fresh], axis=1)
        start = self.position - known
        if self.states.size and self.rule.model.tabular:
            first, second = (part[:, known:] for part in self.rule.model.features(values, start))
            statistics = self.rule.advance_streams(self.states, first, second, self.position)
        elif self.states.size:
            moves = zip(self.states, values, strict=True)
            statistics = np.array([self.rule.advance(*move, start, known)[0] for move in moves])
        else:
            statistics = self.rule.statistics(values)[:, known:]
        self.position += fresh.shape[1]
        self.values = values[:, int(max(values.shape[1] - self.memory, 0)) :]
        return statistics

    def keep(self, rows: Booleans) -> None:
        self.values, self.states = self.values[rows], self.states[rows]


@dataclass(frozen=True)
class DirectRuns:
    """Runs of `truth`, measured from position `start` for up to `cap` steps.

    With `changing`, its change begins at `start`. Runs that alarm before `start` are left out.
    """

    rule: Rule
    truth: BaseModel
    band: Band
    cap: int
    start: int = 0
    changing: bool = False

    @property
    def first_paths(self) -> int:
        return 16 if self.work(self.start + self.cap) > 1e7 else 256

    @property
    def steps(self) -> float:
        return self.start + self.cap

    def work(self, steps: float) -> float:
        return path_work(self.rule, steps) + (0 if isinstance(self.truth, Model) else 5e3 * steps)

    def __call__(self, random: np.random.Generator, paths: int) -> RunningMaxima:
        streams, parts = _Streams(self.rule, self.truth, paths), []
        alive, best = np.arange(paths), np.full(paths, -np.inf)
        while alive.size and (position := streams.position) < self.start + self.cap:
            stop_if_abandoned()
            length = min(self._stretch(streams, alive.size), self.start + self.cap - position)
            fresh = self._draw(random, streams.values, position, length)
            found = RunningMaxima.of(streams.extend(fresh), self.band, best)
            places = {"path": alive[found.path], "position": found.position + position}
            parts.append(replace(found, paths=paths, **places))  # type: ignore[arg-type]
            going = best < self.band.high
            alive, best = alive[going], best[going]
            streams.keep(going)
        return RunningMaxima.joined(parts, same_paths=True)

    def _stretch(self, streams: _Streams, paths: int) -> int:
        """How far to go at once: a stretch costs an overlap, and steps beyond the alarm."""
        if math.isinf(self.band.high):
            wanted = self.start + self.cap
        elif streams.position < self.start:
            wanted = min(self.start - streams.position, max(streams.position, 256))
        else:
            gone = streams.position - self.start
            share = 1 if math.isinf(streams.memory) else 4
            wanted = max(_FIRST_STRETCH, gone // share, min(gone, 8 * streams.values.shape[1]))
        if math.isinf(streams.memory) and not streams.states.size:
            return wanted  # the whole path is computed again each time
        affordable = _STRETCH_WORK * wanted / (paths * self.work(wanted))
        return int(min(wanted, max(affordable, streams.values.shape[1], _FIRST_STRETCH)))

    def _draw(
        self, random: np.random.Generator, past: Floats, position: int, length: int
    ) -> Floats:
        paths, changes = len(past), None
        if self.changing and position + length > self.start:
            point = self.truth.known_point()
            changes = Changes(np.full(paths, self.start), np.tile(point, (paths, 1)))
        fresh = self.truth.sample(random, paths, length, changes, past, position)
        if self.truth is not self.rule.model or not isinstance(self.truth, Model):
            try:
                self.rule.model.check_values(fresh[0], position)
            except UpswingError as error:
                raise UpswingError(
                    f"{self.truth!r} gives data that {self.rule.model!r} cannot take. {error}"
                ) from None
        return fresh

    def lengths(self, records: RunningMaxima, threshold: float) -> Integers:
        """The steps from `start` to the alarm, both included; above `cap` for a capped run."""
        positions = records.alarms(threshold)[0]
        return positions[positions >= self.start] - self.start + 1

    def measure(self, records: RunningMaxima, threshold: float) -> Estimate:
        return mean_length(self.lengths(records, threshold), self.cap)


class DirectChance(DirectRuns):
    """Measures the probability of an alarm within `cap` steps, in place of the mean length."""

    @property
    def first_paths(self) -> int:
        return 256

    def measure(self, records: RunningMaxima, threshold: float) -> Estimate:
        lengths = self.lengths(records, threshold)
        return proportion(int((lengths <= self.cap).sum()), lengths.size)
