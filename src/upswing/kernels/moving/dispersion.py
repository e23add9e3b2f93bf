"""How noisy a series of counts is: κ in variance = mean + κ mean²."""

from upswing.kernels.compiling import inlined
from upswing.kernels.moving.history import CountSettings, History, Progress, is_disturbed, totals

# κ is taken to be at least this, a wander of 16% from step to step. In 5,000 cases a day a drift
# of 2% is significant, and no wave.
LEAST_EXCESS = 0.025
# A new series is taken to be very noisy, as if so many steps had shown this κ. That is the caution
# which lets it be judged from its first steps.
_PRIOR_EXCESS, _PRIOR_STEPS = 1.3, 6.0
_PRIOR_MEMORY = 25.0  # reports, over which that is forgotten
_POISSON_CASES = 2.0  # taken to have shown no excess, so that one lone case does not set κ
_FADING = 0.99  # for each step: a memory of about a hundred
_LEAST_CHANCE_VARIANCE = 0.05  # keeps a proportion near 1 from having no noise at all


@inlined
def excess_variance(progress: Progress, mean: float) -> float:
    """κ, for a series that now has this mean. Small counts say little about large ones."""
    prior = _PRIOR_STEPS * (1 - progress.faded) * mean
    excess = max(progress.excess_tally + _PRIOR_EXCESS * prior, 0.0)
    return float(excess / (progress.mean_tally + prior + _POISSON_CASES))


@inlined
def chance_variance(level: float, settings: CountSettings) -> float:
    """Variance over mean, from chance alone."""
    return max(1 - level, _LEAST_CHANCE_VARIANCE) if settings.binomial else 1.0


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
        if first - reach >= oldest and not is_disturbed(history, first - reach, last + reach + 1):
            _tally_residual(history, progress, first, reach, settings)
        first = last + 1
    progress.dispersion_next = first


@inlined
def _tally_residual(
    history: History, progress: Progress, first: int, reach: int, settings: CountSettings
) -> None:
    """Around a centred mean, which takes out growth, so that a wave does not pass for noise."""
    end = history.last[first] + 1
    cases, own = totals(history.kept, history.weight, first, end)
    cases_around, around = totals(history.kept, history.weight, first - reach, end + reach)
    level = cases_around / around
    fading = _FADING if end - first == 1 else _FADING ** (end - first)
    progress.faded += (1 - progress.faded) / _PRIOR_MEMORY
    has_neighbours = around > own * 1.01
    if own <= 0 or not has_neighbours or level <= 0:
        return
    residual = cases - level * own
    squared = residual**2 / (level * own * (1 - own / around))
    beyond_chance = squared - chance_variance(level, settings)
    progress.excess_tally = fading * progress.excess_tally + beyond_chance
    progress.mean_tally = fading * progress.mean_tally + level * history.exposure[end - 1]
