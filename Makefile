# The first use of any target sets up .venv, with the versions in requirements.lock.

VENV ?= .venv
BIN := $(VENV)/bin
PYTHON ?= $(shell for name in python3 python3.15 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
TESTS ?= --numprocesses auto --maxprocesses 4 --dist loadfile
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: demo install test laws check format wheel lock wheels lowest bounds

demo: $(VENV)/.installed
	$(BIN)/twin run

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --quiet $(TESTS)

# The laws of common sense on many random networks. It takes hours on two cores.
NETWORKS ?= 300
FIRST ?= 0
laws: $(VENV)/.installed-dev
	LAWS_NETWORKS=$(NETWORKS) LAWS_FIRST=$(FIRST) $(BIN)/python -m pytest --quiet --numprocesses auto tests/laws

check: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

wheel: $(VENV)/.installed-dev
	rm -rf dist
	$(BIN)/python -m build

# Needs uv. Versions stay as they are where they can; `make lock UPGRADE=--upgrade` takes the newest.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate --quiet $(UPGRADE) \
		--custom-compile-command "make lock" --output-file requirements.lock

wheels: $(VENV)/.installed-dev
	UV=$(BIN)/uv .ci/wheels

# Compiled code checks no index unless it is told to. `make bounds BOUNDS=tests` runs every test so.
BOUNDS ?= $(addprefix tests/twin/test_,conservation.py disruptions.py shortage.py)
bounds: $(VENV)/.installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest --quiet $(TESTS) $(BOUNDS)

# Needs uv. Runs the tests in a fresh environment, with the oldest version of each library that pyproject.toml allows.
lowest:
	rm -rf build/lowest
	uv venv --quiet --python $(PYTHON) build/lowest
	uv pip install --quiet --python build/lowest --resolution lowest-direct --editable ".[dev]"
	build/lowest/bin/python -m pytest --quiet $(TESTS)

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "LoopTwin needs Python 3.11 or later. Install it, or name it: make PYTHON=..." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing LoopTwin in $(VENV). This takes a minute or two, once."
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing LoopTwin and its development tools in $(VENV). This takes a minute or two, once."
	$(INSTALL) --editable ".[dev]"
	@touch $@ $(VENV)/.installed
