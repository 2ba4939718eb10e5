PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Built-in volcanoes to watch, and further options for `bslope serve`.
WATCH ?=
ARGS ?=
# The tests start bslope some two hundred times.
unexport PYTHONDONTWRITEBYTECODE

WEB := app/bslope/web
# Deno asks nothing of the network, and keeps its cache out of the home folder.
DENO := DENO_NO_UPDATE_CHECK=1 DENO_DIR=$(VENV)/deno-cache $(BIN)/deno

.PHONY: run install test kernels lint format bench validate lock

run: $(VENV)/.run
	@exec $(BIN)/bslope serve $(WATCH) $(ARGS)

install: $(VENV)/.run

test: lint kernels
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

# Once, or each test process would compile them for itself.
kernels: $(VENV)/.test
	$(BIN)/python -m bslope.monitor.warm_up

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(DENO) lint --quiet $(WEB)
	$(DENO) fmt --quiet --check $(WEB)
	$(BIN)/python -m tests.web.api_types > $(WEB)/types/api.d.ts
	$(DENO) check --quiet --no-remote --no-npm --config $(WEB)/deno.json $(WEB)

format: $(VENV)/.test
	$(BIN)/ruff format .
	$(DENO) fmt --quiet $(WEB)
	$(BIN)/python -m tests.manual.fields

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

validate: $(VENV)/.bench
	$(BIN)/python -m benchmarks.validation $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bslope needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run $(VENV)/.test $(VENV)/.bench: $(VENV)/.%: requirements/%.txt pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a minute or two."
	@$(BIN)/pip install --quiet --requirement $< --editable .
	@touch $@

# Needs uv. Each file keeps to the versions of the larger one before it.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(COMPILE) --extra test --extra bench -o requirements/bench.txt
	$(COMPILE) --extra test -c requirements/bench.txt -o requirements/test.txt
	$(COMPILE) -c requirements/bench.txt -o requirements/run.txt
