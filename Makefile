PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal

.PHONY: demo test test-slow kernels lint install

demo: install
	$(BIN)/streammon demo

test: kernels
	$(PYTEST) -m 'not slow'

test-slow: kernels $(VENV)/axe
	$(PYTEST) -m slow

kernels: $(VENV)/dev-installed
	@$(BIN)/python -m compileall -q streammon
	@$(BIN)/python -c 'from streammon.pipeline.warm_up import compile_kernels; compile_kernels()'

$(VENV)/axe: | $(BIN)/pip
	npm install --silent --no-save --prefix $@ axe-core@4.14.1

lint: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.12 ci --error-on-warnings
	npx --yes --package typescript@7.1.2 tsc --project jsconfig.json

install: $(VENV)/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "streammon needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/dev-installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/installed
