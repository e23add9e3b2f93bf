"""Each baseline with a simulated series of waves and dips for it to run on."""

import numpy as np

import upswing as up
from tests.oracles.series import untidy_counts, untidy_readings, waves
from upswing.detectors.baselines.fixed.detector import FixedBaseline

MODELS = ["counts", "proportion", "gaussian", "lognormal"]
THRESHOLD, LEAD_IN = 5.0, 70


def eventful(model, seed, steps=260, level=30, season=0.0):
    shape = waves(steps, steps - 130, steps - 45, steps - 2) - waves(steps, steps - 88)
    shape = shape + season * np.sin(2 * np.pi * np.arange(steps) / 52.18)
    if model in ("counts", "proportion"):
        return untidy_counts(seed, level * np.exp(1.5 * shape), model)
    return untidy_readings(seed, 10 + 9 * shape, model)


def fixed_baseline(model, values, per_step, quiet_from=5, **options):
    return FixedBaseline(
        model,
        lead_in=values[:LEAD_IN],
        lead_in_per_step={name: each[:LEAD_IN] for name, each in per_step.items()},
        quiet_from=quiet_from,
        dates=("first", "last"),
        every="day",
        threshold=THRESHOLD,
        **options,
    )


def baseline_and_series(kind, model, direction, seed, level=30):
    values, per_step = eventful(model, seed, level=level)
    if kind == "fixed":
        return fixed_baseline(model, values, per_step, direction=direction), values, per_step
    make, every = (up.MovingBaseline, "day") if kind == "moving" else (up.SeasonalBaseline, "week")
    return make(model, every=every, direction=direction, threshold=THRESHOLD), values, per_step
