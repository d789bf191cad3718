PYTHON ?= python3
BIN := .venv/bin
SOAK_SECONDS ?= 600

# Modules are compiled on first use, once: compiling all at install takes a minute longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: docs run test test-cluster bench reproduce

run: .venv/installed
	$(BIN)/islands run examples/dtlz2-15.toml

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2 --dist loadfile

test-cluster: .venv/installed-dev
	SOAK_SECONDS=$(SOAK_SECONDS) $(BIN)/pytest -m slow -rP

docs: .venv/installed-dev
	$(BIN)/mkdocs build

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.runner
	$(BIN)/python -m benchmarks.search.cost
	$(BIN)/python -m benchmarks.groups archives
	$(BIN)/python -m benchmarks.groups scale
	$(BIN)/python -m benchmarks.groups workers

reproduce: .venv/installed-dev
	$(BIN)/python -m reproduction

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/installed
