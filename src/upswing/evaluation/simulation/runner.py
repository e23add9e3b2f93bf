"""Running an experiment in seeded units until its figure is precise enough.

How many units there are, and how large, follows from the experiment and from the results so far,
never from the workers or the clock. So a seed gives the same numbers wherever it runs.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from upswing.common.errors import UpswingError, UpswingWarning
from upswing.common.validation import real_number, whole_number
from upswing.common.workers import open_executor, ordered_map
from upswing.evaluation.simulation.estimates import Estimate, relative_error
from upswing.evaluation.simulation.maxima import RunningMaxima

Found = TypeVar("Found")

# Work is counted in rough nanoseconds. It only sizes the units, and limits hopeless searches.
_UNIT_WORK = 2e7  # far more than handing a unit out costs, and short enough to share evenly
_HOPELESS_WORK = 2e10  # 20 seconds, after which a figure that is not improving is given up
_LEAST_UNITS = 4  # in a round, so that short work is shared too
_MOST_UNIT_STEPS = 500_000  # so that a unit's arrays take a few MB each
_LEAST_PATHS = 1000  # fewer would make the standard error itself unreliable
_MOST_VARIANCE = 1000  # of one path's contribution, relative to the mean's square
_MOST_BLIND_PATHS = 100_000  # with no figure from so many, more would not be precise either

# How the number of paths is multiplied from one round to the next:
_BLIND_GROWTH = 4.0  # while there is no figure yet
_LEAST_GROWTH = 1.1  # so that a near miss is not followed by many tiny rounds
_MOST_GROWTH = 16  # since an early standard error may be far too large
_SPARE_GROWTH = 1.05  # beyond what the standard error asks for, so that one round mostly suffices


class Experiment(Protocol):
    """A picklable way to simulate paths, and to turn their records into a figure."""

    @property
    def steps(self) -> float:
        """A guess at the length of a path."""

    @property
    def first_paths(self) -> int:
        """How many paths tell whether there is anything to measure."""

    def work(self, steps: float) -> float:
        """The cost of a path of that length."""

    def __call__(self, random: np.random.Generator, paths: int) -> RunningMaxima: ...

    def measure(self, maxima: RunningMaxima, threshold: float) -> Estimate: ...


class Simulation:
    """The seed, the precision and the workers of one call."""

    def __init__(self, seed: int, precision: float, executor: Executor) -> None:
        self.seed, self.executor = whole_number("seed", seed), executor
        self.precision = real_number("precision", precision)
        if not 1e-4 <= self.precision <= 0.5:
            raise UpswingError(
                f"precision is {precision!r}. Give a relative standard error from 0.0001 to 0.5, "
                "such as 0.02 for 2%."
            )
        self._units = 0

    @contextmanager
    def coarser(self, factor: float) -> Iterator[None]:
        precision, self.precision = self.precision, min(self.precision * factor, 0.5)
        try:
            yield
        finally:
            self.precision = precision

    def draw(
        self, experiment: Experiment, paths: int, earlier: RunningMaxima | None = None
    ) -> RunningMaxima:
        """So many fresh paths, joined to the `earlier` ones."""
        steps = experiment.steps if earlier is None else earlier.steps / earlier.paths
        parts = self.in_units(experiment, paths, steps, experiment.work(steps))
        return RunningMaxima.joined(parts if earlier is None else [earlier, *parts])

    def in_units(
        self,
        simulate: Callable[[np.random.Generator, int], Found],
        paths: int,
        steps: float,
        work: float,
    ) -> list[Found]:
        """What `simulate` finds in each unit of fresh paths. `steps` and `work` are one path's."""
        largest = min(_UNIT_WORK / work, _MOST_UNIT_STEPS / steps)
        count = min(max(math.ceil(paths / largest), _LEAST_UNITS), paths)
        units = [(self._units + unit, (paths + unit) // count) for unit in range(count)]
        self._units += count
        run = partial(_run_unit, simulate, self.seed)
        return list(ordered_map(self.executor, run, units, f"Simulating {paths:,} paths"))

    def gather(
        self,
        experiment: Experiment,
        judge: Callable[[RunningMaxima], Estimate | None],
        maxima: RunningMaxima | None = None,
    ) -> RunningMaxima:
        """Paths enough for the estimate that `judge` makes of them, or until it gives None."""
        maxima = maxima or self.draw(experiment, experiment.first_paths)
        most = max(round(_MOST_VARIANCE / self.precision**2), _MOST_BLIND_PATHS)
        while (estimate := judge(maxima)) is not None:
            error, paths = relative_error(estimate), maxima.paths
            if error <= self.precision and paths >= _LEAST_PATHS:
                break
            spent = paths * experiment.work(maxima.steps / paths)
            if math.isinf(error):
                if estimate.capped or spent > _HOPELESS_WORK / 4 or paths >= _MOST_BLIND_PATHS:
                    break
                wanted = _BLIND_GROWTH * paths
            else:
                wanted = _SPARE_GROWTH * paths * (error / self.precision) ** 2
                if estimate.capped:  # that is reported, and more paths would not mend it
                    if spent > _HOPELESS_WORK:
                        break
                    wanted = min(wanted, paths * _HOPELESS_WORK / spent)
                if paths >= most or (wanted > most and spent > _HOPELESS_WORK):
                    warnings.warn(
                        f"After {paths:,} paths the standard error is {error:.1%}, not the "
                        f"{self.precision:.1%} asked for, and may itself be too small: a few "
                        "paths decide the figure.",
                        UpswingWarning,
                        stacklevel=4,
                    )
                    break
                wanted = max(wanted, _LEAST_GROWTH * paths, _LEAST_PATHS)
                wanted = min(wanted, _MOST_GROWTH * paths, most)
            maxima = self.draw(experiment, math.ceil(wanted) - paths, maxima)
        return maxima

    def estimate(
        self, experiment: Experiment, threshold: float, maxima: RunningMaxima | None = None
    ) -> Estimate:
        judge = partial(experiment.measure, threshold=threshold)
        return judge(self.gather(experiment, judge, maxima))


@contextmanager
def simulating(
    seed: int, precision: float, executor: Executor | None, jobs: int | None
) -> Iterator[Simulation]:
    with open_executor(jobs, executor=executor) as opened:
        yield Simulation(seed, precision, opened)


def _run_unit(
    simulate: Callable[[np.random.Generator, int], Found], seed: int, unit: tuple[int, int]
) -> Found:
    number, paths = unit
    entropy = np.random.SeedSequence(seed, spawn_key=(number,))
    return simulate(np.random.Generator(np.random.SFC64(entropy)), paths)
