"""The changes that importance sampling injects, chosen to look like false alarms.

A false alarm is noise that happens to resemble one of the detector's changes. Each change is
scaled so that its mean evidence just reaches the threshold, at the age where that is likeliest:
up where the window is too short for it, down where a single step would overshoot. It is drawn
with a weight exp(−divergence). These choices affect only the variance, never the mean.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from upswing.common.arrays import Floats, Integers
from upswing.common.errors import UpswingError
from upswing.detectors.known_level.rule import Rule
from upswing.kernels.reductions import IMPOSSIBLE, MAXIMUM, TOTAL
from upswing.models.model import Model
from upswing.models.shapes import Change, Shape

_NEGLIGIBLE = 10.0  # a way to alarm that is e^10 times rarer than the likeliest one
_LONGEST_REACH = 4096  # steps; a path costs its square, so beyond it direct runs are as cheap
_LONGEST_POOLED_REACH = 32_768  # steps, for a recursion, whose path costs only its length
_MOST_CELLS = 4_000_000  # ages × points of evidence, or 32 MB in each array
_LOG_SCALES = (-8.0, 8.0)  # a change is scaled up or down by at most 3,000 times
_BISECTIONS = 11  # they find a scale to 1%
_LARGEST_FACTOR = 1e30  # on a level; its square and its draws stay far inside a float


@dataclass(frozen=True)
class Proposal:
    """`mixture` gives log Σ over onsets and changes of weight × likelihood ratio.

    An alarm depends on the last `reach` steps. From step `steady_from` on the detector has
    forgotten its start; None where that is not known.
    """

    mixture: Rule
    reach: int
    steady_from: int | None


class _Evidence(NamedTuple):
    """By age and θ, under that θ's own change: the mean of λ and its variance."""

    mean: Floats
    variance: Floats

    def rarity(self, needed: Floats) -> Floats:
        """About −log P(λ ≥ needed) without a change; exact in the exponent for Gaussian data."""
        rarity = needed + (self.mean - needed) ** 2 / (2 * self.variance)
        return np.where(np.isnan(rarity), np.inf, rarity)


def scaled_proposal(rule: Rule, model: Model, threshold: float) -> Proposal | None:
    """None where the model has no change, or false alarms build up over too many steps."""
    typical = model.with_settings(
        {
            name: np.sort(values)[values.size // 2]
            for name, values in model.effective_family.varying_settings.items()
        }
    )
    used = rule.log_weights > IMPOSSIBLE
    with np.errstate(all="ignore"):
        try:
            found = _reach(rule, typical, threshold)
        except UpswingError:  # the shape fails at an age that a path may never get to
            return None
        if found is None:
            return None
        evidence, reach, cut = found
        evidence = _Evidence(*(part[:reach] for part in evidence))
        aims = [_aim(rule, typical, evidence, level) for level in _levels(rule, threshold, reach)]
    point = np.tile(np.arange(used.size), len(aims))
    scale, distance, weight = (np.concatenate(part) for part in zip(*aims, strict=True))
    kept = np.flatnonzero(weight > 0)
    if not kept.size:
        return None
    # Changes within a standard deviation of each other serve as one.
    keys = point[kept] + 1j * np.round(distance[kept])
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    weights, kept = np.bincount(group, weight[kept]), kept[first]
    points = model.parameter_grid.points[point[kept]]
    change = _scaled(typical, _changes(typical, reach, points), scale[kept])
    if not model.shape.constant:
        change = _ended(typical, change, _ample(rule, threshold))
    scaled = _looked_up(model, change)
    window = None if rule.pooling and not cut else reach - 1
    mixture = Rule(scaled, window, TOTAL, np.log(weights / weights.sum()))
    steady_from = reach + cut * (reach // 2) + (model.lags or 0) if model.stationary else None
    return Proposal(mixture, reach, steady_from)


def _needed(rule: Rule, level: float | Floats, ages: int) -> Floats:
    """The λ that brings the statistic to `level`, by age and θ."""
    needed = level - rule.offset - rule.drift * np.arange(1, ages + 1)[:, None]
    return np.broadcast_to(needed, (ages, rule.log_weights.size))


def _ample(rule: Rule, threshold: float) -> float:
    """Mean evidence by which an alarm has come, however skewed the data."""
    return 10 * (max(threshold - rule.offset, 0) + _NEGLIGIBLE)


def _levels(rule: Rule, threshold: float, reach: int) -> list[float | Floats]:
    """A sum can reach the threshold through one large term or through many equal ones."""
    levels: list[float | Floats] = [threshold]
    if rule.reduction != MAXIMUM and rule.log_weights.size > 1:
        levels.append(threshold - np.maximum(rule.log_weights, -50))
    if rule.reduction == TOTAL:
        levels += [threshold - math.log(reach) / 2, threshold - math.log(reach)]
    return levels


def _reach(rule: Rule, model: Model, threshold: float) -> tuple[_Evidence, int, bool] | None:
    """The ages that matter, and whether it is the window that cuts them off."""
    longest = _LONGEST_POOLED_REACH if rule.pooling else _LONGEST_REACH
    longest = min(longest, max(_MOST_CELLS // rule.log_weights.size, 64))
    window = math.inf if rule.window is None else rule.window + 1
    unused, ages = rule.log_weights <= IMPOSSIBLE, 16
    while True:
        ages = int(min(8 * ages, longest, window))
        slopes, offsets = model.table(ages)
        mean, variance, second = model.moments(ages)
        growth = np.cumsum(slopes * mean + offsets * second, axis=0)
        evidence = _Evidence(growth, np.cumsum(slopes**2 * variance, axis=0))
        needed = _needed(rule, threshold, ages)
        rarity = evidence.rarity(needed)
        unlikely = rarity > rarity[:, ~unused].min() + _NEGLIGIBLE
        over = ((growth > needed) & unlikely) | (growth > _ample(rule, threshold)) | unused
        if ages == longest and rule.reduction != TOTAL:  # a change that has died away
            over |= (growth >= 0.999 * growth[-1]) & (growth[ages // 2] >= 0.999 * growth[-1])
        if over.any(axis=0).all():
            return evidence, int(over.argmax(axis=0).max()) + 1, False
        if ages == window:
            return evidence, ages, True
        if ages == longest:
            return None


def _aim(
    rule: Rule, model: Model, evidence: _Evidence, level: float | Floats
) -> tuple[Floats, Floats, Floats]:
    """For each θ: its scale, how many standard deviations that moves λ, and its weight."""
    ages, columns = len(evidence.mean), np.arange(rule.log_weights.size)
    needed = _needed(rule, level, ages)
    last: Integers = evidence.rarity(needed).argmin(axis=0)
    ages = int(last.max()) + 1
    change, family = _changes(model, ages, model.parameter_grid.points), model.effective_family

    def mean_of(terms: tuple[Floats, Floats], scaled: Change) -> Floats:
        mean, _, second = family.moments(scaled)
        return np.asarray(np.cumsum(terms[0] * mean + terms[1] * second, axis=0)[last, columns])

    table, target = model.table(ages), needed[last, columns]
    low, high = (np.full(columns.size, end) for end in _LOG_SCALES)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = mean_of(table, _scaled(model, change, np.exp(middle))) < target
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    scale = np.exp((low + high) / 2)
    scaled = _scaled(model, change, scale)
    divergence, variance = mean_of(family.terms(scaled), scaled), evidence.variance[last, columns]
    usable = (rule.log_weights > IMPOSSIBLE) & (variance > 0) & np.isfinite(divergence)
    if (reaching := usable & (high < _LOG_SCALES[1])).any():
        excess = np.where(reaching, divergence - divergence[reaching].min(), np.inf)
    else:
        excess = np.where(usable, 0.0, np.inf)
    weight = np.where(excess < _NEGLIGIBLE, np.exp(-excess), 0.0)
    return scale, (scale - 1) * np.sqrt(variance), weight / max(weight.sum(), 1.0)


def _changes(model: Model, ages: int, points: Floats) -> Change:
    change = model.change(model.effective_family, np.arange(ages)[:, None], points)
    if model.effective_family.positive_level:
        return Change("factor", change.factor(model.effective_family.level))
    return change


def _scaled(model: Model, change: Change, scale: Floats) -> Change:
    if change.kind == "shift":
        return Change("shift", change.amount * scale)
    factor = np.minimum(1 + scale * (change.amount - 1), _LARGEST_FACTOR)
    if model.effective_family.positive_level:
        fall = np.maximum(np.minimum(change.amount, 1) ** scale, 1 / _LARGEST_FACTOR)
        factor = np.where(change.amount < 1, fall, factor)
    return Change("factor", factor)


def _ended(model: Model, change: Change, enough: float) -> Change:
    """The changes, stopped once they have given `enough` evidence. Huge sums slow the kernels."""
    with np.errstate(all="ignore"):
        (slopes, offsets), (mean, _, second) = (
            model.effective_family.terms(change),
            model.effective_family.moments(change),
        )
        terms = slopes * mean + offsets * second
        going = np.cumsum(np.vstack([0 * terms[:1], terms[:-1]]), axis=0) <= enough
    return Change(change.kind, np.where(going, change.amount, float(change.kind == "factor")))


def _looked_up(model: Model, change: Change) -> Model:
    """The model whose changes are the columns of a table by age."""
    columns = np.arange(float(change.amount.shape[1]))
    shape = Shape(partial(_look_up, change.amount), change.kind, column=columns)
    shape.constant = model.shape.constant
    return Model(model.family, shape)


def _look_up(amounts: Floats, age: Floats, column: Floats) -> Floats:
    return amounts[np.minimum(age, len(amounts) - 1).astype(np.intp), column.astype(np.intp)]
