"""The moving baseline for counts: each report is cleaned, judged, and then learnt from."""

from types import SimpleNamespace

import numpy as np
from scipy import special

DAILY = SimpleNamespace(
    rates=[0.025, 0.07, 0.19, 0.52], ages=range(11), baseline=19, level=30, week=7,
    cycle=7, neighbours=7, silence=14, latest=3, earlier=7, trend=14,
)  # fmt: skip
WEEKLY = SimpleNamespace(
    rates=[0.125, 0.25, 0.5], ages=range(4), baseline=6, level=10, week=1,
    cycle=1, neighbours=2, silence=0, latest=1, earlier=3, trend=4,
)  # fmt: skip


def total(values, begin, end):
    return values[max(begin, 0) : max(end, 0)].sum()


def growth_ratios(counts, weights, rates, ages, baseline):
    """By onset and rate, at the last step. Counts and weights come divided by their dispersion."""
    ratios, now = [], len(counts) - 1
    for onset in (now - age for age in ages if age < now):
        steps = np.arange(max(onset - baseline, 0), now + 1)
        x, w = counts[steps], weights[steps]
        h = np.exp(np.outer((steps - onset + 1).clip(0), rates))
        ratios.append(x @ np.log(h) - x.sum() * np.log(w @ h / w.sum()))
    return np.array(ratios)


def level_of(counts, weights, lags):
    """Over the steps from so many to so many steps ago."""
    steps = len(counts) - lags[1], len(counts) - lags[0]
    return total(counts, *steps) / total(weights, *steps), total(weights, *steps)


def difference(counts, weights, latest, both):
    """A two-sample z between the latest steps and those before them."""
    (one, own), (other, rest) = (
        level_of(counts, weights, x) for x in ((0, latest), (latest, both))
    )
    pooled = level_of(counts, weights, (0, both))[0]
    return np.nan_to_num((one - other) / np.sqrt(pooled * (1 / own + 1 / rest)))


def trend_of(counts, weights, span, sign):
    """0 for none, 1 for one that lasts and 2 for one that still moves; and its statistic."""
    turn, last, three, six = (
        sign * difference(counts, weights, int(latest * span), both * span)
        for latest, both in ((0.5, 1), (1, 2), (1, 3), (2, 6))
    )
    earlier = total(counts, len(counts) - 2 * span, len(counts) - span)
    if not ((three > 0.5 or six > 1) and turn > -1 and last > 0.18 * np.sqrt(earlier / 2) - 1.5):
        return 0, -np.inf
    return 1 + (last > 0), six**2 / 2 + 1 if six > 1 and last > 1.3 else -np.inf


def negative_binomial(count, mean, size):
    """The part of the log density that depends on the mean, for any count."""
    return count * np.log(mean) - (count + size) * np.log(mean + size)


def cap_for(level):
    return np.inf if np.isnan(level) else level + np.sqrt((0.6 * level) ** 2 + 9 * (level + 0.5))


class MovingCounts:
    """Goes through a series. A report is a range of steps; `kept` is `reported` once capped."""

    def __init__(self, counts, spans, exposure, rules, signs, binomial):
        self.rules, self.signs, self.binomial = rules, signs, binomial
        self.silence = 0 if binomial else rules.silence
        self.exposure, self.weight, self.reported, self.kept = np.zeros((4, len(counts)))
        self.report_of = [range(step, step + 1) for step in range(len(counts))]
        self.seen, self.usual, self.was_high = np.zeros((3, rules.cycle))
        self.pattern, self.noise_tallies, self.prior = np.ones(rules.cycle), np.zeros(2), 6
        self.silent_from = self.steps_seen = self.pattern_next = self.noise_next = 0
        self.owed, self.kappa, self.waiting = 0, 0, False
        self.statistic, self.expected = np.full((2, len(counts)), np.nan)
        self.trend, self.jumped = np.zeros((2, len(counts)))
        for now, count in enumerate(counts):
            if np.isnan(count):
                self.silent_from += self.silent_from == now
            else:
                with np.errstate(invalid="ignore", divide="ignore"):
                    self.take(now, count, range(now + 1 - int(spans[now]), now + 1), exposure[now])

    def chance(self, level):
        return max(1 - level, 0.05) if self.binomial else 1

    def share(self, into, report, count):
        into[report] = count * self.weight[report] / self.weight[report].sum()

    def take(self, now, count, report, exposure):
        self.exposure[report], self.steps_seen = exposure, self.steps_seen + len(report)
        self.weight[report] = exposure * self.pattern[np.array(report) % self.rules.cycle]
        may_catch_up = now - self.silent_from <= 2 * self.silence
        known_to = min(self.silent_from, report.start) if may_catch_up else report.start
        before = known_to - self.rules.level, known_to
        weight = total(self.weight, *before)
        earlier = total(self.weight, before[0], report.start)
        level = total(self.kept, *before) / weight if weight else 0
        pace = max(level, 0.1 * total(self.reported, *before) / max(weight, exposure))

        overdue = count == 0 and may_catch_up and self.silence
        overdue = overdue and pace * total(self.weight, known_to, now + 1) > 3
        if count < 0 or (overdue and now - self.silent_from <= self.silence):
            self.expected[now], self.owed = level * self.weight[now], self.owed + count
            if not (may_catch_up and self.silence):
                self.exposure[report] = self.weight[report] = 0
            return
        missed = pace * total(self.weight, known_to, report.start)
        if may_catch_up and not overdue and (self.owed < 0 or missed > 3):
            report = range(known_to, now + 1)

        beyond, means = self.noise_tallies + self.prior * level * exposure * np.array([1.3, 1])
        self.kappa, expected = max(beyond, 0) / (means + 2), level * self.weight[report].sum()
        noise = max(self.kappa, 0.025 * self.chance(level) ** 2)
        self.enter(report, max(count + self.owed, min(count, expected)), expected, noise)
        if self.steps_seen > 3 and earlier >= 1.5 * exposure:
            self.expected[now] = expected
            self.judge(report, level, noise)

        if count > 0 or len(report) > 1 or not self.silence:
            self.silent_from = now + 1
        self.owed = 0
        if not overdue:
            self.revise_caps(now)
            self.learn_pattern(now)
            self.learn_noise(now)

    def judge(self, report, level, noise):
        now, rules, chance = report[-1], self.rules, self.chance(level)
        dispersion = (chance + noise * level * self.exposure) * (1 + noise)
        scaled = (self.kept / dispersion)[: now + 1], (self.weight / dispersion)[: now + 1]
        rates = np.outer(self.signs, rules.rates).ravel()
        ratios = growth_ratios(*scaled, rates, rules.ages, rules.baseline)
        statistic = special.logsumexp(ratios) - np.log(rates.size)

        side, latest = np.sign(rates[ratios.argmax() % rates.size]), max(rules.latest, len(report))
        for sign in self.signs:
            strength, slow = trend_of(*scaled, rules.trend, sign)
            self.trend[now] = max(self.trend[now], sign * strength, key=abs)
            if rules.week > 1 and slow > statistic:
                statistic, side = slow, sign
        new, old = (
            level_of(*scaled, x)[0] for x in ((0, latest), (latest, latest + rules.earlier))
        )
        higher, lower = (new, old) if side > 0 else (old, new)
        if higher <= (1 + 0.15 * chance) * lower and not (side < 0 and new == 0):
            statistic = min(statistic, 0)
        jump = self.jump(report) if 1 in self.signs else -np.inf
        self.statistic[now], self.jumped[now] = max(statistic, jump), jump > statistic
        if side > 0 and self.reported[report].sum() == 0:
            self.statistic[now] = min(statistic, 0)

    def jump(self, report):
        week = self.rules.week
        first = min(report.stop - week, report.start)
        cases, weight = (total(x, first, report.stop) for x in (self.reported, self.weight))
        ends = first - week * np.arange(4)
        earlier = np.array(
            [[total(x, end - week, end) for end in ends] for x in (self.reported, self.weight)]
        )
        weeks, highest = earlier[1].sum() / weight, np.nanmax([0, *earlier[0] / earlier[1]])
        still_high = self.reported[report].sum() >= 2 * highest * self.weight[report].sum()
        if weeks < 2 or cases < max(20, 5 * highest * weight) or not still_high:
            return -np.inf
        size, mean = (
            1 / max((self.kappa + 4 * self.kappa**2) / week, 0.025),
            (earlier[0].sum() + 0.5) / weeks,
        )
        both, times = np.array([cases, mean]), np.array([1, weeks])
        pooled = np.average(both, weights=times)
        return times @ (negative_binomial(both, both, size) - negative_binomial(both, pooled, size))

    def from_neighbours(self, report, now):
        """What all its neighbours predict for a report, and what the later ones do."""
        before = report.start - self.rules.neighbours, report.start
        after = report.stop, min(report.stop + self.rules.neighbours, now + 1)
        cases = np.array([total(self.kept, *before), total(self.reported, *after)])
        weights = np.array([total(self.weight, *before), total(self.weight, *after)])
        weights /= self.weight[report].sum()
        return cases.sum() / weights.sum(), cases[1] / weights[1]

    def enter(self, report, count, expected, noise):
        now, follows_outlier = report[-1], self.waiting
        self.report_of[report.start : report.stop] = [report] * len(report)
        self.share(self.reported, report, count)
        if follows_outlier:
            self.revise_caps(now)
        predicted, _ = self.from_neighbours(report, now)
        outlier = count > 2 * cap_for(predicted) + 3 * np.sqrt(noise) * expected
        self.waiting = outlier and self.rules.week > 1 and not follows_outlier
        self.share(self.kept, report, predicted if self.waiting else min(count, cap_for(predicted)))

    def revise_caps(self, now):
        end = self.report_of[now].start
        for report in dict.fromkeys(self.report_of[max(end - self.rules.neighbours, 0) : end]):
            if self.exposure[report[-1]]:
                predicted, later = self.from_neighbours(report, now)
                count, cap = self.reported[report].sum(), cap_for(predicted)
                alone = self.rules.week > 1 and count > 2.5 * (1 + self.kappa) * max(cap, later)
                self.share(self.kept, report, predicted if alone else min(count, cap))

    def learn_pattern(self, now):
        if self.rules.cycle == 1:
            return
        for step in range(max(self.pattern_next, 3), now - 2):
            self.pattern_next, day, report = step + 1, step % 7, self.report_of[step]
            week, exposure = slice(step - 3, step + 4), self.exposure[step]
            if not exposure:
                continue
            usual = exposure * self.kept[week].sum() / self.exposure[week].sum()
            seen = exposure * self.reported[report].sum() / self.exposure[report].sum()
            was_high = self.was_high[day]
            self.was_high[day] = seen > 2.5 * (1 + self.kappa) * cap_for(usual)
            if was_high or not self.was_high[day]:
                trust = 1 / (1 + usual / 20)
                self.seen[day] = 0.9 * self.seen[day] + trust * seen
                self.usual[day] = 0.9 * self.usual[day] + trust * usual
                self.pattern[day] = (self.seen[day] + 5) / (self.usual[day] + 5)
                in_use = np.arange(day, now + 1, 7)
                in_use = in_use[in_use >= now - 84 - 2 * self.silence]
                self.weight[in_use] = self.exposure[in_use] * self.pattern[day]

    def learn_noise(self, now):
        while self.noise_next < now:
            report = range(self.noise_next, self.report_of[self.noise_next].stop)
            reach = max(self.rules.neighbours // 2, len(report))
            if report.stop + reach > now + 1:
                return
            self.noise_next, around = report.stop, (report.start - reach, report.stop + reach)
            if around[0] < 0:
                continue
            self.prior *= 1 - 1 / 25
            own, weight = self.weight[report].sum(), total(self.weight, *around)
            level = total(self.kept, *around) / weight
            if 0 < 1.01 * own < weight and level > 0:
                residual = self.kept[report].sum() - level * own
                squared = residual**2 / (level * own * (1 - own / weight))
                self.noise_tallies *= 0.99 ** len(report)
                self.noise_tallies += (
                    squared - self.chance(level),
                    level * self.exposure[report[-1]],
                )
