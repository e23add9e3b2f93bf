"""Each episode's onset, growth and excess, fitted with the data that followed its alarm."""

import math

import numpy as np

from upswing.common.arrays import Floats
from upswing.kernels.assessment import Assessment
from upswing.kernels.compiling import allocating, compiled, inlined
from upswing.kernels.episodes.finding import Episode, Episodes
from upswing.kernels.episodes.sizes import fit_size

COUNTS, LOGARITHMS, READINGS = range(3)  # the scale on which growth is a straight line
_FEWEST_TO_FIT = 4  # steps
_PLAUSIBLE = 5.0  # twice the log ratio within which an onset lies in the range
_TYPICAL_NOISE = 0.1  # squared relative noise of counts, for evening out their variance
_HIGHEST_CORRELATION = 0.9  # of residuals; nearer 1 the interval would be endless
_ROUNDS = 25

Fit = tuple[float, float, float]  # the value at age 0, the slope and its standard error


@inlined
def _line(ages: Floats, values: Floats, weights: Floats) -> tuple[float, float, float]:
    """Weighted least squares: the value at age 0, the slope, and the information on the slope."""
    weight = centre = mean = spread = product = 0.0
    for at in range(ages.size):
        weight += weights[at]
        centre += weights[at] * ages[at]
        mean += weights[at] * values[at]
    centre, mean = centre / weight, mean / weight
    for at in range(ages.size):
        spread += weights[at] * (ages[at] - centre) ** 2
        product += weights[at] * (ages[at] - centre) * (values[at] - mean)
    return mean - product / spread * centre, product / spread, spread


@allocating
def _fit_counts(ages: Floats, counts: Floats, exposure: Floats) -> Fit:
    """Regression of the log rate on age, with variance = mean + κ mean²."""
    size = ages.size
    work = np.empty((4, size))
    working, weights, means, log_rates = work[0], work[1], work[2], work[3]
    for at in range(size):
        counts[at] += 0.5 / size  # keeps the rate finite when all cases fall on one step
        means[at] = counts[at] + 0.5
        log_rates[at] = math.log(means[at] / exposure[at])
    start = rate = information = excess = 0.0
    for _ in range(_ROUNDS):
        for at in range(size):
            working[at] = log_rates[at] + min(counts[at] / means[at] - 1, 2.0)
            weights[at] = means[at] / (1 + excess * means[at])
        earlier = rate
        start, rate, information = _line(ages, working, weights)
        beyond = scale = 0.0
        for at in range(size):
            log_rates[at] = max(start + rate * ages[at], -200.0)
            means[at] = mean = exposure[at] * math.exp(log_rates[at])
            trust = 1 / (1 + excess * mean) ** 2
            beyond += trust * ((counts[at] - mean) ** 2 * size / (size - 2) - mean)
            scale += trust * mean**2
        moved, excess = excess, max(beyond / scale, 0.0)
        if abs(rate - earlier) < 1e-6 and abs(excess - moved) <= 0.01 * excess:
            break
    return start, rate, information**-0.5


@allocating
def _fit_line(ages: Floats, values: Floats) -> Fit:
    """Least squares, with the standard error widened for autocorrelation."""
    start, slope, information = _line(ages, values, np.ones(ages.size))
    squares = products = previous = 0.0
    for at in range(ages.size):
        residual = values[at] - start - slope * ages[at]
        squares, products = squares + residual**2, products + residual * previous
        previous = residual
    correlation = min(max(products / (squares + 1e-300), 0.0), _HIGHEST_CORRELATION)
    variance = squares / (ages.size - 2) / information * (1 + correlation) / (1 - correlation)
    return start, slope, math.sqrt(variance)


@inlined
def _straightened(value: float, scale: int) -> float:
    if scale == COUNTS:
        return math.asinh(math.sqrt(_TYPICAL_NOISE * (value + 0.375)))
    return math.log(value) if scale == LOGARITHMS else value


@inlined
def _unexplained(times: Floats, values: Floats, weights: Floats, onset: int, side: int) -> float:
    """The residual sum of squares of a level that turns into a ramp at `onset`, or that jumps."""
    weight = mean = squares = after = after_value = age = age_value = age_square = 0.0
    for at in range(times.size):
        own, value, since = weights[at], values[at] - values[0], times[at] - onset + 1
        weight, mean, squares = weight + own, mean + own * value, squares + own * value**2
        if since > 0:
            after, after_value = after + own, after_value + own * value
            age, age_value = age + own * since, age_value + own * since * value
            age_square += own * since**2
    ramp = max(side * (age_value - age * mean / weight), 0.0) ** 2 / (age_square - age**2 / weight)
    jump = max(side * (after_value - after * mean / weight), 0.0) ** 2 / (after - after**2 / weight)
    return float(max(squares - mean**2 / weight - max(ramp, jump), 1e-12 * squares))


@allocating
def _fit_onset(times: Floats, values: Floats, weights: Floats, episode: Episode) -> None:
    """The best onset by least squares, and those nearly as good, allowing for autocorrelation."""
    episode.onset_earliest = episode.onset_latest = episode.onset
    if times.size < 2 * _FEWEST_TO_FIT or times[-1] < episode.alarm:
        return
    first, end, least = int(times[2]) + 1, episode.alarm + 1, np.inf
    unexplained = np.empty(max(end - first, 0))
    for onset in range(first, end):
        squares = _unexplained(times, values, weights, onset, episode.side)
        unexplained[onset - first] = squares
        if squares <= least:
            least, episode.onset = squares, onset
    changes = pairs = 0.0
    for at in range(1, times.size):
        if times[at] >= episode.onset:
            break
        changes += (values[at] - values[at - 1]) ** 2 / (1 / weights[at] + 1 / weights[at - 1])
        pairs += 1
    variance = least / (times.size - 3)
    # Autocorrelated residuals hold less evidence, by this factor.
    memory = min(max(2 * variance * pairs / (changes + 1e-300) - 1, 1.0), times.size / 4)
    episode.onset_earliest = episode.onset_latest = episode.onset
    for onset in range(first, end):
        if unexplained[onset - first] - least <= _PLAUSIBLE * variance * memory:
            episode.onset_earliest = min(episode.onset_earliest, onset)
            episode.onset_latest = max(episode.onset_latest, onset)


@inlined
def _residuals(
    assessment: Assessment, begin: int, end: int, scale: int, follows_level: bool, work: Floats
) -> int:
    """Fill three rows with times, straightened values and their weights; gives how many."""
    size, usual = 0, 0.0
    for at in range(begin, end):
        if not math.isnan(assessment.cleaned[at]) and assessment.weight[at] > 0:
            size, usual = size + 1, usual + assessment.weight[at]
    size, usual = 0, usual / size
    for at in range(begin, end):
        weight = assessment.weight[at] / usual
        value = _straightened(assessment.cleaned[at] / weight, scale)
        if not follows_level:
            value -= _straightened(assessment.expected[at] / weight, scale)
        if math.isfinite(value):
            work[0, size], work[1, size], work[2, size] = at, value, min(weight, 1.0)
            size += 1
    return size


@inlined
def _excess(
    assessment: Assessment, onset: int, last: int, before: int, follows_level: bool
) -> float:
    """Where the baseline follows the data, over the level of the steps just before the onset."""
    cleaned = weight = excess = 0.0
    for at in range(onset - 1, -1, -1):
        if at < onset - before and weight > 0:
            break
        if not math.isnan(assessment.cleaned[at]):
            cleaned, weight = cleaned + assessment.cleaned[at], weight + assessment.weight[at]
    for at in range(onset, last + 1):
        expected = (
            cleaned / weight * assessment.weight[at] if follows_level else assessment.expected[at]
        )
        if not math.isnan(assessment.cleaned[at] + expected):
            excess += assessment.cleaned[at] - expected
    return excess


@inlined
def _crest(assessment: Assessment, episode: Episode) -> int:
    """Where the data are furthest out, in a mean of three reports, up to the strongest evidence.

    Against a baseline that stays put, evidence goes on building after a wave has turned.
    """
    crest, furthest, reports, previous, earlier = episode.peak, -np.inf, 0, 0.0, 0.0
    for at in range(episode.alarm, episode.peak + 1):
        level = episode.side * assessment.cleaned[at] / assessment.weight[at]
        if math.isfinite(level):
            reports += 1
            mean = (level + previous + earlier) / min(reports, 3)
            if mean >= furthest and (level >= previous or reports == 1):
                crest, furthest = at, mean
            previous, earlier = level, previous
    return int(crest)


@allocating
def _fit_growth(assessment: Assessment, episode: Episode, scale: int, work: Floats) -> None:
    """From the onset to the peak, with earlier steps where those are too few."""
    ages, values, weights, size = work[0], work[1], work[2], 0
    for at in range(episode.peak, -1, -1):
        if at < episode.onset and size >= _FEWEST_TO_FIT:
            break
        cleaned = assessment.cleaned[at]
        if not math.isnan(cleaned) and assessment.weight[at] > 0:
            ages[size], weights[size] = at - episode.onset, assessment.weight[at]
            values[size] = math.log(cleaned) if scale == LOGARITHMS else cleaned
            size += 1
    start = slope = error = np.nan
    if size > 2 and scale == COUNTS:
        start, slope, error = _fit_counts(ages[:size], values[:size], weights[:size])
    elif size > 2:
        start, slope, error = _fit_line(ages[:size], values[:size])
    episode.fitted_steps, episode.standard_error = size, error
    if scale == READINGS:
        episode.fit_start, episode.growth_rate, episode.slope = start, np.nan, slope
    else:
        episode.fit_start, episode.growth_rate, episode.slope = math.exp(start), slope, np.nan


@compiled
def fit_episodes(
    episodes: Episodes, assessment: Assessment, scale: int, follows_level: bool, window: int
) -> None:
    """Fill in the episodes of a whole stream. `follows_level` is true of a baseline that moves
    with the data, and so says nothing of what would have been without the episode."""
    work, previous_alarm = np.empty((3, assessment.cleaned.size)), 0
    reach = max(window, _FEWEST_TO_FIT) + 1
    for episode in episodes:
        if not follows_level:
            episode.peak = _crest(assessment, episode)
        begin = max(episode.onset - 2 * reach, min(previous_alarm, episode.onset - reach), 0)
        end = min(episode.peak, episode.alarm + reach // 2) + 1
        size = _residuals(assessment, begin, end, scale, follows_level, work)
        _fit_onset(work[0][:size], work[1][:size], work[2][:size], episode)
        _fit_growth(assessment, episode, scale, work)
        fit_size(assessment, episode, reach, follows_level)
        previous_alarm = episode.last_alarm
        episode.excess = _excess(assessment, episode.onset, previous_alarm, reach, follows_level)
