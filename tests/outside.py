"""A family, a shape and a detector as a user would write them, from public names alone."""

from dataclasses import dataclass

import numpy as np

import upswing as up


@dataclass(frozen=True, eq=False, repr=False)
class Waiting(up.Family):
    """Exponential waiting times, which are Gamma with a shape of 1."""

    mean: float

    support = "a time above 0"

    def __post_init__(self):
        self.check_setting("mean", above=0)

    @property
    def level(self):
        return self.mean

    def admits(self, values):
        return values > 0

    def terms(self, change):
        factor = change.factor(self.mean)
        return 1 - 1 / factor, -np.log(factor)

    def features(self, values):
        return values / self.mean, 1.0

    def moments(self, change):
        factor = change.factor(self.mean)
        return factor, factor**2, 1.0

    def sample(self, random, change, size, past):
        return random.exponential(change.moved(self.mean), size)


class Doubling(up.Shape):
    """ExponentialGrowth, by its doubling time."""

    def __init__(self, time):
        super().__init__(self.factor, "factor", time=time)

    @staticmethod
    def factor(age, time):
        return 2 ** (age / time)


class Shewhart(up.Detector):
    """Each value alone, after `warm_up` steps that are not judged. Its run length is geometric."""

    def __init__(self, warm_up=0, threshold=None):
        self.warm_up = warm_up
        super().__init__(threshold)

    def settings(self):
        return {"warm_up": self.warm_up}

    def new_state(self):
        return {"seen": np.zeros((), np.int64), "extremes": np.array([np.inf, -np.inf, np.nan])}

    def advance(self, state, values, position):
        assert state["seen"] == position
        state["seen"] = state["seen"] + len(values)
        judged = position + np.arange(len(values)) >= self.warm_up
        return up.Trace(np.where(judged, values, np.nan), self.threshold)


class Page(up.Detector):
    """Page's CuSum for a rise of one standard deviation from 0."""

    def settings(self):
        return {}

    def new_state(self):
        return {"sum": np.zeros(1), "onset": np.zeros(1, np.int64)}

    def advance(self, state, values, position):
        total, onset = state["sum"].item(), state["onset"].item()
        statistic, onsets = [], []
        for time, evidence in enumerate(np.nan_to_num(values - 0.5).tolist(), start=position):
            onset = onset if total else time
            total = max(total + evidence, 0.0)
            statistic.append(total)
            onsets.append(onset if total else -1)
        state["sum"][0], state["onset"][0] = total, onset
        return up.Trace(statistic, self.threshold, onsets)
