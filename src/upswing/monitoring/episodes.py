"""A series' episodes in hindsight, and the status that the latest one gives it."""

import numpy as np

from upswing.detectors.baselines.baseline import Baseline
from upswing.detectors.baselines.results import BaselineTrace
from upswing.kernels.episodes.finding import Episodes
from upswing.kernels.episodes.fitting import COUNTS, LOGARITHMS, READINGS, fit_episodes


def fitted_episodes(detector: Baseline, trace: BaselineTrace) -> Episodes:
    """With onsets, growth and excess. The fitted wave is in the units of the table's `value`."""
    episodes, assessment = trace.workings.episodes, trace.workings.assessment
    if not episodes.size:
        return episodes
    scale = COUNTS if detector.counted else READINGS if detector.model == "gaussian" else LOGARITHMS
    fit_episodes(episodes, assessment, scale, detector.follows_level, detector.window)
    observations, alarms = trace.workings.observations, episodes["alarm"]
    population = observations.exposure[alarms] / observations.completeness[alarms]
    if detector.model == "counts":
        episodes["fit_start"] *= population
    if detector.model == "beta-wave":
        episodes["excess"] *= population
    return episodes


def status(detector: Baseline, trace: BaselineTrace, episodes: Episodes) -> str:
    """An open episode eases once it is out of alarm, or has come half way back from its crest."""
    if not trace.episode[-1]:
        return "quiet"
    judged, episode = np.flatnonzero(~np.isnan(trace.statistic)), episodes[-1]
    if not trace.alarm[judged[-1]]:
        return "easing"
    if not detector.follows_level:  # otherwise the alarm itself ends with the rise
        assessment, since_crest = trace.workings.assessment, judged[judged >= episode["peak"]]
        beyond = episode["side"] * (assessment.cleaned - assessment.expected)[since_crest]
        recent = beyond[1:][-detector.patience :]
        if recent.size == detector.patience and recent.max() < beyond[0] / 2:
            return "easing"
    return "rising" if episode["side"] > 0 else "falling"
