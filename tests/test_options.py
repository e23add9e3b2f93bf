"""Each option is declared once, and everything else follows from that."""

import subprocess
import sys

import pytest

import upswing as up
from upswing.api.options import ALL_OPTIONS
from upswing.cli.main import COMMANDS, build_app

WHOLE_NUMBERS = [
    (name, argument.name)
    for name in COMMANDS
    for argument in build_app()[name].assemble_argument_collection()
    if argument.hint in (int, int | None)
]
REQUIRED = {
    "monitor": ["cases.csv"],
    "read": ["cases.csv"],
    "design": ["--family", "Poisson(5)", "--shape", "Step(factor=2)", "--false-alarms", "0.01"],
    "reproduce": ["--out", "paper"],
}


def test_the_python_help_lists_every_option():
    lines = up.monitor.__doc__.splitlines()
    assert [option.name for option in ALL_OPTIONS if option.name not in lines] == ["exit_on_alarm"]


@pytest.mark.parametrize("given", ["1.5", "15e-1", "inf", "nan"])
@pytest.mark.parametrize(("name", "flag"), WHOLE_NUMBERS)
def test_a_fraction_is_no_whole_number(command, name, flag, given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, errors = command(name, *REQUIRED.get(name, []), flag, given)
    assert status == 2
    assert all(part in errors for part in (flag, given, "whole number"))


@pytest.mark.parametrize("name", ["window", "smooth", "seed", "jobs"])
def test_a_fraction_is_refused_from_python_and_from_a_config_file(name, tmp_path):
    config = tmp_path / "options.toml"
    config.write_text(f"{name} = 1.5")
    for options in ({name: 1.5}, {"config": config}):
        with pytest.raises(up.UpswingError, match=rf"--{name} is 1\.5\. Give a whole number"):
            up.monitor([1, 2, 3], **options)


def test_the_help_loads_no_numerical_library():
    program = (
        "import sys; from upswing.cli.main import main; main(['monitor', '--help']); "
        "sys.exit(bool({'numpy', 'polars', 'numba', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0
