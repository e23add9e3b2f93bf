"""The case study's procedure on simulated series in which nothing happens."""

from functools import lru_cache, partial

import numpy as np

from upswing.common.workers import open_executor, ordered_map
from upswing.detectors.baselines.fixed import case_study
from upswing.detectors.baselines.fixed.case_study import SMOOTH, WAVES, WINDOW
from upswing.detectors.known_level.cusum import GLRCuSum
from upswing.evaluation.simulation.estimates import Estimate, proportion
from upswing.evaluation.theory.thresholds import paper_threshold
from upswing.models.families.beta import Beta
from upswing.models.model import Model
from upswing.paper.counties import BASELINE_DAYS
from upswing.paper.problems import Effort
from upswing.paper.results import Claim

DAYS = 100
_DAILY = Beta(20.6, 2.94e5)  # the paper's baseline for Wayne County


def share_alarmed(alpha: float, series: int, effort: Effort, *, smoothed: bool) -> Estimate:
    """The share of flat series with an alarm in their first 100 days, at the paper's threshold.

    Days are independent. With `smoothed` they go through the case study's 4-day mean and 20-day
    fit, and otherwise straight to a detector that knows their law.
    """
    alarms = partial(_alarms, alpha, smoothed, effort.seed)
    with open_executor(executor=effort.executor) as executor:
        hits = sum(ordered_map(executor, alarms, range(series), "Simulating flat series"))
    return proportion(hits, series)


def _alarms(alpha: float, smoothed: bool, seed: int, number: int) -> bool:
    random = np.random.default_rng([seed, number])
    days = random.beta(_DAILY.a, _DAILY.b, SMOOTH - 1 + BASELINE_DAYS + DAYS)
    values = case_study.smoothed(days, SMOOTH if smoothed else 1)[SMOOTH - 1 :]
    detector = _detector(Beta.fit(values[:BASELINE_DAYS]) if smoothed else _DAILY, alpha)
    return detector.run(values[BASELINE_DAYS:]).first_alarm is not None


@lru_cache(maxsize=1)
def _detector(baseline: Beta, alpha: float) -> GLRCuSum:
    model = Model(baseline, WAVES)
    return GLRCuSum(model, WINDOW, paper_threshold(model, alpha))


def false_alarm_claim(alpha: float, effort: Effort) -> Claim:
    series, promised = 150 if effort.reduced else 1000, 1 - (1 - alpha) ** DAYS
    whole, ideal = (share_alarmed(alpha, series, effort, smoothed=each) for each in (True, False))
    return Claim(
        f"The threshold sets the false-alarm rate to {alpha}.",
        f"at most {promised:.1%} of flat series alarm within {DAYS} days, give or take two "
        "standard errors",
        f"Of {series:,} simulated flat series, {whole.value:.1%} ± {whole.stderr:.1%} do with the "
        f"case study's 4-day mean and fitted baseline, and {ideal.value:.1%} without them.",
        whole.value <= promised + 2 * whole.stderr,
    )
