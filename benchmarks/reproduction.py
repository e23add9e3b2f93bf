"""Time `upswing reproduce`, and check the precision of its MTFAs.

python benchmarks/reproduction.py [--quick] [--nyt FILE] [--out DIR]
"""

import argparse
import os
import platform
import tempfile
import time

from upswing.common.workers import open_executor, usable_cores
from upswing.paper.problems import Effort
from upswing.paper.reproduction import largest_error, reproduce

LARGEST_ERROR = 0.03


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--nyt", help="The New York Times' county file, for figures 6 and 7")
    parser.add_argument("--out", help="a folder to keep the figures in")
    options = parser.parse_args()
    start, processor = time.perf_counter(), time.process_time()

    def announce(result):
        print(f"{time.perf_counter() - start:6.1f} s  {result.title}", flush=True)

    load = f", load {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    print(f"{platform.machine()}, {usable_cores()} cores{load}")
    with tempfile.TemporaryDirectory() as scratch, open_executor() as executor:
        effort = Effort(options.quick, executor=executor)
        results = reproduce(options.out or scratch, options.nyt, effort, announce)
    seconds, error = time.perf_counter() - start, largest_error(results)
    print(
        f"{seconds:6.1f} s  in all, and {time.process_time() - processor:.1f} s of processor time"
    )
    print(f"Largest standard error of an MTFA: {error:.2%} (target: below {LARGEST_ERROR:.0%})")
    return 0 if error < LARGEST_ERROR else 1


if __name__ == "__main__":
    raise SystemExit(main())
