"""Direct simulation, for every detector: each path runs until it alarms or reaches a cap."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.common.workers import stop_if_abandoned
from upswing.evaluation.simulation.estimates import Estimate, mean_length, proportion
from upswing.evaluation.simulation.maxima import NEVER, Band, RunningMaxima
from upswing.evaluation.simulation.scenario import Scenario
from upswing.evaluation.simulation.streams import (
    Streams,
    never_alarming_where_unjudged,
    open_streams,
)
from upswing.models.base import BaseModel, Changes

# Paths go on in stretches. Each costs an overhead, and wastes the steps after an alarm.
_SHORTEST_STRETCH = 16  # steps; about a short delay
_LEAD_IN_STRETCH = 256  # steps before the start, where few runs alarm
_STRETCH_OVERHEADS = 8  # a stretch this many times its overhead hardly notices it
_STRETCH_SHARE = 4  # a stretch of a quarter of the run so far wastes an eighth, on average
_STRETCH_WORK = 5e7  # nanoseconds for all paths together, so that Ctrl-C is answered soon

# A first look at so many paths tells whether there is anything to measure.
_FIRST_PATHS = 256
_FIRST_COSTLY_PATHS = 16
_COSTLY_PATH_WORK = 1e7  # nanoseconds, if it runs to the cap


@dataclass(frozen=True)
class DirectRuns:
    """Runs that are measured from position `start` for up to `cap` steps.

    With `changing`, the noise is a model whose change begins at `start`. Runs that alarm before
    `start` are left out.
    """

    scenario: Scenario
    band: Band
    cap: int
    start: int = 0
    changing: bool = False

    @property
    def first_paths(self) -> int:
        return _FIRST_COSTLY_PATHS if self.work(self.steps) > _COSTLY_PATH_WORK else _FIRST_PATHS

    @property
    def steps(self) -> int:
        return self.start + self.cap

    def work(self, steps: float) -> float:
        return self.scenario.work(steps)

    def __call__(self, random: np.random.Generator, paths: int) -> RunningMaxima:
        streams, parts = open_streams(self.scenario, paths), []
        running, best = np.arange(paths), np.full(paths, -np.inf)
        while running.size and (position := streams.position) < self.steps:
            stop_if_abandoned()
            length = min(self._stretch(streams, running.size), self.steps - position)
            fresh = self._draw(random, streams.past, position, length)
            found = RunningMaxima.of(streams.extend(fresh), self.band, best)
            path, place = running[found.path], found.position + position
            parts.append(replace(found, paths=paths, path=path, position=place))
            going_on = best < self.band.high
            running, best = running[going_on], best[going_on]
            streams.keep(going_on)
        return RunningMaxima.joined(parts, same_paths=True)

    def _stretch(self, streams: Streams, paths: int) -> int:
        """How many steps to take at once."""
        if math.isinf(self.band.high):  # no path stops early
            wanted = self.steps
        elif streams.position < self.start:
            wanted = min(self.start - streams.position, max(streams.position, _LEAD_IN_STRETCH))
        else:
            gone = streams.position - self.start
            share = 1 if math.isinf(streams.memory) else _STRETCH_SHARE
            worthwhile = min(gone, _STRETCH_OVERHEADS * streams.overhead)
            wanted = max(_SHORTEST_STRETCH, gone // share, worthwhile)
        if streams.recomputes:
            return wanted
        affordable = _STRETCH_WORK * wanted / (paths * self.work(wanted))
        return int(min(wanted, max(affordable, streams.overhead, _SHORTEST_STRETCH)))

    def _draw(
        self, random: np.random.Generator, past: Floats, position: int, length: int
    ) -> Floats:
        noise, paths, changes = self.scenario.noise, len(past), None
        if self.changing and position + length > self.start:
            assert isinstance(noise, BaseModel)
            changes = Changes(np.full(paths, self.start), np.tile(noise.known_point(), (paths, 1)))
        fresh = noise.sample(random, paths, length, changes, past, position)
        self.scenario.check_draws(fresh[0], position)
        return fresh

    def lengths(self, maxima: RunningMaxima, threshold: float) -> Integers:
        """The steps from `start` to the alarm, both included; above `cap` for a capped run."""
        positions = maxima.alarms(threshold)[0]
        return positions[positions >= self.start] - self.start + 1

    def measure(self, maxima: RunningMaxima, threshold: float) -> Estimate:
        return mean_length(self.lengths(maxima, threshold), self.cap)


class DirectChance(DirectRuns):
    """Measures the probability of an alarm within `cap` steps, in place of the mean length."""

    @property
    def first_paths(self) -> int:
        return _FIRST_PATHS

    def measure(self, maxima: RunningMaxima, threshold: float) -> Estimate:
        lengths = self.lengths(maxima, threshold)
        return proportion(int((lengths <= self.cap).sum()), lengths.size)


@dataclass(frozen=True)
class WholePaths:
    """Paths of `steps` steps that `simulate(random, paths)` draws and judges in one go.

    It measures the probability of an alarm among them, or without `chance` the mean length.
    """

    simulate: Callable[[np.random.Generator, int], Floats]
    steps: int
    step_work: float
    chance: bool

    first_paths = _FIRST_PATHS

    def work(self, steps: float) -> float:
        return steps * self.step_work

    def __call__(self, random: np.random.Generator, paths: int) -> RunningMaxima:
        statistics = self.simulate(random, paths)
        if not self.chance:
            return RunningMaxima.of(never_alarming_where_unjudged(statistics), Band())
        highest = np.fmax.reduce(statistics, axis=1, initial=-np.inf, keepdims=True)
        return replace(RunningMaxima.of(highest, Band()), steps=statistics.size)

    def measure(self, maxima: RunningMaxima, threshold: float) -> Estimate:
        positions = maxima.alarms(threshold)[0]
        if self.chance:
            return proportion(int((positions < NEVER).sum()), maxima.paths)
        return mean_length(positions + 1, self.steps)
