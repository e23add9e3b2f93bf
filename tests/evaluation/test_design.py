import json
import math
import subprocess
import sys

import pytest

import upswing as up
from tests import catalogue
from upswing.evaluation.design import design
from upswing.evaluation.design_input import parse_family, parse_shape

UNIT_STEP = ("--family", "Gaussian(0, 1)", "--shape", "Step(shift=1)")


def test_pages_rule_gets_its_exact_threshold_and_bound(command):
    status, output, errors = command("design", *UNIT_STEP, "--false-alarms", "0.001", "--json")
    found = json.loads(output)
    (delays,) = found["delays"]
    assert (status, errors, found["window"]) == (0, "", None)
    assert found["threshold"] == pytest.approx(5.0707, abs=0.06)  # from R's spc
    assert found["thresholds"]["bound"]["value"] == pytest.approx(math.log(1000))
    assert delays["lower_bound"] == pytest.approx(2 * math.log(1000))
    assert delays["calibrated"]["value"] == pytest.approx(10.52, abs=0.45)
    assert delays["plain_cusum"] == delays["calibrated"]


def test_gem_matches_a_direct_simulation_of_the_definition():
    gem = up.Model(up.Gaussian(0.1, 100), up.ExponentialGrowth(0.4))
    found = design(gem, 1 / 565.179, seed=1)
    (delays,) = found.delays
    assert found.detector.window == 22
    assert found.detector.threshold == pytest.approx(4, abs=0.08)
    assert delays.calibrated.value == pytest.approx(20.563, abs=0.12)
    assert delays.at_bound.value > delays.calibrated.value + 0.3
    assert found.step_cusum.model.shape.constant
    assert found.step_cusum_mtfa.value == pytest.approx(565, rel=0.1)


def test_a_grid_gives_a_table_and_a_chart(command, tmp_path):
    model = ("--family", "gaussian(10, 3)", "--shape", "ramp(Grid(0, 1.5, 4))")
    rate = ("--false-alarms", "1 per 2 years", "--every", "week")
    status, output, errors = command("design", *model, *rate, "--chart", tmp_path / "chart.svg")
    rows = [line.split() for line in output.splitlines() if line.startswith("Ramp(")][:3]
    assert (status, errors) == (0, "")
    assert [row[0] for row in rows] == ["Ramp(slope=0.5)", "Ramp(slope=1)", "Ramp(slope=1.5)"]
    assert float(rows[0][1]) > float(rows[1][1]) > float(rows[2][1])
    assert f"{math.log(4 * 730.5 / 7):.4f}" in output and "in weeks" in output
    assert "GLRCuSum" in (tmp_path / "chart.svg").read_text("utf-8")


def test_a_change_that_is_missed_is_reported_and_not_averaged_away(command):
    model = ("--family", "Gaussian(0, 1)", "--shape", "Step(shift=2)", "--window", "1")
    missed = ("--truth", "Step(shift=-2)", "--truth", "Step(shift=2)")
    status, output, _ = command("design", *model, *missed, "--false-alarms", "2 per year")
    assert status == 0
    assert "100% missed" in output and "in days" in output
    assert "FAILS     a window of 1 is too short" in output


def test_the_plain_cusum_for_a_huge_change_still_has_the_rate_asked_for():
    found = design(up.Model(up.Gaussian(0, 1), up.Ramp(up.Grid(1, 60, 2))), 0.01)
    assert found.step_cusum_mtfa.value == pytest.approx(100, rel=0.1)


def test_a_seed_gives_the_same_design_on_any_number_of_threads(command):
    arguments = ("design", *UNIT_STEP, "--false-alarms", "0.02", "--seed")
    one, two, other = (
        command(*arguments, seed, "--jobs", jobs) for seed, jobs in ("11", "12", "21")
    )
    assert one == two != other


@pytest.mark.parametrize("family", catalogue.FAMILIES)
def test_every_family_can_be_spelt(family):
    settings = catalogue.SETTINGS[family]
    text = f"{family}({', '.join(f'{name}={value}' for name, value in settings.items())})"
    assert repr(parse_family(text)) == repr(getattr(up, family)(**settings))


@pytest.mark.parametrize("shape", catalogue.SHAPES)
def test_every_shape_reads_back_from_how_it_prints(shape):
    grids = {name: up.Grid(*ends, 3) for name, ends in catalogue.RANGES[shape][0].items()}
    assert parse_shape(repr(getattr(up, shape)(**grids))).parameters == grids


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--family", "Poison(10)", "Did you mean 'Poisson'?"),
        ("--family", "poisson", "Poisson takes mean="),
        ("--family", "Poisson(rate=3)", "Poisson takes mean="),
        ("--family", "Poisson(-1)", "mean is -1"),
        ("--family", "Poisson(10", "cannot be read"),
        ("--family", "Poisson(2 * 5)", "cannot be read"),
        ("--family", "Poisson([3, 4])", "one number for each setting"),
        ("--shape", "Step(shift=abs(1))", "'abs' is not known"),
        ("--shape", "Step(shift=1, shift=2)", "given twice"),
        ("--shape", "Step(shift=0)", "changes nothing"),
        ("--shape", "ExponentialGrowth(0.1)", "multiplies the mean"),
        ("--shape", "PowerDecay(0.5, 2)", "fades too soon"),
        ("--truth", "Step(shift=[1, 2])", "not one change"),
        ("--false-alarms", "often", "not a rate"),
        ("--window", "-3", "--window is -3"),
        ("--every", "fortnight", "not a step"),
        ("--chart", "chart.bmp", ".png, .svg, .pdf"),
    ],
)
def test_bad_input_is_refused_with_the_fix(command, flag, text, message):
    options = dict(zip(UNIT_STEP[::2], UNIT_STEP[1::2], strict=True))
    options |= {"--false-alarms": "0.01", flag: text}
    status, output, errors = command(
        "design", *(f"{name}={given}" for name, given in options.items())
    )
    assert (status, output) == (2, "")
    assert message in errors


def test_the_command_modules_load_no_numerical_library():
    script = "import sys, upswing.cli.design, upswing.cli.reproduce; exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
