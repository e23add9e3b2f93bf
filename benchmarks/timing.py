"""Timing that is fair on a shared machine: contenders take turns, and each one's best counts."""

import time


def best_seconds(*functions, rounds=7):
    for function in functions:
        function()
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for place, function in enumerate(functions):
            began = time.perf_counter()
            function()
            best[place] = min(best[place], time.perf_counter() - began)
    return best
