# Every target sets up what it needs in .venv. PYTHON is any Python from 3.11 to 3.13.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel benchmarks

demo: .venv/installed
	$(BIN)/upswing demo

test: .venv/developing
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/developing
	$(BIN)/python scripts/check_wheel.py

# The peers are optional: a row whose peer is missing says so. docs/benchmarks.md installs them.
benchmarks: .venv/developing
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/developing: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
