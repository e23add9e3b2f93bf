"""Other change detectors, beside upswing's, on standard normal noise. None is a dependency.

Each gives `statistics(paths)`, as paths × time. All look both ways, as the peers do by default.
"""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np

import upswing as up

_SIZES = np.geomspace(0.1, 4, 25)
STEPS = up.GLRCuSum(up.Model(up.Gaussian(0, 1), up.Step(shift=[*-_SIZES, *_SIZES])), window=25)
LEVEL = 0.1  # of the mean that grows exponentially, in standard deviations


def has(module):
    return find_spec(module) is not None


def _upswing(detector, level=0.0):
    return lambda paths: np.array([detector.run(path + level).statistic for path in paths])


def _signed(sizes):
    return [*-sizes, *sizes]


def focus_cpt(paths):
    from focus_cpt import focus_offline

    runs = (focus_offline(path, np.inf, "univariate", "gaussian", theta0=0) for path in paths)
    return np.array([np.ravel(run["stat"]) for run in runs])


def changepoint_online(paths):
    from changepoint_online import Focus, Gaussian

    result = []
    for path in paths.tolist():
        detector = Focus(Gaussian(loc=0))
        for value in path:
            detector.update(value)
            result.append(detector.statistic())
    return np.reshape(result, paths.shape)


def gridcp_score():
    from gridcp.scores import CUSUM

    return CUSUM(n_features=1, enable_penalty=False)


def gridcp(paths):
    from gridcp import GridDetector

    detector, result = GridDetector(score=gridcp_score(), threshold=1e9), []
    for path in paths[:, :, None]:
        state = detector.init_state()
        for value in path:
            state, output = detector.update(state, value)
            result.append(np.max(output["max_score"]))
    return np.reshape(result, paths.shape)


def river(paths):
    """Page-Hinkley, tuned to half a standard deviation. It shows its statistic only privately."""
    from river.drift import PageHinkley

    result = []
    for path in paths.tolist():
        detector = PageHinkley(min_instances=1, delta=0.25, threshold=1e9, alpha=1.0)
        for value in path:
            detector.update(value)
            rise = detector._sum_increase - detector._min_increase
            result.append(max(rise, detector._max_decrease - detector._sum_decrease))
    return np.reshape(result, paths.shape)


def contenders():
    ramps = up.Model(up.Gaussian(0, 1), up.Ramp(_signed(np.geomspace(0.01, 1, 25))))
    growth = up.Model(up.Gaussian(LEVEL, 1), up.ExponentialGrowth(up.Grid(0.01, 0.5, 50)))
    found = {
        "upswing, steps": _upswing(STEPS),
        "upswing, ramps": _upswing(up.GLRCuSum(ramps, window=25)),
        "upswing, growth (rises only)": _upswing(up.GLRCuSum(growth, window=25), LEVEL),
    }
    peers = (focus_cpt, changepoint_online, gridcp, river)
    return found | {peer.__name__.replace("_", "-"): peer for peer in peers if has(peer.__name__)}


def run_r(code):
    """What the code prints, as numbers; None without R's surveillance."""
    try:
        command = ["Rscript", "-e", f"suppressMessages(library(surveillance)); {code}"]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"R's surveillance did not run: {error}", file=sys.stderr)
        return None
    return np.array(printed.split(), float)
