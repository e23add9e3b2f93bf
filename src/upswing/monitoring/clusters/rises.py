"""The rises that the scan looks for: growth at several rates, and jumps, as from one source."""

import numpy as np

from upswing.common.spacing import Cadence
from upswing.kernels.clusters.evidence import Rises


def _rises(
    growths: dict[float, tuple[int, ...]],
    jumps: dict[float, tuple[int, ...]],
    baseline: int,
    fewest_reports: int,
) -> Rises:
    """Each growth rate, and each jump's factor, comes with the steps that it may have lasted."""
    lags = np.arange(max(max(lengths) for lengths in (*growths.values(), *jumps.values())))
    columns = [rate * (length - lags).clip(0) for rate in growths for length in growths[rate]]
    columns += [np.log(factor) * (lags < length) for factor in jumps for length in jumps[factor]]
    log_factors = np.column_stack(columns)
    return Rises(log_factors, np.expm1(log_factors), baseline, fewest_reports)


# Slow growth takes longer to show, so it is looked for further back. A baseline spans whole weeks
# and is long, since most places of a fine map have few cases.
RISES_BY_CADENCE: dict[Cadence, Rises] = {
    "week": _rises(
        growths={0.1: (8,), 0.2: (4, 6, 8), 0.4: (2, 3, 4, 5, 6), 0.8: (2, 3)},
        jumps={2: (4,), 3: (2, 3), 4: (1,), 8: (2,)},
        baseline=65,
        fewest_reports=4,
    ),
    "day": _rises(
        growths={0.02: (21,), 0.04: (14, 21), 0.08: (7, 14, 21), 0.15: (5, 10, 14), 0.3: (4, 7)},
        jumps={2: (7, 14), 4: (3, 7), 8: (2,)},
        baseline=112,
        fewest_reports=14,
    ),
}
