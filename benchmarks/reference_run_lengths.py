"""The MTFA and the delay beside every reference value, in combined standard errors.

    python benchmarks/reference_run_lengths.py FOLDER [--precision 0.02]

FOLDER holds spc_run_lengths.csv and paper_operating_points.csv. The exit status is 1 if any
figure is more than four standard errors away.
"""

import argparse
import csv
import math
import sys
import time
from pathlib import Path
from typing import NamedTuple

import upswing as up


class Row(NamedTuple):
    name: str
    detector: up.Detector
    truth: up.Model
    mtfa: tuple[float, float]  # the value and its standard error
    delay: tuple[float, float] | None


class Comparison(NamedTuple):
    figure: str
    found: up.Estimate
    expected: float
    score: float


def spc_row(rule, shift, threshold, mtfa, delay):
    model = up.Model(up.Gaussian(0, 1), up.Step(shift=shift))
    detector = (up.CuSum if rule == "cusum" else up.ShiryaevRoberts)(model, threshold=threshold)
    return Row(f"{rule}, shift {shift:g}, b {threshold:g}", detector, model, (mtfa, 0), (delay, 0))


def paper_model(name, points):
    if name == "gem":
        rate = 0.4 if points == 1 else up.Grid(0, 0.5, points)
        return up.Model(up.Gaussian(0.1, 100), up.ExponentialGrowth(rate))
    exponent = 0.2 if points == 1 else up.Grid(0.1, 0.3, points)
    return up.Model(up.Gaussian(0, 2), up.PowerDecay(2, exponent))


def paper_row(model, points, window, threshold, mtfa, mtfa_error, *delay):
    detector = up.GLRCuSum(paper_model(model, points), window, threshold)
    name = f"{model}, grid {points:g}, window {window:g}, b {threshold:g}"
    return Row(name, detector, paper_model(model, 1), (mtfa, mtfa_error), delay or None)


# From a separate importance sampler, with onsets spread over whole paths.
RARE = [
    paper_row("gem", 1, 25, 11.5, 1.89e6, 0.02 * 1.89e6),
    paper_row("gem", 1, 25, 18, 1.02e9, 0.03 * 1.02e9),
]


def reference_rows(folder):
    for file, build in (("spc_run_lengths", spc_row), ("paper_operating_points", paper_row)):
        _, *lines = csv.reader((folder / f"{file}.csv").read_text().splitlines())
        for name, *numbers in lines:
            yield build(name, *map(float, numbers))
    yield from RARE


def compare(row, **options):
    figures = [("MTFA", up.mtfa(row.detector, **options), row.mtfa)]
    if row.delay:
        figures.append(("delay", up.delay(row.detector, row.truth, **options), row.delay))
    return [
        Comparison(figure, found, value, (found.value - value) / math.hypot(found.stderr, error))
        for figure, found, (value, error) in figures
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--precision", type=float, default=0.02)
    arguments = parser.parse_args()
    scores, began = [], time.perf_counter()
    for seed, row in enumerate(reference_rows(arguments.folder)):
        for figure, found, value, score in compare(row, precision=arguments.precision, seed=seed):
            scores.append(score)
            print(f"{row.name:36}{figure:6}{value:12.6g}{found!s:>24} {score:+5.1f} {found.method}")
    worst, spread = max(map(abs, scores)), math.hypot(*scores) / math.sqrt(len(scores))
    print(
        f"{len(scores)} figures in {time.perf_counter() - began:.0f} s; the worst is {worst:.1f} "
        f"standard errors away, and their root mean square is {spread:.2f}"
    )
    return int(worst > 4)


if __name__ == "__main__":
    sys.exit(main())
