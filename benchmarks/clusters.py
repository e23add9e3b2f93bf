"""What `--places` costs on a simulated map, and how that grows with the places.

    python benchmarks/clusters.py [PLACES]

Each measurement is `up.monitor` on a Parquet file in a process of its own, after a small run that
loads the libraries and the kernels. The exit status is 1 if a target is missed.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl

PLACES, DAYS, ROUNDS = 3200, 800, 3
MOST_TIMES_WITHOUT, MOST_GIGABYTES, MOST_TIMES_A_TENTH = 2, 2, 12
WEEKDAYS = np.array([1.2, 1.2, 1.1, 1.1, 1.0, 0.7, 0.7])


def write_map(folder: Path, places: int) -> Path:
    """Noisy counts of all sizes with weekdays and seasons, and an outbreak for each 100 places."""
    random, days = np.random.default_rng(1), np.arange(DAYS)
    points = random.uniform((25, -125), (49, -67), (places, 2))
    activity = WEEKDAYS[days % 7] * np.exp(0.5 * np.sin(days / 58))
    means = random.lognormal(0.5, 1.3, (places, 1)) * activity
    for centre in random.choice(places, places // 100):
        zone = np.argsort(np.hypot(*(points - points[centre]).T))[:8]
        means[zone] *= 1 + 3 * np.exp(-0.5 * ((days - random.integers(DAYS)) / 7) ** 2)
    names = pl.Series([f"place {number}" for number in range(places)])
    folder.mkdir()
    pl.DataFrame({"place": names, "latitude": points[:, 0], "longitude": points[:, 1]}).write_csv(
        folder / "places.csv"
    )
    cases = {
        "date": np.tile(np.datetime64("2022-01-03") + days, places),
        "place": names.gather(np.repeat(np.arange(places), DAYS)),
        "cases": random.poisson(means * random.gamma(20, 1 / 20, means.shape)).ravel(),
    }
    pl.DataFrame(cases).write_parquet(folder / "cases.parquet")
    return folder


def measure(small: str, folder: str, how: str) -> None:
    """Print the seconds and the peak memory of one run."""
    import upswing as up

    warnings.simplefilter("ignore", up.UpswingWarning)
    for each in map(Path, (small, folder)):
        began = time.perf_counter()
        places = each / "places.csv" if how == "with" else None
        up.monitor(each / "cases.parquet", by="place", value="cases", places=places)
    seconds, unit = time.perf_counter() - began, 1 if sys.platform == "darwin" else 1024
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9]))


def main(places: int) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        small, tenth, whole = (
            write_map(Path(scratch) / name, size)
            for name, size in {"small": 10, "tenth": places // 10, "whole": places}.items()
        )
        runs = [(whole, "without"), (whole, "with"), (tenth, "with")]
        commands = [[sys.executable, __file__, small, *run] for run in runs]
        rounds = [
            [json.loads(subprocess.check_output(command)) for command in commands]
            for _ in range(ROUNDS)
        ]
    (without, _), (with_places, gigabytes), (of_a_tenth, _) = np.min(rounds, axis=0)
    print(f"{places:,} places, {DAYS} days: {without:.2f} s, and {with_places:.2f} s with --places")
    figures = {
        "Times as long as without": (with_places / without, MOST_TIMES_WITHOUT),
        "Peak memory in GB": (gigabytes, MOST_GIGABYTES),
        "Times as long as a tenth of the places": (with_places / of_a_tenth, MOST_TIMES_A_TENTH),
    }
    for title, (figure, most) in figures.items():
        print(f"{title}: {figure:.2f} (at most {most})")
    return int(any(figure > most for figure, most in figures.values()))


if __name__ == "__main__":
    if len(sys.argv) == 4:
        measure(*sys.argv[1:])
    else:
        sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else PLACES))
