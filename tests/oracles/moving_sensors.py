"""The moving baseline for sensors, with every sum taken afresh from the readings."""

import math

import numpy as np

WINDOW, BASELINE, LENGTHS = 64, 256, (1, 4, 16, 64)


class Past:
    """The peaks of one measure, as (logarithm, number of the reading), and its tail."""

    def __init__(self, doubt, assumed, settles=True):
        self.doubt, self.assumed, self.settles = doubt, assumed, settles
        self.peaks, self.tail, self.highest, self.filed = [], None, (0, 0), None

    def evidence(self, value):
        if self.tail is None or value <= 0:
            return math.inf if self.tail is None else 0
        record, index, at_record = self.tail
        return at_record + (math.log(value) - record) / index

    def take(self, value, number):
        if value > self.highest[0]:
            self.highest = value, number
        (height, reached), changed = self.highest, False
        if height and number - reached >= 32:
            peak = math.log(height), reached
            if peak != self.filed and (self.settles or not value):
                if len(self.peaks) < 20 or peak[0] > self.peaks[-1][0]:
                    others = [each for each in self.peaks if each != self.filed]
                    self.peaks = sorted([*others, peak], key=lambda each: -each[0])[:20]
                    changed = True
                self.filed = peak
            if not value:
                self.highest, self.filed = (0, 0), None
        if changed or number % 256 == 0:
            self.fit(number)

    def fit(self, number):
        self.peaks = [each for each in self.peaks if number - each[1] <= 16_000]
        logs, self.tail = np.array([height for height, _ in self.peaks[:13]]), None
        if logs.size:
            record, index = logs[0], 1 / 3
            if logs.size > 2:  # Hill's estimate, with the highest peak censored at the next
                index = min((np.minimum(logs, logs[1]) - logs[-1]).sum() / (logs.size - 2), 1 / 3)
                lead = (logs[0] - logs[1]) * math.exp((self.peaks[0][1] - number) / 3000)
                record = max(logs[1] + lead, logs[-1] + index * math.log(logs.size - 1))
            history = min(max(number, self.assumed), 10_000)
            self.tail = record, max(index, 0.03), math.log(history) - self.doubt


def correlation_of(baselines):
    """From every baseline so far; each begins with the reading before it."""
    owns, weights = [], []
    for each in baselines:
        if each[1:].var() > 0:
            own = max(1 - np.mean(np.diff(each) ** 2) / (2 * each[1:].var(ddof=1)), -1)
            owns.append(own + 3 * max(own, 0) / (each.size - 1))
            weights.append((each.size - 1) / BASELINE)
    weights = weights * (1 - 16 / 4000) ** np.arange(len(weights))[::-1]
    mean = np.average(owns, weights=weights)
    error = math.sqrt(max(1 - mean**2, 0) / (baselines[-1].size - 1 + 16 * weights.sum()))
    return np.clip(mean + error / 2, -0.9, 0.995)


def spread_evidence(ratio, correlation, size):
    freedom = np.array([WINDOW, size]) / (1 + (1 - correlation) / (2 + 2 * correlation))
    (own, other), root = 2 / (9 * freedom), ratio ** (1 / 3)
    return ((1 - other) * root - (1 - own)) ** 2 / (own + other * root**2) / 2


def assess(values, signs, assumed, cycle=0):
    """The statistic and the expected value of each step, less a `cycle` that is taken off."""
    raw, values = values, values - cycle
    times = np.flatnonzero(~np.isnan(values))
    readings, (statistic, expected) = values[times], np.full((2, len(values)), np.nan)
    doubts = {("spread", 1): 2.2, ("spread", -1): 5.5, ("stuck", -1): 5.5}
    pasts = {measure: Past(doubt, assumed, settles=False) for measure, doubt in doubts.items()}
    for length in LENGTHS:
        pasts |= {(length, side): Past(3.2 if length <= 4 else 2.2, assumed) for side in (1, -1)}
    moves, raw_moves = np.r_[np.nan, np.diff(readings)], np.r_[np.nan, np.diff(raw[times])]
    runs = np.array([at - np.flatnonzero(raw_moves[: at + 1])[-1] for at in range(len(times))])
    baselines, wander, gap = [], dict.fromkeys(LENGTHS, (1, 0)), (-WINDOW, 0)
    held_until = 0
    for now in range(40, len(times)):
        if baselines and (missing := times[now] - times[now - 1] - 1):
            before, correlation = baselines[-1][1:], correlation_of(baselines)
            if correlation > 0:
                gap = now, 2 * correlation * (1 - correlation**missing) * before.var(ddof=1)
        if (now - 40) % 16 == 0:
            window = min(WINDOW, now // 3)
            if now >= held_until:
                baselines.append(readings[max(now - window - BASELINE - 1, 0) : now - window])
            correlation = correlation_of(baselines)
        baseline, size = baselines[-1], baselines[-1].size - 1
        digit = abs(raw_moves[1 : now + 1][raw_moves[1 : now + 1] != 0]).min()
        least, rounding = digit**2 / 6, {length: digit / length for length in LENGTHS}
        usual = np.mean(np.diff(baseline) ** 2)
        lately = max(np.minimum(moves[now - window : now] ** 2, 16 * usual).mean(), least)
        ratio, found = lately / max(usual, least), {}
        if window == WINDOW and ratio != 1:
            side = 1 if ratio > 1 else -1
            found["spread", side] = lately ** (side / 2), spread_evidence(ratio, correlation, size)
        taught = runs[1:now][runs[1:now] <= 8]
        weights = 0.999 ** np.arange(taught.size)[::-1]
        chance = (weights @ (taught > 0) + 1) / (weights.sum() + 2)
        found["stuck", -1] = runs[now], runs[now] * min(-math.log(chance), 0.5)
        if min(found["stuck", -1][1], pasts["stuck", -1].evidence(runs[now])) >= 6:
            held_until = now + WINDOW + BASELINE

        noise = (1 - correlation) ** 2 * baseline[1:].var(ddof=1) + correlation * usual
        surprises = readings[1:] - correlation * readings[:-1]
        for length in (each for each in LENGTHS if each <= window):
            surprise = surprises[now - length : now].mean()
            surprise -= np.mean(baseline[1:] - correlation * baseline[:-1])
            variance = max(noise, least) * max(ratio, 1) * (1 / length + 1 / size)
            variance += gap[1] / length**2 if now - gap[0] < length else 0
            (mean, count), square = wander[length], surprise**2 / variance
            if length > 1 and square < 12 * max(mean, 1):
                count = min(count + 1, 4000)
                wander[length] = mean + (square - mean) / (count + 200), count
            side = 1 if surprise > 0 else -1
            moved = side * (readings[now + 1 - length : now + 1].mean() - baseline[1:].mean())
            value = np.clip(moved * (1 - min(correlation, 0)), 0, abs(surprise))
            t_squared = value**2 / (variance * max(mean / 1.4, 1))
            found[length, side] = value, (size - 1.5) / 2 * math.log(1 + t_squared / (size - 1))

        evidence = [
            min(by_model, pasts[measure].evidence(value - rounding.get(measure[0], 0)))
            for measure, (value, by_model) in found.items()
            if value > 0 and measure[1] in signs
        ]
        statistic[times[now]], expected[times[now]] = max([0, *evidence]), baseline[1:].mean()
        for measure, past in pasts.items():
            past.take(found.get(measure, (0,))[0], now)
    return statistic, expected


def cycle_forecast(values, period, slots):
    """For readings without gaps, and a period that is a multiple of the slots."""
    width, forecast = period // slots, np.full(len(values), np.nan)
    means = values[: len(values) // width * width].reshape(-1, width).mean(axis=1)

    def profile(slot, known):
        """From the slots whose centred cycle lies within the first `known`."""
        own = np.arange(slot % slots, known - slots // 2, slots)[-7:]
        ends = np.maximum(own + slots // 2 + 1, slots)
        return np.median(means[own] - [means[end - slots : end].mean() for end in ends])

    for at in range(3 * period, len(values)):
        before, share = divmod((at + 0.5) / width - 0.5, 1)
        one, other = (profile(int(before) + each, at // width) for each in (0, 1))
        forecast[at] = (1 - share) * one + share * other
    return forecast
