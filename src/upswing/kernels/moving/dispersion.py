"""How noisy a series of counts is: κ in variance = mean + κ mean²."""

from upswing.kernels.compiling import inlined
from upswing.kernels.moving.history import CountSettings, History, Progress, total

TYPICAL_NOISE = 0.05  # squared relative noise; beyond 1 / this, more cases tell little more
_LARGEST_SQUARE = 9.0  # in variances, so that one wild report does not pass for noise
_ENOUGH_TO_LIMIT = 5  # reports, before the variance is good enough for that limit
_DOUBT = 4.0  # κ from n reports is raised by this / (n + 1), since too low a κ alarms
_LEAST_CHANCE_VARIANCE = 0.05  # keeps a proportion near 1 from having no noise at all
# Noisy counts are skewed, which an allowance of this share of their squared relative noise makes
# up for. The share grows with κ, and the noise counts for at most _SKEW_LIMIT × κ.
_SKEW_SHARE, _SKEW_SHARE_PER_EXCESS, _SKEW_LIMIT = 0.15, 0.35, 2.5


@inlined
def excess_variance(progress: Progress) -> float:
    """κ, raised while it rests on few reports."""
    estimate = max(progress.excess_tally, 0.0) / (progress.mean_tally + 1e-9)
    return float(estimate * (1 + _DOUBT / (progress.report_tally + 1)))


@inlined
def chance_variance(level: float, settings: CountSettings) -> float:
    """Variance over mean, from chance alone."""
    return max(1 - level, _LEAST_CHANCE_VARIANCE) if settings.binomial else 1.0


@inlined
def allowance(excess: float, level: float, exposure: float, settings: CountSettings) -> float:
    """Added to κ: for drift (in a proportion, of the odds), or if more for the counts' skew."""
    relative_noise = min(excess + 1 / (level * exposure + 1e-9), _SKEW_LIMIT * excess)
    skew = (_SKEW_SHARE + _SKEW_SHARE_PER_EXCESS * min(excess, 1.0)) * relative_noise
    return max(settings.drift * chance_variance(level, settings) ** 2, skew)


@inlined
def learn_dispersion(
    history: History, progress: Progress, now: int, settings: CountSettings
) -> None:
    """Learn from every report whose later neighbours have all come."""
    oldest = max(now - settings.horizon, 0)
    first = max(progress.dispersion_next, oldest)
    while first < now:
        last = history.last[first]
        reach = max(settings.neighbours // 2, last + 1 - first)
        if last + reach > now:
            break
        if first - reach >= oldest:
            _tally_residual(history, progress, first, reach, settings)
        first = last + 1
    progress.dispersion_next = first


@inlined
def _tally_residual(
    history: History, progress: Progress, first: int, reach: int, settings: CountSettings
) -> None:
    """Around a centred mean, which takes out growth, so that a wave does not pass for noise."""
    end = history.last[first] + 1
    own = total(history.weight, first, end)
    around = total(history.weight, first - reach, end + reach)
    level = total(history.kept, first - reach, end + reach) / around
    has_neighbours = around > own * 1.01
    if own <= 0 or not has_neighbours or level <= 0:
        return
    residual = total(history.kept, first, end) - level * own
    squared = residual**2 / (level * own * (1 - own / around))
    mean, chance = level * history.exposure[end - 1], chance_variance(level, settings)
    if progress.report_tally >= _ENOUGH_TO_LIMIT:
        squared = min(squared, _LARGEST_SQUARE * (chance + excess_variance(progress) * mean))
    trust, fading = 1 / (1 + TYPICAL_NOISE * mean), (1 - 1 / settings.memory) ** (end - first)
    progress.excess_tally = fading * progress.excess_tally + trust * (squared - chance)
    progress.mean_tally = fading * progress.mean_tally + trust * mean
    progress.report_tally = fading * progress.report_tally + 1
