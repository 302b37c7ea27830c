PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint types

$(VENV)/.runtime: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev: $(VENV)/.runtime
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@

demo: $(VENV)/.runtime
	$(BIN)/sinkeq limit examples/tie.nfg

test: $(VENV)/.dev
	$(BIN)/pytest

lint: $(VENV)/.dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the package-dir mapping, so it reads a tree of links laid out as installed.
types:
	@mkdir -p build/types/sinkeq
	@find build/types/sinkeq -xtype l -delete
	@ln -sf $(abspath $(wildcard app/*) backends games linsolve reduction) build/types/sinkeq/
	$(BIN)/mypy -p sinkeq
