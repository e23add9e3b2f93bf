"""False alarms and delays on sensor readings: simulated ones, and those of ../shared/sensorbench.

    python benchmarks/sensors.py [flat] [changes] [real]

The real series are from the Numenta Anomaly Benchmark.
"""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import upswing as up

SHARED = Path(__file__).resolve().parents[2] / "shared"
DAY = 288  # readings, five minutes apart
FLAT_SERIES, FLAT_STEPS, EARLY, LEARNT = 100, 25_000, 1000, 5000
RUNS, BEFORE, AFTER = 200, 4000, 300


def correlated(random, steps, correlation):
    return lfilter([1], [1, -correlation], random.standard_normal(steps + 1000))[1000:]


def cycle(random, steps):
    """With a standard deviation of 1."""
    return np.sqrt(2) * np.sin(2 * np.pi * (np.arange(steps) / DAY + random.random()))


NOISES = {
    "Gaussian": lambda random, steps: correlated(random, steps, 0),
    "Autocorrelation 0.5": lambda random, steps: correlated(random, steps, 0.5),
    "Autocorrelation 0.95": lambda random, steps: correlated(random, steps, 0.95),
    "Student's t, 3 degrees of freedom": lambda random, steps: random.standard_t(3, steps),
    "Laplace": lambda random, steps: random.laplace(size=steps),
    "Slow wander": lambda random, steps: (
        random.standard_normal(steps) + 0.1 * correlated(random, steps, 0.995)
    ),
    "Daily cycle": lambda random, steps: random.standard_normal(steps) + cycle(random, steps),
    "Rounded to 3 standard deviations": lambda random, steps: np.round(
        random.normal(0, 1 / 3, steps)
    ),
    "Poisson counts of 0.2, with a daily cycle": lambda random, steps: random.poisson(
        0.2 + 0.1 * cycle(random, steps)
    ),
    "Poisson counts of 50, with a daily cycle": lambda random, steps: random.poisson(
        50 + 25 * cycle(random, steps)
    ),
}


def flat():
    print("| Noise | up | down | both | both, in the first 1,000 readings |\n|---|---|---|---|---|")
    for seed, (name, noise) in enumerate(NOISES.items()):
        random, cells = np.random.default_rng(seed), []
        model = "counts" if "counts" in name else "gaussian"
        every = "5min" if "cycle" in name.lower() else "step"
        for direction in ("up", "down", "both"):
            detector = up.MovingBaseline(model, every=every, direction=direction)
            traces = (detector.run(noise(random, FLAT_STEPS)) for _ in range(FLAT_SERIES))
            alarms = np.hstack([trace.workings.episodes["alarm"] for trace in traces])
            cells.append(np.sum(alarms >= LEARNT) / (FLAT_STEPS - LEARNT))
        cells.append(np.sum(alarms < EARLY) / EARLY)
        print(
            f"| {name} | " + " | ".join(f"{1e4 * each / FLAT_SERIES:.1f}" for each in cells) + " |"
        )


# Each takes Gaussian noise, the age of the change at each step, and a generator.
CHANGES = {
    "A spike of 6": lambda noise, age, _: noise + 6 * (age == 0),
    "A step of 1": lambda noise, age, _: noise + (age >= 0),
    "A step of 2, in a daily cycle of 3": lambda noise, age, random: (
        noise + 2 * (age >= 0) + 3 * cycle(random, age.size)
    ),
    "A drift of 0.02 a reading": lambda noise, age, _: noise + 0.02 * age.clip(0),
    "A doubled spread": lambda noise, age, _: noise * (1 + (age >= 0)),
    "A halved spread": lambda noise, age, _: noise / (1 + (age >= 0)),
    "A stuck sensor": lambda noise, age, _: np.where(age >= 0, noise[BEFORE], noise),
}


def changes():
    print(
        "| Change | Found | Median delay | Nine in ten within | Commonest kind |\n|---"
        + "|---" * 4
        + "|"
    )
    ages = np.arange(-BEFORE, AFTER)
    times = np.datetime64("2024-01-01", "ms") + (ages + BEFORE) * np.timedelta64(5, "m")
    for seed, (name, change) in enumerate(CHANGES.items()):
        random, delays, kinds = np.random.default_rng(seed), np.full(RUNS, AFTER), Counter()
        for run in range(RUNS):
            values = change(random.standard_normal(ages.size), ages, random)
            episodes = up.monitor(
                {"time": times, "value": values}, direction="both", jobs=1
            ).episodes
            alarms = ages[np.searchsorted(times, episodes["alarm"].to_numpy())]
            if (found := np.flatnonzero(alarms >= 0)).size:
                delays[run] = alarms[found[0]]
                kinds[episodes["kind"][int(found[0])]] += 1
        kind, count = kinds.most_common(1)[0]
        median, most = np.percentile(delays, [50, 90])
        print(
            f"| {name} | {np.mean(delays < AFTER):.0%} | {median:.0f} | {most:.0f} "
            f"| `{kind}`, {count / kinds.total():.0%} |"
        )


def real():
    subprocess.run([sys.executable, SHARED / "sensorbench/score.py", "--sketch"], check=True)


if __name__ == "__main__":
    for part in (flat, changes, real):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
            print(flush=True)
