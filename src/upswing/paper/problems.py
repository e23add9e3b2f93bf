"""The paper's two simulated problems, and how hard to simulate them."""

from concurrent.futures import Executor
from dataclasses import dataclass

from upswing.models.families.gaussian import Gaussian
from upswing.models.grid import Grid
from upswing.models.model import Model
from upswing.models.shapes import ExponentialGrowth, PowerDecay


@dataclass(frozen=True)
class Problem:
    """`unsure` is the GLR's model, whose grid holds the `truth` or a point next to it."""

    truth: Model
    unsure: Model
    settings: str


GEM = Problem(
    Model(Gaussian(mean=0.1, sd=100), ExponentialGrowth(rate=0.4)),
    Model(Gaussian(mean=0.1, sd=100), ExponentialGrowth(rate=Grid(0, 0.5, 50))),
    "μ₀ = 0.1, σ₀² = 10,000, θ = 0.4",
)
DECAY = Problem(
    Model(Gaussian(mean=0, sd=2), PowerDecay(shift=2, exponent=0.2)),
    Model(Gaussian(mean=0, sd=2), PowerDecay(shift=2, exponent=Grid(0.1, 0.3, 50))),
    "μ₁ = 2, σ² = 4, θ = 0.2",
)


@dataclass(frozen=True)
class Effort:
    reduced: bool = False
    seed: int = 0
    executor: Executor | None = None

    @property
    def precision(self) -> float:
        """The relative standard error of each MTFA."""
        return 0.025 if self.reduced else 0.01
