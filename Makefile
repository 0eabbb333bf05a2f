PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
OLDEST := .venv-oldest
# File by file, in the order of tests/conftest.py.
IN_TWO := -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo ui test test-oldest lint bench

demo: .venv/.core
	@$(BIN)/myoguard demo

ui: .venv/.core
	@$(BIN)/myoguard ui --store lab.zarr

test: .venv/.dev
	$(BIN)/pytest $(IN_TWO)

# Two versions of numba would overwrite each other's compiled loops.
test-oldest: $(OLDEST)/.dev
	NUMBA_CACHE_DIR=$(CURDIR)/$(OLDEST)/numba $(OLDEST)/bin/pytest $(IN_TWO)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python benchmarks/run.py $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "myoguard needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing myoguard into .venv; this takes a few minutes, once." >&2
	@$(PIP) -c constraints.txt -e '.[serial]'
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing myoguard and its test tools into .venv; this takes a few minutes, once." >&2
	@$(PIP) -c constraints.txt -e '.[dev]'
	@touch $@ .venv/.core

$(OLDEST)/.dev: pyproject.toml tools/oldest_versions.py
	@echo "Installing the lowest versions that myoguard allows into $(OLDEST)." >&2
	@$(PYTHON) -m venv --clear $(OLDEST)
	@$(OLDEST)/bin/python tools/oldest_versions.py > $(OLDEST)/lowest.txt
	@$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	@$(OLDEST)/bin/uv pip install --quiet --compile-bytecode --python $(OLDEST) -c $(OLDEST)/lowest.txt -e '.[dev]'
	@touch $@
