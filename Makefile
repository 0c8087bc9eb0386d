PYTHON ?= python3
BIN := .venv/bin
EXAMPLE := examples/purchasing.rbac
# One more than there are cores, since some tests wait.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count(), 8) + 1)')

.PHONY: demo test lint bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@

.venv/bench: .venv/dev
	$(BIN)/pip install --quiet --editable ".[bench]"
	@touch $@

demo: .venv/core
	$(BIN)/rbac-logic check $(EXAMPLE) maria approve invoice --explain
	@echo
	$(BIN)/rbac-logic validate $(EXAMPLE)
	@echo
	$(BIN)/rbac-logic compare $(EXAMPLE)

test: .venv/dev
	$(BIN)/pytest -q -n $(WORKERS) --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: .venv/bench
	$(BIN)/python -m benchmarks $(ARGS)
