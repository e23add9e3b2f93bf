"""The pattern of reporting over a cycle: weekdays, or the hours of a day."""

from upswing.kernels.compiling import inlined
from upswing.kernels.moving.caps import cap_for, far_too_high
from upswing.kernels.moving.history import (
    CountSettings,
    Cycle,
    History,
    Progress,
    is_disturbed,
    totals,
)

_FADING = 0.9  # for each cycle: a memory of about ten, since reporting habits change
_PRIOR_CASES = 5.0  # that favour an even pattern
_MOST_CASES = 20.0  # that one step can count for, since large counts are not that much steadier


@inlined
def learn_pattern(
    history: History,
    cycle: Cycle,
    progress: Progress,
    now: int,
    excess: float,
    settings: CountSettings,
) -> None:
    """Learn from every step whose centred cycle is complete."""
    if settings.cycle == 1:
        return
    half, oldest = settings.cycle // 2, max(now - settings.horizon, 0)
    in_use_from = max(now - settings.reach - 2 * settings.longest_silence, 0)
    for step in range(max(progress.pattern_next, oldest + half), now - half + 1):
        progress.pattern_next = step + 1
        if history.exposure[step] > 0 and _tally_step(history, cycle, excess, step):
            phase = step % settings.cycle
            latest = now - (now - phase) % settings.cycle
            for same_phase in range(latest, in_use_from - 1, -settings.cycle):
                history.weight[same_phase] = history.exposure[same_phase] * cycle.pattern[phase]


@inlined
def _tally_step(history: History, cycle: Cycle, excess: float, step: int) -> bool:
    """Compare a step with the cycle centred on it. Gives whether the pattern has changed."""
    length = cycle.pattern.size
    begin, phase = step - length // 2, step % length
    if is_disturbed(history, begin, begin + length):
        return False
    first, end = history.first[step], history.last[step] + 1
    kept, exposure = totals(history.kept, history.exposure, begin, begin + length)
    usual = kept / exposure * history.exposure[step]
    reported, exposure = totals(history.reported, history.exposure, first, end)
    seen = reported / exposure * history.exposure[step]

    # One such step is a backlog. Two in a row, a cycle apart, are a habit.
    too_high = seen > far_too_high(excess) * cap_for(usual)
    is_backlog = too_high and not cycle.was_far_too_high[phase]
    cycle.was_far_too_high[phase] = too_high
    if is_backlog:
        return False

    trust = 1 / (1 + usual / _MOST_CASES)
    cycle.seen[phase] = _FADING * cycle.seen[phase] + trust * seen
    cycle.usual[phase] = _FADING * cycle.usual[phase] + trust * usual
    cycle.pattern[phase] = (cycle.seen[phase] + _PRIOR_CASES) / (cycle.usual[phase] + _PRIOR_CASES)
    return True
