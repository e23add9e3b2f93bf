"""An example of every exported family, shape and detector. One that is missing fails the tests."""

from dataclasses import dataclass

import numpy as np

import upswing as up
from tests import oracle
from upswing.detectors.known_level.detector import KnownLevelDetector


def exported(base):
    found = (getattr(up, name) for name in up.__all__)
    return [c.__name__ for c in found if isinstance(c, type) and issubclass(c, base) and c != base]


FAMILIES, SHAPES, DETECTORS = exported(up.Family), exported(up.Shape), exported(KnownLevelDetector)

SETTINGS = {
    "Gaussian": {"mean": 1.5, "sd": 2.0},
    "GaussianSpread": {"mean": 1.5, "sd": 2.0},
    "Poisson": {"mean": 4.0},
    "NegativeBinomial": {"mean": 6.0, "size": 3.0},
    "Gamma": {"mean": 2.0, "shape": 3.0},
    "Beta": {"a": 8.0, "b": 5000.0},
    "Binomial": {"trials": 20, "p": 0.6},
    "MultivariateGaussian": {"mean": [1.0, -0.5], "covariance": [[2.0, 0.6], [0.6, 1.0]]},
    "Autoregressive": {"mean": 1.0, "sd": 1.5, "coefficients": [0.5, -0.3]},
}
RANGES = {
    "Step": [{"shift": (0.2, 1.5)}, {"factor": (0.6, 2.0)}],
    "Ramp": [{"slope": (0.01, 0.2)}],
    "ExponentialGrowth": [{"rate": (-0.05, 0.12)}],
    "PowerDecay": [{"shift": (0.3, 1.5), "exponent": (0.1, 0.6)}],
    "Wave": [{"log10_height": (-0.8, 0.1), "log_peak_age": (1, 3), "width": (0.3, 1.5)}],
    "Bump": [{"log10_height": (-0.5, 0.5), "peak_age": (2, 9), "width": (1.5, 4)}],
}


@dataclass
class Case:
    family: str
    settings: dict
    shape: str
    axes: dict
    model: up.Model
    values: np.ndarray

    @property
    def points(self):
        return oracle.grid_points(self.axes)

    def sums(self):
        return oracle.sums(self.family, self.settings, self.shape, self.points, self.values)


def random_case(random, family, shape, steps=24, *, known=False, varying=False, missing=0.1):
    settings = dict(SETTINGS[family])
    if varying and getattr(up, family).may_vary:
        for name in random.choice(list(settings), random.integers(1, len(settings) + 1), False):
            values = settings[name] * random.uniform(0.7, 1.4, steps)
            settings[name] = values.round() if name == "trials" else values
    ranges = RANGES[shape][random.integers(len(RANGES[shape]))]
    parameters, axes = {}, {}
    for name, (low, high) in ranges.items():
        size = 1 if known else int(random.integers(1, [12, 5, 4][len(ranges) - 1]))
        axes[name] = np.linspace(low, high, size) if size > 1 else [random.uniform(low, high)]
        parameters[name] = up.Grid(low, high, size) if size > 1 else axes[name][0]
    noise = getattr(up, family)(**settings)
    truth = up.Model(noise, getattr(up, shape)(**{name: axis[-1] for name, axis in axes.items()}))
    values = truth.simulate(steps, onset=int(random.integers(steps)), seed=random.integers(2**31))
    values[random.random(steps) < missing] = np.nan
    model = up.Model(noise, getattr(up, shape)(**parameters))
    return Case(family, settings, shape, axes, model, values)


def random_options(random, detector, points):
    options = {"change_probability": random.uniform(0.001, 0.3)} if detector == "Shiryaev" else {}
    if detector not in ("CuSum", "GLRCuSum") and random.random() < 0.5:
        options["weights"] = random.random(points) * (np.arange(points) != 1)
    return options
