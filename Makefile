PYTHON ?= python3
BIN := .venv/bin
FOLDERS := numerics dbc controller plant firmware_bridge hil tools

.PHONY: demo test test-install test-vcan test-board test-windows lint bench

demo: .venv/product
	$(BIN)/yawline run lane-change-challenging --stage cosim

test: .venv/dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test-install: .venv/dev
	$(BIN)/pytest tests/install -o python_files='check_*.py' --timeout 3600

test-vcan: .venv/dev
	$(BIN)/python tests/vcan/run.py

test-board: .venv/dev build/renode/bin/renode
	$(BIN)/pytest tests/board -o python_files='check_*.py' --timeout 3600

build/renode/bin/renode:
	micromamba create --yes --quiet --prefix $(CURDIR)/build/renode --channel conda-forge renode-cli=1.16.1

test-windows: .venv/dev
	$(BIN)/python tests/windows/run.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# ONLY=tick runs tests/benchmarks/bench_tick.py alone.
bench: .venv/dev
	$(BIN)/pytest tests/benchmarks$(if $(ONLY),/bench_$(ONLY).py) -o python_files='bench_*.py' --timeout 3600 -q

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	@echo "Installing Yawline into .venv"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

# mypy cannot follow package-dir, so it reads the folders through links under yawline/.
.venv/dev: pyproject.toml | $(BIN)/python
	@echo "Installing Yawline and its test tools into .venv"
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@mkdir -p .venv/typed/yawline
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder .venv/typed/yawline/$$folder; done
	@touch $@ .venv/product
