"""The moving baseline for counts: each report is cleaned, judged, and then learnt from."""

from types import SimpleNamespace

import numpy as np
from scipy import special

DAILY = SimpleNamespace(
    rates=[0.04, 0.08, 0.16], onsets=10, baseline=16, warm_up=28, cycle=7, neighbours=7,
    silence=14, backlog=30, drift=0.04, waits=True,
)  # fmt: skip
WEEKLY = SimpleNamespace(
    rates=[0.2, 0.4, 0.8], onsets=5, baseline=6, warm_up=12, cycle=1, neighbours=2,
    silence=0, backlog=5, drift=0.02, waits=False,
)  # fmt: skip


def statistic_of(counts, weights, rates, onsets, baseline):
    """At the last step. The counts and weights come divided by their dispersion."""
    ratios, now = [], len(counts) - 1
    for onset in range(max(now + 1 - onsets, 1), now + 1):
        steps = np.arange(max(onset - baseline, 0), now + 1)
        x, w = counts[steps], weights[steps]
        h = np.exp(np.outer((steps - onset + 1).clip(0), rates))
        ratios.append(x @ np.log(h) - x.sum() * np.log(w @ h / w.sum()))
    return special.logsumexp(ratios) - np.log(len(rates))


def cap_for(level):
    return np.inf if np.isnan(level) else level + np.sqrt((0.7 * level) ** 2 + 9 * (level + 0.5))


def total(values, begin, end):
    return values[max(begin, 0) : max(end, 0)].sum()


class MovingCounts:
    """Goes through a series. A report is a range of steps; `kept` is `reported` once capped."""

    def __init__(self, counts, spans, exposure, rules, signs, binomial):
        self.rules, self.binomial, self.rates = (
            rules,
            binomial,
            np.outer(signs, rules.rates).ravel(),
        )
        self.silence, self.reach = 0 if binomial else rules.silence, rules.onsets + rules.baseline
        self.exposure, self.weight, self.reported, self.kept = np.zeros((4, len(counts)))
        self.report_of = [range(step, step + 1) for step in range(len(counts))]
        self.seen, self.usual, self.was_high = np.zeros((3, rules.cycle))
        self.pattern, self.noise_tallies = np.ones(rules.cycle), np.zeros(3)
        self.silent_from = self.steps_seen = self.pattern_next = self.noise_next = 0
        self.owed, self.long_run, self.waiting = 0, 0, False
        self.statistic, self.expected = np.full((2, len(counts)), np.nan)
        for now, count in enumerate(counts):
            if np.isnan(count):
                self.silent_from += self.silent_from == now
            else:
                with np.errstate(invalid="ignore", divide="ignore"):
                    self.take(now, count, range(now + 1 - int(spans[now]), now + 1), exposure[now])

    @property
    def kappa(self):
        beyond, means, reports = self.noise_tallies
        return max(beyond, 0) / (means + 1e-9) * (1 + 4 / (reports + 1))

    def chance(self, level):
        return max(1 - level, 0.05) if self.binomial else 1

    def share(self, into, report, count):
        into[report] = count * self.weight[report] / self.weight[report].sum()

    def take(self, now, count, report, exposure):
        self.exposure[report], self.steps_seen = exposure, self.steps_seen + len(report)
        self.weight[report] = exposure * self.pattern[np.array(report) % self.rules.cycle]
        may_catch_up = now - self.silent_from <= 2 * self.silence
        known_to = min(self.silent_from, report.start) if may_catch_up else report.start
        before = known_to - self.reach, known_to
        weight = total(self.weight, *before)
        level = total(self.kept, *before) / weight if weight else self.long_run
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

        kappa, expected = self.kappa, level * self.weight[report].sum()
        relative_noise = min(kappa + 1 / (level * exposure + 1e-9), 2.5 * kappa)
        skew = (0.15 + 0.35 * min(kappa, 1)) * relative_noise
        noise = kappa + max(self.rules.drift * self.chance(level) ** 2, skew)
        self.enter(report, max(count + self.owed, min(count, expected)), level, expected, noise)
        if self.steps_seen > self.rules.warm_up and weight >= self.rules.baseline * exposure / 8:
            dispersion = self.chance(level) + noise * level * self.exposure
            scaled = (self.kept / dispersion)[: now + 1], (self.weight / dispersion)[: now + 1]
            sizes = self.rates, self.rules.onsets, self.rules.baseline
            self.statistic[now], self.expected[now] = statistic_of(*scaled, *sizes), expected

        if count > 0 or len(report) > 1 or not self.silence:
            self.silent_from = now + 1
        own_level, self.owed = self.kept[report].sum() / self.weight[report].sum(), 0
        self.long_run += (own_level - self.long_run) / min(self.steps_seen, 100)
        if not overdue:
            self.revise_caps(now)
            self.learn_pattern(now)
            self.learn_noise(now)

    def from_neighbours(self, report, now):
        """What all its neighbours predict for a report, and what the later ones do."""
        before = report.start - self.rules.neighbours, report.start
        after = report.stop, min(report.stop + self.rules.neighbours, now + 1)
        cases = np.array([total(self.kept, *before), total(self.reported, *after)])
        weights = np.array([total(self.weight, *before), total(self.weight, *after)])
        weights /= self.weight[report].sum()
        return cases.sum() / weights.sum(), cases[1] / weights[1]

    def enter(self, report, count, level, expected, noise):
        now, follows_outlier = report[-1], self.waiting
        self.report_of[report.start : report.stop] = [report] * len(report)
        self.share(self.reported, report, count)
        if follows_outlier:
            self.revise_caps(now)
        predicted, _ = self.from_neighbours(report, now)
        cap, usual = cap_for(predicted), max(level, self.long_run) * self.exposure[now]
        too_many = count > cap + self.rules.backlog * usual * (1 + 5 * self.kappa) + 10
        outlier = count > 1.5 * cap + 3 * np.sqrt(noise) * expected and not too_many
        self.waiting = outlier and self.rules.waits and not follows_outlier
        kept = predicted if self.waiting else count if too_many else min(count, cap)
        self.share(self.kept, report, kept)

    def revise_caps(self, now):
        end = self.report_of[now].start
        for report in dict.fromkeys(self.report_of[max(end - self.rules.neighbours, 0) : end]):
            if self.exposure[report[-1]]:
                predicted, later = self.from_neighbours(report, now)
                count, cap = self.reported[report].sum(), cap_for(predicted)
                alone = self.rules.waits and count > 2.5 * (1 + self.kappa) * max(cap, later)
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
                trust = 1 / (1 + 0.05 * usual)
                self.seen[day] = 0.85 * self.seen[day] + trust * min(seen, 7 * usual + 3)
                self.usual[day] = 0.85 * self.usual[day] + trust * usual
                self.pattern[day] = max((self.seen[day] + 2) / (self.usual[day] + 2), 0.05)
                in_use = np.arange(day, now + 1, 7)
                in_use = in_use[in_use >= now - self.reach - 2 * self.silence]
                self.weight[in_use] = self.exposure[in_use] * self.pattern[day]

    def learn_noise(self, now):
        while self.noise_next < now:
            report = range(self.noise_next, self.report_of[self.noise_next].stop)
            reach = max(self.rules.neighbours // 2, len(report))
            if report.stop + reach > now + 1:
                return
            self.noise_next, around = report.stop, (report.start - reach, report.stop + reach)
            own, weight = self.weight[report].sum(), total(self.weight, *around)
            level = total(self.kept, *around) / weight
            if around[0] >= 0 and 0 < 1.01 * own < weight and level > 0:
                residual = self.kept[report].sum() - level * own
                squared = residual**2 / (level * own * (1 - own / weight))
                mean, chance = level * self.exposure[report[-1]], self.chance(level)
                if self.noise_tallies[2] >= 5:
                    squared = min(squared, 9 * (chance + self.kappa * mean))
                trust = 1 / (1 + 0.05 * mean)
                self.noise_tallies *= 0.99 ** len(report)
                self.noise_tallies += trust * (squared - chance), trust * mean, 1
