"""How long calibration takes, and whether its thresholds keep their promise.

python benchmarks/calibration.py [speed] [procedures] [case-study]
"""

import statistics
import sys
import time

import numpy as np

import upswing as up

PAPER_THRESHOLD = 16.8333
WAVES = up.Wave(up.Grid(0.1, 5, 10), up.Grid(1, 20, 10), up.Grid(0.1, 5, 10))
WAYNE = up.Beta(20.6, 2.94e5)


def timed(detector, **options):
    began = time.perf_counter()
    threshold = up.calibrate(detector, **options).threshold
    return time.perf_counter() - began, threshold


def speed():
    """The 26 × 50 GEM detector, each way in turn so that they meet the same load."""
    model = up.Model(up.Gaussian(0.1, 100), up.ExponentialGrowth(up.Grid(0, 0.5, 50)))
    detector = up.GLRCuSum(model, window=25)
    ways = {
        "MTFA 1e3": {"mtfa": 1e3},
        "MTFA 1e6": {"mtfa": 1e6},
        "MTFA 1e9": {"mtfa": 1e9},
        "MTFA 1e3, plain simulation": {"mtfa": 1e3, "method": "plain"},
    }
    timed(detector, mtfa=1e3)
    rounds = [[timed(detector, seed=seed, **way) for way in ways.values()] for seed in range(9)]
    print(f"{'26 × 50 GEM':30}{'seconds':>9}{'ratio':>7}  threshold (sd between seeds)")
    medians = np.median(rounds, axis=0)[:, 0]
    for name, seconds, runs in zip(ways, medians, zip(*rounds, strict=True), strict=True):
        thresholds = [threshold for _, threshold in runs]
        print(
            f"{name:30}{seconds:9.3f}{seconds / medians[0]:7.1f}  "
            f"{statistics.mean(thresholds):.3f} ({statistics.stdev(thresholds):.3f})"
        )


def procedures():
    """Each fitted baseline beside the same detector with a known one."""
    growth, ramps = up.ExponentialGrowth(up.Grid(0.02, 0.3, 12)), up.Ramp(up.Grid(0.02, 0.5, 12))
    cases = [
        (up.Poisson(3), growth, 1e3, {"fitted_on": 60}),
        (up.NegativeBinomial(20, 5), growth, 1e3, {"fitted_on": 60}),
        (up.Binomial(100, 0.1), growth, 1e3, {"fitted_on": 60}),
        (up.Gaussian(0, 1), ramps, 1e4, {"fitted_on": 300}),
        (up.Autoregressive(0, 1, [0.6]), ramps, 1e4, {"fitted_on": 300}),
        (WAYNE, WAVES, 1e3, {"fitted_on": 20, "smooth": 4}),
    ]
    print(f"{'Fitted baseline':18}{'1 / α':>7}{'seconds':>9}{'threshold':>11}{'if known':>10}")
    for family, shape, mtfa, procedure in cases:
        detector = up.GLRCuSum(up.Model(family, shape), window=20)
        known = up.calibrate(detector, mtfa=mtfa).threshold
        seconds, threshold = timed(detector, mtfa=mtfa, **procedure)
        print(f"{type(family).__name__:18}{mtfa:7.0f}{seconds:9.1f}{threshold:11.2f}{known:10.2f}")


def case_study(count=4000):
    """Fresh flat series, each smoothed, fitted and given the threshold for its own fit."""
    raw = np.random.default_rng(2021).gamma(WAYNE.a / 4, 4 / WAYNE.b, (count, 123))
    series = sum(raw[:, day : day + 120] for day in range(4)) / 4
    fits = [up.Beta.fit(values[:20]) for values in series]

    def detector(family):
        return up.GLRCuSum(up.Model(family, WAVES), window=20)

    highest = np.array(
        [detector(fit).run(row[20:]).statistic.max() for fit, row in zip(fits, series, strict=True)]
    )
    # With b far above a, a threshold depends on the fit only through a: interpolate in it.
    fitted = np.array([fit.a for fit in fits])
    ladder = np.geomspace(fitted.min(), fitted.max(), 6)
    thresholds = [
        timed(detector(up.Beta(a, a * WAYNE.b / WAYNE.a)), mtfa=1000, fitted_on=20, smooth=4)[1]
        for a in ladder
    ]
    own = np.interp(np.log(fitted), np.log(ladder), thresholds)
    print(f"Flat series with an alarm within 100 days, of {count:,} (9.5% is promised)")
    for name, threshold in (("calibrated", own), ("the paper's", PAPER_THRESHOLD)):
        share = np.mean(highest >= threshold)
        error = np.sqrt(share * (1 - share) / count)
        print(f"{name:12} threshold {np.median(threshold):5.1f}  {share:.1%} ± {error:.1%}")


if __name__ == "__main__":
    parts = {"speed": speed, "procedures": procedures, "case-study": case_study}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from {', '.join(parts)}.")
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
