PYTHON ?= python3
BIN := .venv/bin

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
	$(BIN)/pytest -q bench --benchmark-quiet

bench-check: .venv/.bench
	$(BIN)/pytest -q bench --benchmark-quiet --check

bench-record: .venv/.bench
	$(BIN)/pytest -q bench --benchmark-quiet --record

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
