"""Write src/upswing/monitoring/thresholds.json from simulated flat series.

Run it after any change to the moving or seasonal baseline. With words as arguments, only the
curves whose names hold all of them are made again. All of them take about ten minutes.
"""

import json
import sys
from itertools import product
from pathlib import Path

from upswing.common.workers import open_executor
from upswing.monitoring.flat_series import curve_name, simulate_curve
from upswing.monitoring.options import MonitorOptions
from upswing.monitoring.run import choose_method
from upswing.monitoring.settings import resolve_settings
from upswing.tables.panel import Panel, Spacing

TARGET = Path(__file__).parents[1] / "src/upswing/monitoring/thresholds.json"
EFFORT = {"up": 12, "down": 6, "both": 6}


def default_methods():
    methods = {}
    for baseline, model, spacing, direction in product(
        ("moving", "seasonal"),
        ("counts", "gaussian", "lognormal"),
        (*map(Spacing, ("day", "week", "month", "step")), Spacing("second", 3600)),
        EFFORT,
    ):
        if baseline == "moving" or (spacing.days or 0) >= 1:
            options = MonitorOptions(baseline=baseline, model=model, direction=direction)
            method = choose_method(resolve_settings(Panel([], spacing, (), (), ()), options))
            methods.setdefault(curve_name(method), method)
    return methods


def main(words):
    methods, stored = default_methods(), json.loads(TARGET.read_text())
    with open_executor() as executor:
        for name, method in methods.items():
            if all(word in name for word in words):
                stored[name] = simulate_curve(method, EFFORT[method.changes.direction], 0, executor)
                print(name, flush=True)
    lines = [
        f"{json.dumps(name)}: {json.dumps(stored[name])}" for name in methods if name in stored
    ]
    TARGET.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
