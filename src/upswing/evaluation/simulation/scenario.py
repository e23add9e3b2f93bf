"""What a simulation is about: any detector, and where its data come from."""

import math
from collections.abc import Sized
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from upswing.common.arrays import Floats
from upswing.common.errors import UpswingError
from upswing.common.validation import whole_number
from upswing.detectors.baselines.baseline import Baseline
from upswing.detectors.contract import Detector
from upswing.detectors.known_level.detector import KnownLevelDetector
from upswing.detectors.known_level.rule import Rule
from upswing.evaluation.simulation.work import CALLBACK_DRAW_WORK, UNKNOWN_STEP_WORK, rule_work
from upswing.models.base import BaseModel, Changes
from upswing.models.families.binomial import Binomial
from upswing.models.families.family import Family
from upswing.models.general import GeneralModel
from upswing.models.model import Model
from upswing.models.shapes import Step

_LONGEST_CAP = 10_000_000  # steps; rarer alarms are a matter for importance sampling
_SHORTEST_CAP = 1000  # steps; however slow the detector, a shorter run would say little
_CAP_WORK = 1e9  # nanoseconds that one path which never alarms may cost


class Noise(Protocol):
    """Whatever draws paths as a model does. It may also have a model's `lags`."""

    def sample(
        self,
        random: np.random.Generator,
        paths: int,
        length: int,
        changes: Changes | None = None,
        past: Floats | None = None,
        start: int = 0,
    ) -> Floats: ...


@dataclass(frozen=True)
class Scenario:
    """A detector, fed with draws from `noise`."""

    detector: Detector
    noise: Noise

    @property
    def rule(self) -> Rule | None:
        """The paper's detectors have one, which takes many paths at once."""
        return self.detector.rule if isinstance(self.detector, KnownLevelDetector) else None

    @property
    def matched_rule(self) -> Rule | None:
        """The rule, if its own model draws the data, as importance sampling needs."""
        return self.rule if self.rule is not None and self.rule.model is self.noise else None

    @property
    def floor(self) -> float:
        """The statistic is known to be at least this at every step."""
        return -math.inf if self.rule is None else self.rule.floor

    @property
    def last_step(self) -> float:
        """How many steps there are before a setting that varies by step runs out."""
        return min((model.last_step for model in self._models), default=math.inf)

    @property
    def _models(self) -> list[BaseModel]:
        candidates = (own_model(self.detector), self.noise)
        return [each for each in candidates if isinstance(each, BaseModel)]

    def require_steps(self, steps: int, purpose: str) -> None:
        for model in self._models:
            if steps > model.last_step:
                raise UpswingError(
                    f"{purpose} needs {steps:,} steps, but the settings of {model!r} end after "
                    f"{model.last_step:,}. Give longer arrays, for instance by repeating a season "
                    "with np.tile."
                )

    def detector_work(self, steps: float) -> float:
        return steps * UNKNOWN_STEP_WORK if self.rule is None else rule_work(self.rule, steps)

    def work(self, steps: float) -> float:
        """Roughly the nanoseconds that it takes to draw a path and to judge it."""
        drawing = CALLBACK_DRAW_WORK * steps if isinstance(self.noise, GeneralModel) else 0
        return self.detector_work(steps) + drawing

    def run_cap(self, max_steps: int | None, onset: int = 0, longest: int = _LONGEST_CAP) -> int:
        """The steps from `onset` after which a run is given up."""
        if max_steps is not None:
            cap = whole_number("max_steps", max_steps, least=1)
        else:
            cap = longest
            while cap > _SHORTEST_CAP and self.detector_work(cap) > _CAP_WORK:
                cap //= 10
        return int(min(cap, self.last_step - onset))

    def check_draws(self, path: Floats, position: int) -> None:
        """Refuse data that a rule cannot take, since it trusts them. Other detectors check."""
        if self.rule is None or (self.matched_rule is not None and isinstance(self.noise, Model)):
            return
        try:
            self.rule.model.check_values(path, position)
        except UpswingError as error:
            raise UpswingError(
                f"{self.noise!r} gives data that {self.rule.model!r} cannot take. {error}"
            ) from None


def own_model(detector: Detector) -> BaseModel | None:
    model = getattr(detector, "model", None)
    return model if isinstance(model, BaseModel) else None


def check_detector(detector: Detector) -> None:
    if not isinstance(detector, Detector):
        raise UpswingError(
            f"The detector is {detector!r}. Give one such as CuSum(model, window=25, threshold=4)."
        )


def checked_threshold(detector: Detector) -> float:
    check_detector(detector)
    if detector.threshold is None:
        raise UpswingError(
            f"{detector!r} has no threshold, so it never alarms. "
            "Give it threshold=, or let upswing.calibrate find one."
        )
    return detector.threshold


def without_change(detector: Detector, noise: Family | Noise | None) -> Scenario:
    """The detector on `noise`, or else on its own model."""
    own = own_model(detector)
    if noise is None or (isinstance(own, Model) and noise is own.family):
        if own is None:
            raise UpswingError(
                f"{detector!r} has no noise of its own to simulate. "
                "Give noise=, such as NegativeBinomial(mean=20, size=5) or Gaussian(0, 1)."
            )
        return Scenario(detector, own)
    if isinstance(noise, Family):
        noise = Model(noise, Step(shift=0))
    if isinstance(noise, BaseModel):
        _check_dimension("noise", noise, detector)
    elif isinstance(noise, type) or not _draws_paths(noise):
        raise UpswingError(f"noise is {noise!r}. Give a family such as Poisson(10), or a model.")
    return Scenario(_suited_to(noise, detector), noise)


def with_change(detector: Detector, truth: BaseModel | None) -> Scenario:
    """The detector on `truth`, or else on its own model, which must hold one known change."""
    model = own_model(detector) if truth is None else truth
    if model is None:
        raise UpswingError(
            f"{detector!r} has no model of its own to simulate. "
            "Give truth=, such as Model(Poisson(10), ExponentialGrowth(0.1))."
        )
    if not isinstance(model, BaseModel):
        raise UpswingError(f"truth is {truth!r}. Give a model, as in Model(Poisson(10), Ramp(1)).")
    if model.parameter_grid.size > 1:
        raise UpswingError(
            f"The delay depends on which change occurs, and {model!r} has "
            f"{model.parameter_grid.size} of them. "
            "Give truth=, a model with a number for each grid."
        )
    _check_dimension("truth", model, detector)
    return Scenario(_suited_to(model, detector), model)


def _suited_to(noise: Noise, detector: Detector) -> Detector:
    """A baseline for proportions takes its denominator from binomial noise."""
    if not (isinstance(detector, Baseline) and detector.model == "proportion"):
        return detector
    family = noise.family if isinstance(noise, Model) else None
    if not isinstance(family, Binomial) or np.ndim(family.trials):
        raise UpswingError(
            f"{detector!r} needs a denominator with each value, which {noise!r} does not give. "
            "Use a binomial with one number of trials, such as Binomial(200, 0.1)."
        )
    return detector.with_denominator(family.trials)


def _draws_paths(noise: object) -> bool:
    """A data frame has a `sample` too, but it is data and has a length."""
    return callable(getattr(noise, "sample", None)) and not isinstance(noise, Sized)


def _check_dimension(argument: str, model: BaseModel, detector: Detector) -> None:
    if model.observation_shape != detector.observation_shape:
        raise UpswingError(
            f"{argument} gives observations of shape {model.observation_shape}, and the detector "
            f"takes {detector.observation_shape}. Give a {argument} of the same dimension."
        )
