PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PETSC_HOME ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/sinkeq/petsc-$(shell \
	$(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
PACKAGES := app backends games linsolve reduction
ASV := PATH="$(abspath $(BIN)):$$PATH" $(BIN)/asv
BASE ?= HEAD~1
COMMIT ?= HEAD

.PHONY: demo test lint types record-release petsc figures bench bench-smallest bench-full bench-compare side-by-side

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
	$(BIN)/pytest -n 2 --dist worksteal $(PYTEST_FLAGS)

lint: $(VENV)/.dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the package-dir mapping, so it reads a tree of links laid out as installed.
types: | $(VENV)/.dev
	@mkdir -p build/types/sinkeq
	@find build/types/sinkeq -xtype l -delete
	@ln -sf $(abspath $(wildcard app/*) backends games linsolve reduction) build/types/sinkeq/
	$(BIN)/mypy -p sinkeq

record-release: $(VENV)/.dev
	scripts/record-release.sh $(BIN)/python $(COMMIT)

petsc: $(VENV)/.runtime
	scripts/install-petsc.sh $(PYTHON) "$(PETSC_HOME)"
	scripts/link-petsc.sh "$(PETSC_HOME)" $(VENV)

figures: $(VENV)/.dev
	$(BIN)/python docs/figures.py

bench: $(VENV)/.dev
	$(ASV) machine --yes >/dev/null
	BENCH_SIZE=quick $(ASV) run --python=same --quick --show-stderr

bench-smallest: $(VENV)/.dev
	$(ASV) machine --yes >/dev/null
	BENCH_SIZE=smallest $(ASV) run --python=same --quick --show-stderr

bench-full: $(VENV)/.dev
	$(ASV) machine --yes >/dev/null
	BENCH_SIZE=full $(ASV) run --python=same --set-commit-hash $$(git rev-parse HEAD) --show-stderr
	$(ASV) publish

bench-compare: $(VENV)/.dev
	$(ASV) machine --yes >/dev/null
	BENCH_SIZE=quick $(ASV) continuous --factor 1.3 --interleave-rounds --show-stderr \
		--bench '^regressions\.' $(BASE) HEAD

side-by-side: $(VENV)/.dev
	$(BIN)/python -m benchmarks.side_by_side
