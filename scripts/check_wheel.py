"""Build the source archive, the wheel from it, and run the demo from that wheel alone.

The wheel is installed into a scratch folder; its dependencies are this environment's.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]


def run(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def main(scratch):
    run("-m", "build", "--outdir", scratch, PROJECT)
    (wheel,) = scratch.glob("*.whl")
    packed = set(zipfile.ZipFile(wheel).namelist())
    source = PROJECT / "src"
    files = (
        path for path in source.rglob("*") if path.is_file() and "__pycache__" not in path.parts
    )
    if missing := {path.relative_to(source).as_posix() for path in files} - packed:
        sys.exit(f"The wheel lacks {sorted(missing)}.")
    if not any(name.endswith("licenses/LICENSE") for name in packed):
        sys.exit("The wheel lacks the licence.")
    site = scratch / "site"
    run("-m", "pip", "install", "--no-deps", "--target", site, wheel)
    options = {"cwd": scratch, "env": os.environ | {"PYTHONPATH": str(site)}}
    if not run("-c", "import upswing; print(upswing.__file__)", **options).startswith(str(site)):
        sys.exit("The checkout was imported in place of the wheel.")
    run(site / "bin/upswing", "demo", **options)
    if "<svg" not in (scratch / "upswing-demo/report.html").read_text(encoding="utf-8"):
        sys.exit("The demo's report has no chart.")
    print(f"{wheel.name} holds every file and runs the demo.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder).resolve())
