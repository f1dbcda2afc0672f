PYTHON ?= python3
BIN := .venv/bin
BENCH = $(BIN)/pytest -q bench --benchmark-quiet $(OPTIONS)

.PHONY: demo test lint bench bench-check bench-record bench-untimed

demo: .venv/.core
	@mkdir -p demo
	$(BIN)/fastrel example campus > demo/campus.toml
	$(BIN)/fastrel sweep demo/campus.toml -o demo/designs --overwrite
	$(BIN)/fastrel sweep demo/campus.toml --pareto cost,downtime_per_year --where "downtime_per_year<=24 h"

test: .venv/.dev
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BENCH)

# A busy spell can outlast a race, so what fails is tried once more, later and in a new process.
bench-check: .venv/.bench
	$(BENCH) --check || $(BENCH) --check --last-failed

bench-record: .venv/.bench
	for run in 1 2 3; do $(BENCH) --record || exit; done

bench-untimed: .venv/.bench
	$(BIN)/pytest -q bench --benchmark-disable

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	@touch $@

.venv/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev,bench]"
	@touch $@
