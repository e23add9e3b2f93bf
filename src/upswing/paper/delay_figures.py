"""Figures 1 to 4: delay against MTFA, by window and with unknown parameters."""

from collections.abc import Iterator
from functools import cache

from upswing.detectors.known_level.detector import KnownLevelDetector
from upswing.evaluation.measures.false_alarms import mtfa
from upswing.evaluation.theory.thresholds import paper_threshold
from upswing.paper import curve_claims as claims
from upswing.paper.curves import Curve, curve_chart, curve_numbers, curve_summary, measure_curve
from upswing.paper.problems import DECAY, GEM, Effort, Problem
from upswing.paper.results import Claim, Result

_ALPHA = 0.001


def delay_figures(effort: Effort) -> Iterator[Result]:
    @cache
    def curve(problem: Problem, window: int, glr: bool) -> Curve:
        return measure_curve(problem, window, effort, glr=glr)

    def curves(problem: Problem, *windows: int, glr: bool = False) -> list[Curve]:
        return [curve(problem, window, glr) for window in windows]

    yield _gem_by_window(curves(GEM, 12, 25, 100), effort)
    yield _gem_with_glr(curves(GEM, 15, 25), curves(GEM, 15, 25, glr=True), effort)
    yield _decay_by_window(curves(DECAY, 15, 25, 50, 100))
    yield _decay_with_glr(curves(DECAY, 25, 50), curves(DECAY, 25, 50, glr=True))


def _gem_by_window(curves: list[Curve], effort: Effort) -> Result:
    found = [
        claims.alike("The performance is nearly identical for all three windows.", curves),
        claims.too_short(
            "A window of 12 is too short, and one of 25 is long enough.",
            GEM,
            curves[:1],
            curves[1:2],
        ),
        claims.like_no_window(GEM, curves[-1], effort.seed),
        claims.near_the_limit(
            "The delay follows g⁻¹(|log α|), which is of order log |log α|.", GEM, curves[-1]
        ),
        claims.keeps_its_promise(curves),
    ]
    caption = (
        "A Gaussian mean that grows exponentially (GEM), at a known rate. Each window has "
        "thresholds of its own, so that they are compared at equal MTFA. A shorter window can "
        "come out slightly ahead, because with the change at the first step a long one takes "
        "longer to fill; the footnote's sweep shows later changes."
    )
    return _result(1, "gem-by-window", "Exponential growth, by window", caption, GEM, curves, found)


def _gem_with_glr(known: list[Curve], unsure: list[Curve], effort: Effort) -> Result:
    found = [
        claims.alike(
            "With a long enough window, the GLR CuSum is close to the CuSum that knows θ.",
            [known[-1], unsure[-1]],
        ),
        claims.alike("A slightly short window performs like a long enough one.", known, unsure),
        _threshold_equation(unsure[-1].detector, effort),
    ]
    caption = (
        "The GLR CuSum searches 50 rates from 0 to 0.5. The paper does not name its windows: "
        "15 and 25 are our choice. The CuSum that knows θ is optimal only in the limit, so the "
        "GLR can come out slightly ahead."
    )
    title = "Exponential growth, at an unknown rate"
    return _result(2, "gem-with-glr", title, caption, GEM, known + unsure, found)


def _decay_by_window(curves: list[Curve]) -> Result:
    found = [
        claims.diminishing_returns(curves),
        claims.too_short("Windows of 15 and 25 are too short.", DECAY, curves[:2], []),
        claims.super_linear(DECAY, curves[-1]),
        claims.near_the_limit(
            "The delay approaches g⁻¹(|log α|) as α → 0 (Theorem II.3).", DECAY, curves[-1]
        ),
        claims.keeps_its_promise(curves),
    ]
    caption = (
        "A Gaussian mean that jumps and then decays. θ is 0.2, as in the paper's caption; its "
        "text says 0.35. The windows 50 and 100 are our choice."
    )
    return _result(3, "decay-by-window", "Decaying mean, by window", caption, DECAY, curves, found)


def _decay_with_glr(known: list[Curve], unsure: list[Curve]) -> Result:
    says = "With a long enough window, the GLR CuSum is nearly identical to the CuSum that knows θ."
    found = [claims.alike(says, [known[-1], unsure[-1]])]
    caption = (
        "The GLR CuSum searches 50 exponents from 0.1 to 0.3. The paper does not name its "
        "windows: 25 and 50 are our choice, and the claim is tested at 50."
    )
    title = "Decaying mean, with an unknown exponent"
    return _result(4, "decay-with-glr", title, caption, DECAY, known + unsure, found)


def _threshold_equation(detector: KnownLevelDetector, effort: Effort) -> Claim:
    threshold = paper_threshold(detector.model, _ALPHA)
    found = mtfa(
        detector.with_threshold(threshold),
        precision=effort.precision,
        seed=effort.seed,
        executor=effort.executor,
    )
    return Claim(
        "The threshold equation keeps the GLR's false-alarm rate below α (Lemma III.1).",
        f"an MTFA of at least {1 / _ALPHA:,.0f} at α = {_ALPHA}, with ε = 1",
        f"With window {detector.window}, b = {threshold:.2f} gives an MTFA of "
        f"{found.value:,.0f} ± {found.stderr:,.0f}.",
        found.value >= 1 / _ALPHA,
    )


def _result(
    number: int,
    name: str,
    title: str,
    caption: str,
    problem: Problem,
    curves: list[Curve],
    found: list[Claim],
) -> Result:
    return Result(
        f"{number}-{name}",
        f"Figure {number}. {title}",
        caption,
        curve_chart(title, problem, curves),
        curve_numbers(problem, curves),
        found,
        curve_summary(curves),
    )
