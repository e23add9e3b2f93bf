"""Delay at an equal mean time to false alarm, for upswing and its peers on the same noise."""

import time

import numpy as np
import peers

import upswing as up

MTFA, QUIET_PATHS, CHANGED_PATHS, ONSET, AGES = 1000, 400, 400, 100, np.arange(250)
CHANGES = {
    "Step of 1 sd": np.ones(AGES.size),
    "Step of 0.4 sd": np.full(AGES.size, 0.4),
    "Ramp of 0.05 sd": 0.05 * (AGES + 1),
    "Growth of 20%": peers.LEVEL * np.expm1(0.2 * np.minimum(AGES, 60)),
}


def threshold(statistics):
    """The lowest at which the steps watched, for each alarm, reach the MTFA."""
    highest = np.maximum.accumulate(statistics, axis=1)
    for level in np.sort(highest[:, -1]):
        watched = np.minimum((highest < level).sum(axis=1) + 1, highest.shape[1]).sum()
        if watched / (highest[:, -1] >= level).sum() >= MTFA:
            return level
    raise RuntimeError("The paths are too short for that MTFA.")


def delay(statistics, level):
    alarms = statistics >= level
    alarms = alarms[~alarms[:, :ONSET].any(axis=1), ONSET:]
    missed = np.count_nonzero(~alarms.any(axis=1))
    delays = np.where(alarms.any(axis=1), alarms.argmax(axis=1) + 1, AGES.size)
    text = f"{delays.mean():.1f} ± {delays.std() / delays.size**0.5:.1f}"
    return (
        f"over {text} ({missed / delays.size:.0%} missed)" if missed > 0.01 * delays.size else text
    )


def gaussian_table():
    random = np.random.default_rng(7)
    quiet = random.standard_normal((QUIET_PATHS, MTFA))
    noise = random.standard_normal((CHANGED_PATHS, ONSET + AGES.size))
    print("\n| Detector | µs an observation | " + " | ".join(CHANGES) + " |\n" + "|---" * 6 + "|")
    for name, statistics in peers.contenders().items():
        statistics(quiet[:1])
        began = time.perf_counter()
        flat = statistics(quiet)
        cost, level = (time.perf_counter() - began) / quiet.size * 1e6, threshold(flat)
        delays = (delay(statistics(noise + np.pad(c, (ONSET, 0))), level) for c in CHANGES.values())
        print(f"| {name} | {cost:.2f} | " + " | ".join(delays) + " |", flush=True)


def counts_table(folder):
    """Negative-binomial counts of size 8 around a known seasonal mean, with a window of 20."""
    random, steps = np.random.default_rng(8), np.arange(MTFA)
    means = 10 * np.exp(0.5 * np.sin(2 * np.pi * steps / 52))
    factors = {
        "Step of × 1.5": np.full(AGES.size, 1.5),
        "Ramp of 2%": 1 + 0.02 * (AGES + 1),
        "Growth of 5%": np.exp(0.05 * np.minimum(AGES, 60)),
    }
    length = ONSET + AGES.size
    levels = [means, *(means[:length] * np.r_[np.ones(ONSET), each] for each in factors.values())]
    samples = [random.negative_binomial(8, 8 / (8 + m), (QUIET_PATHS, m.size)) for m in levels]

    def upswing(shape):
        detector = up.GLRCuSum(up.Model(up.NegativeBinomial(means, 8), shape), window=20)
        return lambda paths: np.array([detector.run(path).statistic for path in paths])

    def glrnb(paths):
        np.savetxt(file := folder / "counts.txt", np.vstack([means[: paths.shape[1]], paths]))
        found = peers.run_r(
            f"x <- unname(as.matrix(read.table('{file}')));"
            "for (i in 2:nrow(x)) cat(upperbound(glrnb("
            "sts(x[i, ]), list(range = 1:ncol(x), mu0 = x[1, ], alpha = 1 / 8, c.ARL = 1e9, M = 20,"
            " ret = 'value'))), '')"
        )
        return None if found is None else found.reshape(paths.shape)

    print("\n| Detector | " + " | ".join(factors) + " |\n" + "|---" * 4 + "|")
    for name, statistics in {
        "upswing, steps": upswing(up.Step(factor=up.Grid(1.1, 4, 20))),
        "upswing, growth": upswing(up.ExponentialGrowth(np.geomspace(0.01, 0.5, 20))),
        "`glrnb`": glrnb,
    }.items():
        if (flat := statistics(samples[0])) is not None:
            delays = (delay(statistics(paths), threshold(flat)) for paths in samples[1:])
            print(f"| {name} | " + " | ".join(delays) + " |", flush=True)
