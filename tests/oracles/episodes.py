"""Episodes: when each begins and ends, and its onset, crest, growth and excess in hindsight."""

import numpy as np
from scipy import linalg, optimize, stats


def find(
    statistic,
    evidence,
    trend,
    sides,
    onsets,
    may_open,
    threshold,
    release,
    patience,
    window,
    turns=True,
):
    """`sides` and `onsets` are those of the likeliest changes. An open episode's end is −1."""
    steps, alarms, episodes = np.arange(len(statistic)), statistic >= threshold, []
    may_open = steps[alarms & may_open]
    while may_open.size:
        alarm, after = may_open[0], len(steps)
        same_side = (sides == sides[alarm]) | (not turns)
        going_on = steps[alarms | (evidence >= release)]
        going_on = np.union1d(going_on[same_side[going_on]], steps[np.sign(trend) == sides[alarm]])
        for now in steps[alarm + 1 :]:
            wait = patience * (3 if np.isnan(statistic[now]) else 1)
            if now - going_on[going_on <= now].max() >= wait or (alarms & ~same_side)[now]:
                after = now
                break
        own, onset = steps[alarm:after][alarms[alarm:after]], onsets[alarm]
        for now in own:
            if now - onset <= window and onsets[now] <= alarm and statistic[now] < threshold + 10:
                onset = onsets[now]
        end, peak = after - 1 if after < len(steps) else -1, own[statistic[own].argmax()]
        times = {"alarm": alarm, "last_alarm": own[-1], "end": end, "peak": peak, "onset": onset}
        episodes.append({"number": len(episodes) + 1, "side": sides[alarm], **times})
        may_open = may_open[may_open >= after]
    return episodes


def crest(levels, alarm, peak):
    """The highest mean of three reports that does not end in a fall; of equal ones, the last."""
    steps = [step for step in range(alarm, peak + 1) if np.isfinite(levels[step])]
    own = levels[steps]
    rising = [at for at in range(len(steps)) if at == 0 or own[at] >= own[at - 1]]
    return max((own[max(at - 2, 0) : at + 1].mean(), steps[at]) for at in rising)[1]


def onset_range(times, values, weights, alarm, side):
    """The best onset, and the earliest and latest that are nearly as good."""

    def squares(shape):
        root = np.sqrt(weights)
        rows = root[:, None] * np.c_[np.ones(len(times)), side * shape]
        fit = optimize.lsq_linear(rows, root * values, ([-np.inf, 0], np.inf), "bvls")
        return 2 * fit.cost

    onsets = np.arange(times[2] + 1, alarm + 1)
    losses = np.array([min(squares((times - k + 1).clip(0)), squares(times >= k)) for k in onsets])
    best = onsets[losses <= losses.min() * (1 + 1e-10)].max()
    variance, before = losses.min() / (len(times) - 3), times < best
    spreads = 1 / weights[before]
    from_differences = np.mean(np.diff(values[before]) ** 2 / (spreads[1:] + spreads[:-1]))
    memory = np.clip(2 * variance / (from_differences + 1e-300) - 1, 1, len(times) / 4)
    plausible = onsets[(losses - losses.min()) / (2 * variance * memory) <= 2.5]
    return best, plausible.min(), plausible.max()


def count_growth(ages, counts, exposure):
    """The root of the negative binomial's score equations, with κ from its moments."""
    size, rows = len(ages), np.c_[np.ones(len(ages)), ages]
    counts = counts + 0.5 / size

    def poisson_loss(beta):
        return exposure @ np.exp(rows @ beta) - counts @ rows @ beta

    flat = np.log(counts.sum() / exposure.sum()), 0
    poisson_fit = optimize.minimize(poisson_loss, flat, method="Nelder-Mead").x

    def fit(kappa):
        def score(beta):
            mean = exposure * np.exp(rows @ beta)
            weights = mean / (1 + kappa * mean)
            return np.average(rows.T * np.minimum(counts / mean - 1, 2), axis=1, weights=weights)

        tries = (optimize.least_squares(score, guess, gtol=1e-12) for guess in (poisson_fit, flat))
        beta = min(tries, key=lambda found: found.cost).x
        return beta, exposure * np.exp(rows @ beta)

    def unexplained(kappa):
        mean = fit(kappa)[1]
        variance = mean * (1 + kappa * mean)
        return np.sum(
            ((counts - mean) ** 2 * size / (size - 2) - variance) * (mean / variance) ** 2
        )

    too_high = next(kappa for kappa in [0, *2.0 ** np.arange(-4, 8)] if unexplained(kappa) <= 0)
    kappa = too_high and optimize.brentq(unexplained, 0, too_high)
    beta, mean = fit(kappa)
    return *beta, np.sqrt(linalg.inv(rows.T * (mean / (1 + kappa * mean)) @ rows)[1, 1])


def line_growth(ages, values):
    line = stats.linregress(ages, values)
    residuals = values - line.intercept - line.slope * ages
    correlation = np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals), 0, 0.9)
    return line.intercept, line.slope, line.stderr * np.sqrt((1 + correlation) / (1 - correlation))


def _even_counts(counts):
    return np.arcsinh(np.sqrt(0.1 * (counts + 0.375)))


def fit(episode, previous_alarm, cleaned, weight, expected, model, moving, window):
    """What hindsight adds to an episode of `find`. `previous_alarm` is the last one before it."""
    alarm, side, onset, peak = (episode[name] for name in ("alarm", "side", "onset", "peak"))
    reports, reach = np.flatnonzero(~np.isnan(cleaned)), max(window, 4) + 1
    even = {"gaussian": np.asarray, "lognormal": np.log}.get(model, _even_counts)
    if not moving:
        peak = crest(side * cleaned / weight, alarm, peak)

    begin = np.clip(previous_alarm, onset - 2 * reach, onset - reach)
    times = reports[(reports >= begin) & (reports <= min(peak, alarm + reach // 2))]
    shares = weight[times] / weight[times].mean()
    values = even(cleaned[times] / shares) - (0 if moving else even(expected[times] / shares))
    known, earliest, latest = np.isfinite(values), onset, onset
    if known.sum() >= 8 and times[known][2] < alarm <= times[known][-1]:
        seen = times[known], values[known], shares[known].clip(max=1)
        onset, earliest, latest = onset_range(*seen, alarm, side)

    rise = reports[reports <= peak]
    rise = rise[-max(np.sum(rise >= onset), 4) :]
    if even is _even_counts:
        start, slope, error = count_growth(rise - onset, cleaned[rise], weight[rise])
    else:
        start, slope, error = line_growth(rise - onset, even(cleaned[rise]))

    if moving:
        before = reports[reports < onset]
        before = before[before >= min(onset - reach, before[-1])]
        expected = weight * cleaned[before].sum() / weight[before].sum()
    excess = np.nansum((cleaned - expected)[onset : episode["last_alarm"] + 1])
    times = {"peak": peak, "onset": onset, "onset_earliest": earliest, "onset_latest": latest}
    return times | {"fitted_steps": len(rise), "excess": excess}, (start, slope, error)
